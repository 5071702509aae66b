"""Saving a vector in the format that a file's extension names."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csbench._core.errors import InputError

_Writer = Callable[[io.BytesIO, NDArray[Any]], object]


def _text(file: io.BytesIO, x: NDArray[Any]) -> None:
    # Both numpy and MATLAB read "1.0+2.0j", and a zero written "0.0" cannot be taken for a header.
    spell = (lambda z: f"{z.real}{z.imag:+}j") if np.iscomplexobj(x) else str
    file.write("".join(f"{spell(entry)}\n" for entry in x.tolist()).encode())


def _matlab(file: io.BytesIO, x: NDArray[Any]) -> None:
    from scipy.io import savemat

    savemat(file, {"x": x}, oned_as="column")


def _market(file: io.BytesIO, x: NDArray[Any]) -> None:
    from scipy.io import mmwrite

    mmwrite(file, x[:, None], symmetry="general")


_WRITERS: dict[str, _Writer] = {
    ".npy": np.save,
    ".npz": lambda file, x: np.savez(file, x=x),
    ".mat": _matlab,
    ".mtx": _market,
    ".csv": _text,
    ".tsv": _text,
    ".txt": _text,
}


def check_destination(path: Path) -> None:
    """Refuse a path that ``write_vector`` could not write, before any work is spent."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the name must end in one of {', '.join(_WRITERS)}")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")


def write_vector(path: Path, x: NDArray[Any]) -> None:
    """Save ``x`` with every digit, as a column named x where the format has shapes and names."""
    check_destination(path)
    content = io.BytesIO()
    _WRITERS[path.suffix.lower()](content, x)
    try:
        path.write_bytes(content.getbuffer())
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
