"""MATLAB 7.3 files, and the top-level arrays of other HDF5 files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csbench._core.errors import InputError
from csbench._core.matrix import Entries
from csbench._formats.options import check_size, checked_sparse, choose

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512
#: How much of a file ``recognises`` needs.
HEAD_BYTES = _MATLAB_HEADER_BYTES + len(_SIGNATURE)
_NUMBER_CLASSES = ("double", "single", "logical", "int", "uint")


def recognises(head: bytes) -> bool:
    """Whether a file is HDF5, bare or behind MATLAB's header."""
    return head.startswith(_SIGNATURE) or head[_MATLAB_HEADER_BYTES:].startswith(_SIGNATURE)


def read(path: Path, variable: str | None) -> Entries:
    """One numeric variable, dense or sparse."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        found = {name: item for name, item in _members(file).items() if _is_numeric(item)}
        item = found[choose(list(found), variable)]
        if "MATLAB_empty" in item.attrs:
            raise InputError("the array is empty")
        if "MATLAB_sparse" in item.attrs:
            return _sparse(item)
        # MATLAB stores columns first, which HDF5 shows as the transpose.
        by_matlab = file.userblock_size or "MATLAB_class" in item.attrs
        return _values(item).T if by_matlab else _values(item)


def _members(group: Any) -> dict[str, Any]:
    """What a group itself holds; a link could lead to any file on the machine."""
    import h5py

    held = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in held if not name.startswith("#")}


def _is_numeric(item: Any) -> bool:
    kind = item.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    is_array = hasattr(item, "dtype") or "MATLAB_sparse" in item.attrs
    return is_array and kind.startswith(_NUMBER_CLASSES)


def _values(dataset: Any) -> NDArray[Any]:
    if dataset.external or dataset.is_virtual:
        raise InputError("the array's numbers are kept in other files; save it in one")
    dtype = dataset.dtype
    parts = [dtype["real"], dtype["imag"]] if dtype.names == ("real", "imag") else [dtype]
    if any(part.kind not in "biufc" for part in parts):
        raise InputError("it holds text or records; save a plain array of numbers")
    check_size(dataset.shape)
    check_size(dataset.chunks or ())
    values = np.asarray(dataset[()])
    return values["real"] + 1j * values["imag"] if dtype.names else values


def _sparse(group: Any) -> Entries:
    from scipy import sparse

    parts = {name: _values(item).reshape(-1) for name, item in _members(group).items()}
    shape = (int(group.attrs["MATLAB_sparse"]), parts["jc"].size - 1)
    check_size(shape, 0)
    nothing = np.zeros(0)  # A matrix of zeros has neither values nor rows.
    rows, starts = parts.get("ir", nothing).astype(np.int64), parts["jc"].astype(np.int64)
    return checked_sparse(sparse.csc_array((parts.get("data", nothing), rows, starts), shape))
