"""Matrix Market files."""

import io
import re

from csbench._core.errors import InputError
from csbench._core.matrix import Entries
from csbench._formats.options import check_size, quoted

_BANNER = re.compile(r"\s*%%?MatrixMarket", re.IGNORECASE)
_WHOLE = r"[-+]?[0-9]+"
_REAL = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|infinity)"
_FIELDS = {"pattern": [], "integer": [_WHOLE], "complex": [_REAL, _REAL]}


def recognises(text: str) -> bool:
    """Whether ``text`` begins with the format's banner."""
    return bool(_BANNER.match(text))


def read(text: str) -> Entries:
    """The matrix: sparse from the coordinate form, dense from the array form."""
    from scipy.io import mminfo, mmread

    lines = [" ".join(line.lower().split()) for line in text.split("\n")]
    banner = next(filter(None, lines)).partition("matrixmarket")[2]
    body = [(at, line) for at, line in enumerate(lines, 1) if line and not line.startswith("%")]
    tidy = "\n".join([f"%%MatrixMarket{banner}", *(line for _, line in body), ""]).encode()
    rows, columns, stored, form, field, symmetry = mminfo(io.BytesIO(tidy))
    is_sparse = form == "coordinate"
    check_size((rows, columns), stored if is_sparse else None)
    if not rows or not columns:
        raise InputError("the array is empty")
    if symmetry != "general":
        if rows != columns:
            raise InputError(f"a {symmetry} matrix must be square")
        if not is_sparse:
            stored = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    if len(body) - 1 != stored:
        raise InputError(f"it declares {stored} entries, but holds {len(body) - 1}")
    # scipy stops at the first odd character of a line and keeps what it has: "1,5" would be 1.
    entry = re.compile(" ".join([_WHOLE] * (2 * is_sparse) + _FIELDS.get(field, [_REAL])))
    for at, line in body[1:]:
        if not entry.fullmatch(line):
            raise InputError(f"line {at}: {quoted(line)} is not an entry of a {field} matrix")
    return mmread(io.BytesIO(tidy.replace(b" +", b" ").replace(b"\n+", b"\n")), spmatrix=False)
