"""CSV, TSV and other text tables."""

import cmath
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from statistics import median_low
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csbench._core.errors import InputError
from csbench._formats import cells, dialect, labels
from csbench._formats.dialect import Line
from csbench._formats.labels import Row
from csbench._formats.options import Ambiguous, ReadOptions, check_size, match, quoted

# Whether numbers are labels is judged on about this many cells. The others are split into cells
# a line at a time, as Python strings take ten times the memory of the numbers.
_SAMPLE_CELLS = 20_000
_VOTERS = 5  # lines that decide how wide the table is, so that an odd one gets the blame


@dataclass
class _Table:
    delimiter: str
    #: The lines of numbers, and the titles and headings above them.
    body: list[Line]
    headings: list[Row]
    #: The cells in use are those from ``margin`` up to ``width``.
    width: int
    margin: int = 0
    #: How many more may be filled, with remarks.
    surplus: int = 0

    def row(self, line: Line) -> list[str]:
        row = line.cells(self.delimiter)
        if len(row) < self.width or any(row[self.width + self.surplus :]):
            raise InputError(
                f"line {line.number} has {len(row)} cells where other lines have {self.width}; "
                "fill in or remove that line"
            )
        return row[self.margin : self.width]

    def sample(self) -> list[list[str]]:
        return [self.row(line) for line in self.body[: 2 + _SAMPLE_CELLS // self.width]]

    def first_column(self) -> list[str]:
        return [self.row(line)[0] for line in self.body]

    def names(self) -> list[Row]:
        return [row[self.margin : self.width] for row in self.headings if len(row) >= self.width]


def read(text: str, options: ReadOptions) -> NDArray[Any]:
    """A table's numbers as a 2-D array, without its titles, headings and index."""
    table = _find_numbers(*dialect.split(text, options), options.header)
    if options.header is None:
        _drop_numeric_header(table)
    if options.column is None:
        _drop_index(table, options)
        _drop_last_labels(table)
        wanted = slice(None)
    else:
        chosen = column_number(options.column, table.names(), table.width - table.margin)
        wanted = slice(chosen, chosen + 1)
    check_size((len(table.body), table.width))
    every_cell = (cell for line in table.body for cell in table.row(line)[wanted])
    has_commas = any("," in line.text for line in table.body)
    decimal = options.decimal or (
        cells.decimal_mark(every_cell, table.delimiter) if has_commas else "."
    )
    return np.array(
        [_values(table.row(line)[wanted], line, decimal, options) for line in table.body]
    )


def column_number(column: int | str, headings: Sequence[Row], width: int) -> int:
    """Where a column is, from its name or its number counted from 1."""
    if isinstance(column, str):
        places = [(name, at) for row in headings for at, name in enumerate(row) if name]
        if not places:
            raise Ambiguous(
                "its columns have no names; set the option column to a number", "column"
            )
        return dict(places)[match("column", column, [name for name, _ in dict.fromkeys(places)])]
    if not 1 <= column <= width:
        raise Ambiguous(f"the option column must be from 1 to {width}, got {column}", "column")
    return column - 1


def missing_value(where: str) -> Ambiguous:
    """The error for a gap in the numbers."""
    return Ambiguous(
        f"{where} is a missing value; fill it in, or set the option missing to the number that "
        "should stand in for it",
        "missing",
    )


def _find_numbers(lines: list[Line], delimiter: str, header: bool | None) -> _Table:
    middle = len(lines) // 2
    rows = (line.cells(delimiter) for line in lines[middle:] + lines[:middle])
    numeric = list(islice((row for row in rows if any(map(cells.is_number, row))), _VOTERS))
    if not numeric:
        raise InputError(
            f"it holds no numbers: line {lines[-1].number} is {quoted(lines[-1].text.strip())}"
        )
    width = median_low(map(len, numeric)) if len(numeric) > 2 else len(numeric[0])
    typical = next(row for row in numeric if len(row) == width)
    start = labels.first_data_row((line.cells(delimiter) for line in lines), typical)
    if header and not (start and len(lines[start - 1].cells(delimiter)) >= len(typical) - 1):
        start += 1
    if start == len(lines):
        raise InputError("it holds no numbers below the header")
    headings: list[Row] = [line.cells(delimiter) for line in lines[:start]]
    if headings and not header:
        labels.check_heading(headings, typical, lines[start - 1].number)
    if len(typical) == 1:
        headings = [[" ".join(row)] for row in headings]
    table = _Table(delimiter, lines[start:], headings, len(typical))
    _trim_empty_columns(table, typical)
    return table


def _trim_empty_columns(table: _Table, typical: Row) -> None:
    """Leave out the margins of a spreadsheet, and the cell after a trailing delimiter."""
    if typical[0] and typical[-1]:
        return
    rows = [line.cells(table.delimiter) for line in table.body]
    rows += [list(row) for row in table.headings if sum(map(bool, row)) > 1]
    filled = {at for row in rows for at, cell in enumerate(row) if cell}
    table.margin, table.width = min(filled), min(table.width, max(filled) + 1)


def _drop_numeric_header(table: _Table) -> None:
    if any(all(row[1:]) and len(row) > 1 for row in table.names()):
        return
    if table.headings and table.width - table.margin == 1 and labels.is_name(table.headings[-1]):
        return
    first, *below = table.sample()
    has_corner = not cells.is_number(first[0])
    if has_corner or first[0] in ("0", "1"):
        others = table.first_column()[1:] if has_corner else []
        if labels.is_numeric_header(first, below, others, table.body[0].number):
            table.headings.append(table.body.pop(0).cells(table.delimiter))


def _drop_index(table: _Table, options: ReadOptions) -> None:
    if table.width - table.margin == 1 or options.index is False:
        return
    first = table.first_column()
    # R quotes its row names, and gives them no heading.
    by_r = table.body[0].text.count('"') == 2 and table.body[0].text.startswith('"1"')
    names, sample = table.names(), table.sample()
    if not (options.index or by_r or labels.is_index(first, names, sample, options.ndim)):
        return
    ends_in_total = len(first) > 1 and cells.is_whole(first[-2]) and cells.is_text(first[-1])
    if ends_in_total and not options.index:
        raise InputError(
            f"line {table.body[-1].number}: {quoted(first[-1])} is not a row like the others; "
            "remove that line"
        )
    table.margin += 1
    while table.width - table.margin > 1 and any(
        labels.is_index_name(row[0]) for row in table.names()
    ):
        table.margin += 1


def _drop_last_labels(table: _Table) -> None:
    """Leave out remarks to the right of the numbers, and an index that was moved there."""
    while table.width - table.margin > 1:
        unnamed = any(all(row[:-1]) and not row[-1] for row in table.names() if len(row) > 2)
        if not unnamed and cells.is_number(table.row(table.body[0])[-1]):
            return
        last = [table.row(line)[-1] for line in table.body]
        has_numbers = any(cells.is_number(cell) or cells.is_mistyped(cell) for cell in last)
        is_remarks = not has_numbers and any(
            cell[:1].isalpha() and cells.is_text(cell) for cell in last
        )
        if not (is_remarks or (unnamed and labels.counts(last, 0))):
            return
        table.width -= 1
        table.surplus += 1


def _values(row: list[str], line: Line, decimal: str, options: ReadOptions) -> NDArray[Any]:
    # Most lines need only float(), which would however take 1_2 for 12.
    if "_" not in line.text and (decimal == "." or "." not in line.text):
        with suppress(ValueError):
            plain = np.array(row if decimal == "." else [c.replace(",", ".") for c in row], float)
            if np.isfinite(plain).all():
                return plain
    numbers = []
    for at, cell in enumerate(row, 1):
        number = cells.value(cell, decimal)
        where = f"line {line.number}" + (f", value {at}" if len(row) > 1 else "")
        if number is None:
            advice = "correct it" + (", or set the option column" if len(row) > 1 else "")
            if not cells.is_text(cell):
                advice = f'the decimal mark of this file is "{decimal}"'
            raise InputError(f"{where}: {quoted(cell)} is not a number; {advice}")
        if cmath.isinf(number):
            raise InputError(f"{where}: {quoted(cell)} is infinite")
        if cmath.isnan(number):
            if options.missing is None:
                raise missing_value(where)
            number = options.missing
        numbers.append(number)
    return np.array(numbers)
