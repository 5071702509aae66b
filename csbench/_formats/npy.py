"""numpy's ``.npy`` and ``.npz`` files, and scipy's sparse ``.npz``."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from csbench._core.errors import InputError
from csbench._core.matrix import Entries
from csbench._formats.options import Notes, check_size, checked_sparse, choose, size_of
from csbench._formats.recipes import NAME as RECIPE

START = b"\x93NUMPY"
_WIDEST_ITEM = 32  # bytes in a complex long double


def read(path: Path) -> NDArray[Any]:
    """The array in a ``.npy`` file."""
    with path.open("rb") as file:
        return _array(file, path.stat().st_size)


def read_archive(path: Path, variable: str | None, notes: Notes) -> Entries:
    """One array of ``numpy.savez``, or the matrix of ``scipy.sparse.save_npz``."""
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if names == [RECIPE]:
            raise InputError("it holds a recipe alone, which only csbench recover can use")
        names = [name for name in names if name != RECIPE]

        def member(name: str) -> NDArray[Any]:
            entry = archive.getinfo(f"{name}.npy")
            with archive.open(entry) as file:
                return _array(file, entry.file_size)

        if {"format", "shape", "data"} <= set(names):
            sizes = {name: member(name).size for name in names}
            check_size(member("shape").tolist(), sizes["data"])
            return _sparse(path)
        return member(choose(names, variable, notes))


def _array(file: IO[bytes], length: int) -> NDArray[Any]:
    layout = np.lib.format
    first_version = layout.read_magic(file) == (1, 0)
    read_header = layout.read_array_header_1_0 if first_version else layout.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which could run code and are never loaded; "
            "save a plain array, or a sparse one with scipy.sparse.save_npz"
        )
    if dtype.itemsize > _WIDEST_ITEM or dtype.names or dtype.shape:
        raise InputError("it holds text or records; save a plain array of numbers")
    check_size(shape)
    if math.prod(shape) * dtype.itemsize > length - file.tell():
        raise InputError(f"the file is cut short: it declares a size of {size_of(shape)}")
    file.seek(0)
    return layout.read_array(file, allow_pickle=False)


def _sparse(path: Path) -> Entries:
    from scipy import sparse

    return checked_sparse(sparse.load_npz(path))
