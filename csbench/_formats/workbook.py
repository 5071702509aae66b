"""Excel's ``.xlsx`` workbooks."""

import io
import re
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from csbench._core.errors import InputError
from csbench._formats.options import Notes, ReadOptions, check_size, choose
from csbench._formats.tables.cells import is_number
from csbench._formats.tables.dialect import CELLS, Line, Sheet, to_ascii
from csbench._formats.tables.table import read_sheet

# A formula such as =SUM(B2:B9), over a range within one column.
_SUMMARY_FORMULA = re.compile(
    r"=(?:SUM|AVERAGE|MIN|MAX|MEDIAN|COUNT|STDEV|SUBTOTAL)[\w.]*\((?:[0-9]+,)?"
    r"\$?([A-Z]+)\$?[0-9]+:\$?\1\$?[0-9]+\)",
    re.IGNORECASE,
)


def read(path: Path, options: ReadOptions, notes: Notes) -> NDArray[Any]:
    """The numbers of one sheet, which is read like a text table whose lines are its rows."""
    from openpyxl import load_workbook
    from openpyxl.utils import get_column_letter

    data = path.read_bytes()  # Given a path, openpyxl would insist on its ending.
    results, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    filled = [
        sheet.title
        for sheet in formulas.worksheets
        if any(_is_formula(cell) or is_number(_spelt(cell)) for row in _rows(sheet) for cell in row)
    ]
    name = choose(filled, options.variable, notes, "sheet")
    rows = [list(row) for row in _rows(formulas[name])]
    summaries = set()
    if any(_is_formula(cell) for row in rows for cell in row):
        for number, (row, values) in enumerate(zip(rows, _rows(results[name]), strict=True), 1):
            for at in (at for at, cell in enumerate(row) if _is_formula(cell)):
                if _SUMMARY_FORMULA.fullmatch(str(row[at])):
                    summaries.add(number)
                elif values[at] is None and '""' not in str(row[at]):
                    raise InputError(
                        f"the formula in cell {get_column_letter(at + 1)}{number} has no stored "
                        "result; open the workbook in Excel or LibreOffice, and save it"
                    )
            rows[number - 1] = [
                # A summary without a result has to keep its row, to be asked about.
                "NA" if value is None and number in summaries and _is_formula(cell) else value
                for cell, value in zip(row, values, strict=True)
            ]
    sheet = sheet_of(rows)
    # Every row of a moving average has such a formula, and is data.
    sheet.totals = frozenset(summaries if 2 * len(summaries) < len(sheet.lines) else ())
    return read_sheet(sheet, options, notes)


def sheet_of(rows: Iterable[Iterable[Any]]) -> Sheet:
    """Rows of Python values as a sheet, without the empty columns on either side."""
    spelt = [[_spelt(cell) for cell in row] for row in rows]
    filled = {at for row in spelt for at, cell in enumerate(row) if cell}
    left, right = min(filled, default=0), max(filled, default=0) + 1
    check_size((len(spelt), right - left))
    sheet = Sheet([], delimiter=CELLS)
    for number, row in enumerate(spelt, 1):
        text = CELLS.join((row + [""] * (right - len(row)))[left:right]) if any(row) else CELLS
        (sheet.lines if any(row) else sheet.blank).append(Line(number, text))
    return sheet


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
    yield from sheet.iter_rows(values_only=True)


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _spelt(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return f"{cell.days} days {timedelta(seconds=cell.seconds)}"
    return " ".join(to_ascii(str(cell)).replace(CELLS, " ").split())
