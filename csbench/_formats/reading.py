"""Tell a file's format, and bring what it holds into one form."""

import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from csbench._core.errors import InputError, explain
from csbench._core.matrix import Entries, stored_values
from csbench._formats import foreign, hdf5, images, market, matlab, npy, parquet, wav, workbook
from csbench._formats.log import LOG
from csbench._formats.options import (
    Ambiguous,
    Notes,
    ReadOptions,
    check_size,
    chosen_columns,
    missing_value,
    size_of,
)
from csbench._formats.paths import locate
from csbench._formats.tables.table import read_text
from csbench._formats.text import decode_text

_HEAD_BYTES = 512
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


def read_array(
    path: str | os.PathLike[str],
    *,
    ndim: Literal[1, 2, 3] | None = None,
    variable: str | None = None,
    column: int | str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: float | Literal["drop"] | None = None,
    skip: int | None = None,
    footer: int | None = None,
    columns: tuple[int, int] | None = None,
    scale: float | None = None,
) -> Entries:
    """Read a vector or a matrix from a file.

    The formats are numpy's, MATLAB's, HDF5, Matrix Market, xlsx, Parquet, WAV, common images and
    text. Nothing that could be a number is discarded or guessed at: where a file can be read in
    two ways, the error names the option that chooses one. What was read and skipped is logged to
    ``csbench.files`` at the level INFO.

    Parameters
    ----------
    path : str or path
        The file. Its content tells the format.
    ndim : {1, 2, 3}, optional
        Demand a vector, a matrix, or a stack of matrices along the first axis. Without it, a
        single row or column comes as a vector.
    variable : str, optional
        One of several arrays or sheets, or a field of a struct such as ``"problem.A"``.
    column : int or str, optional
        One column, by its name or its number from 1.
    header, index : bool, optional
        Whether the first row, and the first column, of a table are labels.
    decimal : {".", ","}, optional
        The decimal mark of a text table.
    missing : float or "drop", optional
        The number that stands in for a missing value, or ``"drop"`` to leave its row out.
    skip : int, optional
        How many lines at the top of a table are not data, counting blank ones.
    footer : int, optional
        How many lines at the end of a table are not data, not counting blank ones.
    columns : (int, int), optional
        The first and the last column to take, counted from 1.
    scale : float, optional
        A factor for every number, in place of any that a text file states.

    Returns
    -------
    ndarray or scipy.sparse.csc_array
        Finite float64 or complex128 numbers. A matrix that was saved as sparse stays sparse.

    Raises
    ------
    InputError
        For every file that cannot be read, or not in only one way.

    Examples
    --------
    >>> import pathlib, tempfile, csbench
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "scope.csv")
    ...     _ = path.write_text("Model,X1\\ntime,CH1\\n0.0,1.5\\n0.1,-2\\n")
    ...     csbench.read_array(path, column="CH1")
    array([ 1.5, -2. ])
    """
    given = {name: value for name, value in locals().items() if name != "path"}
    array, summary = read_file(path, given)
    LOG.info("%s", summary)
    return array


