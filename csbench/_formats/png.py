"""PNG images."""

import io
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csbench._formats.options import check_size

START = b"\x89PNG\r\n\x1a\n"
_LUMA_PER_MILLE = np.array([299, 587, 114])  # ITU-R BT.601; whole numbers keep a grey exact


def read(path: Path) -> NDArray[Any]:
    """An image's grey levels as stored. Colour becomes luma, and transparency is ignored."""
    from PIL import Image

    # On a real file, a damaged length would be allocated before it is found to be too long.
    data = path.read_bytes()
    width, height = struct.unpack_from(">16xII", data)
    check_size((height, width))
    with Image.open(io.BytesIO(data), formats=["PNG"]) as image:
        if image.mode in ("1", "L", "I", "I;16"):
            return np.array(image)
        return np.asarray(np.asarray(image.convert("RGB")) @ _LUMA_PER_MILLE / 1000)
