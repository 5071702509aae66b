"""MATLAB's ``.mat`` files up to version 7; version 7.3 is HDF5.

scipy builds the arrays. Its compiled reader trusts the types and lengths in a file, and damaged
ones crash the process, so the chosen variable is cut out and checked before scipy sees it.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from csbench._core.errors import InputError
from csbench._core.matrix import Entries
from csbench._formats.options import check_size, checked_sparse, choose

# From MathWorks' "MAT-File Format": the types of data elements, and the classes of arrays.
_HEADER_BYTES = 128
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMBER_CLASSES = 5, range(5, 16)
_COMPLEX_FLAG = 0x800
_PREFACE_BYTES = 1024  # ample for a variable's flags, dimensions and name
_BYTES_PER_ENTRY = 32  # at most: a real part, an imaginary part, a row and a column pointer


@dataclass(frozen=True)
class _Variable:
    element: memoryview
    compressed: bool
    flags: int
    shape: tuple[int, ...]
    stored: int | None


def is_version_5(head: bytes) -> bool:
    """Whether a file is in the format of MATLAB 5 to 7."""
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def is_version_4(head: bytes) -> bool:
    """Whether a file begins with the small integer that MATLAB 4 has for a signature."""
    return len(head) > 20 and b"\x00\x00" in (head[:2], head[2:4])


def read_version_4(path: Path, variable: str | None) -> Entries:
    """One variable of a version 4 file, which scipy reads in plain Python."""
    from scipy.io import loadmat, whosmat

    # On a real file, a damaged length would be allocated before it is found to be too long.
    file = io.BytesIO(path.read_bytes())
    found = {name: (shape, kind) for name, shape, kind in whosmat(file) if kind != "char"}
    name = choose(list(found), variable)
    shape, kind = found[name]
    check_size(shape, 0 if kind == "sparse" else None)
    return loadmat(file, variable_names=[name], spmatrix=False)[name]


def read_version_5(path: Path, variable: str | None) -> Entries:
    """One numeric variable, dense or sparse."""
    from scipy.io import loadmat

    data = memoryview(path.read_bytes())
    header = bytes(data[:_HEADER_BYTES])
    order = "<" if header.endswith(b"IM") else ">"
    found = dict(_variables(data[_HEADER_BYTES:], order))
    name = choose(list(found), variable)
    chosen = found[name]
    check_size(chosen.shape, chosen.stored)
    body = _inflate(chosen.element, _most_bytes(chosen)) if chosen.compressed else chosen.element
    count = (1 if chosen.stored is None else 3) + bool(chosen.flags & _COMPLEX_FLAG)
    parts = list(islice(_elements(body, order), 3, 3 + count))
    if len(parts) < count or any(kind not in _NUMBER_TYPES or cut for kind, _, cut in parts):
        raise InputError("the file is damaged or cut short")
    alone = io.BytesIO(header + struct.pack(f"{order}II", _MATRIX, len(body)) + body)
    return checked_sparse(loadmat(alone, spmatrix=False)[name])


def _most_bytes(variable: _Variable) -> int:
    dense = variable.stored is None
    entries = math.prod(variable.shape) if dense else (variable.stored or 0) + max(variable.shape)
    return _PREFACE_BYTES + _BYTES_PER_ENTRY * entries


def _variables(data: memoryview, order: str) -> Iterator[tuple[str, _Variable]]:
    for kind, element, cut in _elements(data, order):
        if cut or kind not in (_MATRIX, _COMPRESSED):
            raise InputError("the file is damaged or cut short")
        compressed = kind == _COMPRESSED
        preface = _inflate(element, _PREFACE_BYTES) if compressed else element
        parts = [part for _, part, _ in islice(_elements(preface, order), 3)]
        flags, stored = struct.unpack(f"{order}II", parts[0])
        # The array without a name is MATLAB's own store for objects and function handles.
        if flags & 0xFF in _NUMBER_CLASSES and len(parts[2]):
            shape = struct.unpack(f"{order}{len(parts[1]) // 4}i", parts[1])
            stored = stored if flags & 0xFF == _SPARSE_CLASS else None
            name = bytes(parts[2]).decode("latin-1")
            yield name, _Variable(element, compressed, flags, shape, stored)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview, bool]]:
    """Each data element's type and bytes, and whether it has fewer than it declares."""
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)], kind >> 16 > 4
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + length], at + 8 + length > len(data)
            at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _inflate(element: memoryview, most: int) -> memoryview:
    """The start of a compressed variable, after its tag."""
    return memoryview(zlib.decompressobj().decompress(element, most))[8:]