def read_file(
    path: str | os.PathLike[str], given: Mapping[str, Any], *, keep_gaps: bool = False
) -> tuple[Entries, str]:
    """A file's array, and one line on what was read and skipped.

    With ``keep_gaps``, what ``missing = "drop"`` would leave out is returned as NaN.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a string or a Path, got {type(path).__name__}")
    try:
        options = ReadOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(explain(error, "option", ReadOptions.model_fields)) from None
    notes = Notes()
    with naming_faults(path):
        array = _shaped(_as_floats(_read(locate(Path(path)), options, notes)), options)
        if options.scale not in (None, 1):
            notes.remarks.append(f"multiplied by {options.scale:g}")
            stored_values(array)[...] *= options.scale
        array = _without_gaps(array, options, notes, keep_gaps)
    return array, _summary(path, array, options, notes)


@contextmanager
def naming_faults(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into an InputError that begins with its name."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Ambiguous as error:
        raise Ambiguous(f"{path}: {error}", error.option) from None
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(': ')}") from None
    except MemoryError:
        raise InputError(f"{path}: the array is too large for the memory that is free") from None
    except Exception as error:
        # The format libraries answer damaged bytes with almost every type of exception.
        if isinstance(error, OSError) and error.filename is not None:
            raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: the file is damaged or cut short ({reason})") from error


def _read(path: Path, options: ReadOptions, notes: Notes) -> Entries:
    """What a file holds. Its first bytes tell the format, since extensions are often wrong."""
    if path.exists() and not path.is_file():
        raise InputError("this is not a file")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(_ZIP):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return workbook.read(path, options, notes)
        if members and not any(name.endswith(".npy") for name in members):
            raise InputError(f"this is {foreign.identify_archive(members)}")
    if parquet.recognises(head):
        return _without_lines(options, parquet.read(path, options, notes))
    if (array := _read_binary(path, head, options.variable, notes)) is not None:
        return _columns(array, options)
    if what := foreign.identify(path, head):
        raise InputError(f"this is {what}")
    # Digits are the same in every code page, so a wrong guess can only garble a label.
    text = decode_text(path.read_bytes(), "", code_page="cp1252")
    if market.recognises(text):
        return _columns(market.read(text), options)
    if path.suffix.lower() == ".mtx":
        raise InputError('its first line should begin with "%%MatrixMarket"')
    return read_text(text, options, notes)


def _read_binary(path: Path, head: bytes, variable: str | None, notes: Notes) -> Entries | None:
    if head.startswith(_ZIP):
        return npy.read_archive(path, variable, notes)
    if head.startswith(npy.START):
        return npy.read(path)
    if images.recognises(head):
        return images.read(path, notes)
    if wav.recognises(head):
        return wav.read(path, notes)
    if hdf5.recognises(path):
        return hdf5.read(path, head, variable, notes)
    if matlab.is_version_5(head):
        return matlab.read_version_5(path, variable, notes)
    if path.suffix.lower() == ".mat" and matlab.is_version_4(head):
        return matlab.read_version_4(path, variable, notes)
    return None


def _without_lines(options: ReadOptions, array: Entries) -> Entries:
    if options.skip or options.footer:
        raise InputError("the options skip and footer are for text tables and workbooks only")
    return array


def _columns(array: Entries, options: ReadOptions) -> Entries:
    array = _without_lines(options, array)
    chosen = chosen_columns(options, [], array.shape[1]) if array.ndim == 2 else None
    if chosen is None:
        return array
    return (array if isinstance(array, np.ndarray) else array.tocsc())[:, chosen]


def _as_floats(array: Entries) -> Entries:
    if array.dtype.kind not in "biufc":
        raise InputError(f"it holds {array.dtype.name} values, not numbers")
    if 0 in array.shape:
        raise InputError("the array is empty")
    dtype = np.complex128 if array.dtype.kind == "c" else np.float64
    if isinstance(array, np.ndarray):
        return np.require(array, dtype, ["C", "W"])
    from scipy import sparse

    array = sparse.csc_array(array.reshape(1, -1) if array.ndim == 1 else array, dtype=dtype)
    array.sum_duplicates()
    return array


def _shaped(array: Entries, options: ReadOptions) -> Entries:
    sides = [side for side in array.shape if side > 1]
    if len(sides) > (3 if options.ndim == 3 else 2):
        raise InputError(f"it holds a {size_of(array.shape)} array, not a vector or a matrix")
    if options.ndim == 1 and len(sides) == 2:
        raise Ambiguous(
            f"it holds a {size_of(sides)} table, not a vector; set the option column to one of "
            "its columns",
            "column",
        )
    if options.ndim == 3 or (options.ndim != 2 and len(sides) < 2):
        check_size(array.shape)
        array = array if isinstance(array, np.ndarray) else array.toarray()
        if options.ndim != 3:
            return array.reshape(-1)
        shape = array.shape if array.ndim <= 3 else tuple(sides)
        return array.reshape((1,) * (3 - len(shape)) + shape)
    return array if array.ndim == 2 else array.reshape(sides if len(sides) == 2 else (1, -1))


def _without_gaps(array: Entries, options: ReadOptions, notes: Notes, keep: bool) -> Entries:
    values = stored_values(array)
    if np.isfinite(values).all():
        return array
    if np.isinf(values).any():
        raise InputError(f"{_first(array, np.isinf(values))} is infinite")
    absent = np.isnan(values)
    if options.missing is None:
        raise missing_value(_first(array, absent))
    if options.missing != "drop":
        notes.remarks.append(f"{absent.sum()} missing, filled with {options.missing:g}")
        values[absent] = options.missing
        return array
    if keep:
        return array
    if isinstance(array, np.ndarray):
        has_gap = absent.reshape(len(array), -1).any(axis=1)
    else:
        has_gap = np.isin(np.arange(array.shape[0]), array.indices[absent])
    if has_gap.all():
        raise InputError("every row has a missing value")
    notes.skipped.append(f"the rows with a missing value ({has_gap.sum()})")
    return array[~has_gap]


def _first(array: Entries, marked: Any) -> str:
    if not isinstance(array, np.ndarray):
        return "an entry"
    place = np.unravel_index(marked.argmax(), array.shape)
    return f"entry ({', '.join(str(i + 1) for i in place)})"


def _summary(
    path: str | os.PathLike[str], array: Entries, options: ReadOptions, notes: Notes
) -> str:
    kind = "complex numbers" if array.dtype.kind == "c" else "numbers"
    parts = [f"{size_of(array.shape)} {kind}", *dict.fromkeys(notes.remarks)]
    if options.column is not None:
        parts.append(f"column {options.column}")
    if options.columns is not None:
        parts.append("columns {} to {}".format(*options.columns))
    skipped = " and ".join(dict.fromkeys(notes.skipped)) or "nothing"
    return f"Read {path}: {', '.join(parts)}; skipped {skipped}"
