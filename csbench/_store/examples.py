"""Curves and images as text, to travel in a row of the journal."""

import base64
import io
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def pack(picture: ArrayLike) -> str:
    """Single precision is plenty for a picture."""
    buffer = io.BytesIO()
    array = np.asarray(picture)
    np.save(buffer, array.astype(np.complex64 if np.iscomplexobj(array) else np.float32))
    return base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()


def unpack(text: str) -> NDArray[Any]:
    buffer = io.BytesIO(zlib.decompress(base64.b64decode(text)))
    return np.asarray(np.load(buffer, allow_pickle=False))
