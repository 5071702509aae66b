"""PNG images."""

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

    with path.open("rb") as file:
        width, height = struct.unpack(">16xII", file.read(24))
    check_size((height, width))
    with Image.open(path, formats=["PNG"]) as image:
        if image.mode in ("1", "L", "I", "I;16"):
            return np.array(image)
        return np.asarray(np.asarray(image.convert("RGB")) @ _LUMA_PER_MILLE / 1000)
