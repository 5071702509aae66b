"""What one cell of a text table says."""

import math
import re
from collections.abc import Iterable

from csbench._formats.options import Ambiguous, quoted

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "?", "."}
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_SIZE = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_REAL = re.compile(rf"[-+]?{_SIZE}")
_COMPLEX = re.compile(rf"(?:[-+]?{_SIZE}[-+](?:{_SIZE})?|[-+]?{_SIZE})j")
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])d(?=[-+][0-9])")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '\u2019\xa0\u202f][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '\u2019\xa0\u202f][0-9]{3})+(?:,[0-9]*)?"),
}
_WHOLE = re.compile(r"[-+]?[0-9]+")
_MISTYPED = re.compile(r"[-+]?[.,]?[0-9](?!.*[^\W\d]{2})")


def value(cell: str, decimal: str) -> float | complex | None:
    """A cell's number; NaN if it marks a missing value, and None if it is text."""
    text = cell.lower()
    if text in _MISSING:
        return math.nan
    if text in _WORDS:
        return _WORDS[text]
    if text.startswith("(") and text.endswith("j)"):  # as numpy and pandas write complex numbers
        text = text[1:-1].replace("+-", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(f"[^-+0-9{decimal}]", "", text)
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    text = _FORTRAN_EXPONENT.sub("e", text)
    if _REAL.fullmatch(text):
        return float(text)
    text = re.sub(r"\*?i$", "j", text)
    return complex(text) if _COMPLEX.fullmatch(text) else None


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number, with either decimal mark, nor a missing value."""
    return value(cell, ".") is None and value(cell, ",") is None


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return cell.lower() not in _MISSING and not is_text(cell)


def is_whole(cell: str) -> bool:
    """Whether a cell is written as an integer: ``1``, but not ``1.0``."""
    return bool(_WHOLE.fullmatch(cell))


def is_mistyped(cell: str) -> bool:
    """Whether text is more like a number with a slip in it than like a name."""
    return bool(_MISTYPED.match(cell)) and is_text(cell)


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The decimal mark of a table, from the first cell that can be read in only one way."""
    doubtful = None
    for cell in cells:
        if "," in cell or "." in cell:
            with_point, with_comma = value(cell, "."), value(cell, ",")
            if (with_point is None) != (with_comma is None):
                return "." if with_comma is None else ","
            if with_point is not None and "," in cell:
                doubtful = cell
    if doubtful is None:
        return "."
    if delimiter == ";":  # Spreadsheets use semicolons because the comma is taken.
        return ","
    raise Ambiguous(
        f"the comma in {quoted(doubtful)} could be a decimal mark or set off thousands; "
        'set the option decimal to "," or "."',
        "decimal",
    )
