"""Tell a file's format, and bring what it holds into one form."""

import os
import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from csbench._core.errors import InputError, explain
from csbench._core.matrix import Entries, stored_values
from csbench._formats import hdf5, market, matlab, npy, png, table
from csbench._formats.options import Ambiguous, ReadOptions, check_size, size_of
from csbench._formats.paths import locate
from csbench._formats.text import decode_text

_FOREIGN = {
    b"\x80\x02": "a pickle, which could run code and is never loaded; save it with numpy.save",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\xff\xd8\xff": "a JPEG image; convert it to PNG",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
}
_FOREIGN |= dict.fromkeys((b"\x80\x03", b"\x80\x04", b"\x80\x05"), _FOREIGN[b"\x80\x02"])


def read_array(
    path: str | os.PathLike[str],
    *,
    ndim: Literal[1, 2] | None = None,
    variable: str | None = None,
    column: int | str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: float | None = None,
) -> Entries:
    """A vector or matrix from a ``.npy``, ``.npz``, ``.mat``, Matrix Market, PNG or text file.

    The result holds finite float64 or complex128 numbers. A sparse matrix comes as a scipy CSC
    array. ``ndim=1`` demands a vector and ``ndim=2`` a matrix; without it, a single row or column
    comes as a vector.

    The other options settle what a file leaves open. ``variable`` names one of several arrays, and
    ``column`` one column, by its name or its number from 1. ``header`` and ``index`` say whether a
    text table's first row and first column are labels, and ``decimal`` gives its decimal mark.
    ``missing`` is the number that stands in for a missing value.

    Raises ``InputError`` for every file that it cannot read.
    """
    try:
        options = ReadOptions(
            ndim=ndim,
            variable=variable,
            column=column,
            header=header,
            index=index,
            decimal=decimal,
            missing=missing,
        )
    except ValidationError as error:
        raise InputError(explain(error, "option", ReadOptions.model_fields)) from None
    try:
        with warnings.catch_warnings(action="ignore"):
            return _shaped(_numbers(_read(locate(Path(path)), options), options), options)
    except Ambiguous as error:
        raise Ambiguous(f"{path}: {error}", error.option) from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(': ')}") from None
    except Exception as error:
        # The format libraries answer damaged bytes with almost every type of exception.
        if isinstance(error, OSError) and error.filename is not None:
            raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: the file is damaged or cut short ({reason})") from error


def _read(path: Path, options: ReadOptions) -> Entries:
    """What a file holds. Its first bytes tell the format, since extensions are often wrong."""
    if path.exists() and not path.is_file():
        raise InputError("this is not a file")
    with path.open("rb") as file:
        head = file.read(hdf5.HEAD_BYTES)
    for start, what in _FOREIGN.items():
        if head.startswith(start):
            raise InputError(f"this is {what}")
    if head.startswith(npy.ARCHIVE_START):
        return _column(npy.read_archive(path, options.variable), options)
    if hdf5.recognises(head):
        return _column(hdf5.read(path, options.variable), options)
    if matlab.is_version_5(head):
        return _column(matlab.read_version_5(path, options.variable), options)
    if path.suffix.lower() == ".mat" and matlab.is_version_4(head):
        return _column(matlab.read_version_4(path, options.variable), options)
    if head.startswith(npy.START):
        return _column(npy.read(path), options)
    if head.startswith(png.START):
        return _column(png.read(path), options)
    # Digits are the same in every code page, so a wrong guess can only garble a label.
    text = decode_text(path.read_bytes(), "", code_page="cp1252")
    if market.recognises(text):
        return _column(market.read(text), options)
    if path.suffix.lower() == ".mtx":
        raise InputError('its first line should begin with "%%MatrixMarket"')
    return table.read(text, options)


def _column(array: Entries, options: ReadOptions) -> Entries:
    if options.column is None or array.ndim != 2:
        return array
    chosen = table.column_number(options.column, [], array.shape[1])
    return (array if isinstance(array, np.ndarray) else array.tocsc())[:, [chosen]]


def _numbers(array: Entries, options: ReadOptions) -> Entries:
    if array.dtype.kind not in "biufc":
        raise InputError(f"it holds {array.dtype.name} values, not numbers")
    if 0 in array.shape:
        raise InputError("the array is empty")
    dtype = np.complex128 if array.dtype.kind == "c" else np.float64
    if isinstance(array, np.ndarray):
        array = np.require(array, dtype, ["C", "W"])
    else:
        from scipy import sparse

        array = sparse.csc_array(array.reshape(1, -1) if array.ndim == 1 else array, dtype=dtype)
        array.sum_duplicates()
    values = stored_values(array)
    if np.isinf(values).any():
        raise InputError(f"{_first(array, np.isinf(values))} is infinite")
    if (absent := np.isnan(values)).any():
        if options.missing is None:
            raise table.missing_value(_first(array, absent))
        values[absent] = options.missing
    return array


def _first(array: Entries, marked: Any) -> str:
    if not isinstance(array, np.ndarray) or not array.ndim:
        return "an entry"
    place = np.unravel_index(marked.argmax(), array.shape)
    return f"entry ({', '.join(str(i + 1) for i in place)})"


def _shaped(array: Entries, options: ReadOptions) -> Entries:
    sides = [side for side in array.shape if side > 1]
    if len(sides) > 2:
        raise InputError(f"it holds a {size_of(array.shape)} array, not a vector or a matrix")
    if options.ndim == 1 and len(sides) == 2:
        raise Ambiguous(
            f"it holds a {size_of(sides)} table, not a vector; set the option column to one of "
            'its columns, or decimal to "," if the commas are decimal marks',
            "column",
        )
    if options.ndim != 2 and len(sides) < 2:
        check_size(array.shape)
        return (array if isinstance(array, np.ndarray) else array.toarray()).reshape(-1)
    return array if array.ndim == 2 else array.reshape(sides if len(sides) == 2 else (1, -1))
