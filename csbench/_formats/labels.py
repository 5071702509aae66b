"""Telling a table's numbers from its titles, headings and row labels.

Labels that are words give themselves away. Those that are numbers, as pandas writes them, are
taken for labels only on evidence, and where there is none either way the user is asked.
"""

import re
from collections.abc import Iterable, Sequence

from csbench._formats.cells import is_mistyped, is_number, is_text, is_whole, value
from csbench._formats.options import Ambiguous, quoted

Row = Sequence[str]

_INDEX_NAME = re.compile(r"index|idx|id|row|level_[0-9]+|unnamed: [0-9]+", re.IGNORECASE)
_ANNOTATED = re.compile(r"(?:\S+ )?-?[0-9]+[.,][0-9]+(?: \S+)?")  # "about 1.5", "1.5 mV"
_SHORTEST_COUNT = 3  # "0, 1" begins too many matrices to mean anything


def _is_data(row: Row, typical: Row) -> bool:
    """Whether a row has numbers or gaps wherever a typical row of the table has them."""
    beside = [cell for cell, usual in zip(row, typical, strict=False) if not is_text(usual)]
    return bool(beside) and not any(map(is_text, beside)) and (any(beside) or not any(row))


def first_data_row(rows: Iterable[Row], typical: Row) -> int:
    """Where the numbers begin. Rows of gaps belong to them unless a heading comes after."""
    start = 0
    for at, row in enumerate(rows):
        lacks_units = len(row) > 1 and set(row) == {"-"}
        if lacks_units or not _is_data(row, typical):
            start = at + 1
        elif any(map(is_number, row)):
            break
    return start


def check_heading(headings: Sequence[Row], typical: Row, line: int) -> None:
    """Refuse to drop the line above the numbers if it may be numbers with a slip in them."""
    row = headings[-1]
    if len(typical) == 1 and len(headings) > 1 and _ANNOTATED.fullmatch(" ".join(row)):
        raise _not_a_number(" ".join(row), line)
    if sum(map(bool, row)) != sum(map(bool, typical)) or counts(row[1:], 0):
        return
    odd = [
        cell for cell, usual in zip(row, typical, strict=False) if is_text(cell) > is_text(usual)
    ]
    if odd and (any(map(is_number, row)) or all(map(is_mistyped, odd)) or odd[0].startswith("#")):
        raise _not_a_number(odd[0], line)


def _not_a_number(cell: str, line: int) -> Ambiguous:
    return Ambiguous(
        f"line {line}: {quoted(cell)} is not a number; correct it, or set the option header to "
        "true if that line is a header",
        "header",
    )


def counts(cells: Row, start: int) -> bool:
    """Whether cells are the integers from ``start`` on."""
    return bool(cells) and all(cell == str(i) for i, cell in enumerate(cells, start))


def is_numeric_header(first: Row, below: Sequence[Row], labels: Row, line: int) -> bool:
    """Whether the first row of numbers names the columns.

    ``below`` holds some of the other rows, and ``labels`` the first cell of every other row.
    """
    if not below:
        return False
    if len(first) > 1 and not is_number(first[0]):
        has_index = not first[0] and (counts(labels, 0) or (len(labels) > 2 and counts(labels, 1)))
        if has_index or counts(first[1:], 0) or (len(first) > 3 and counts(first[1:], 1)):
            return True
    others = [cell for row in below for cell in row if is_number(cell)]
    verdict = _is_lone_zero_a_name(others) if list(first) == ["0"] else _is_count(first, others)
    if verdict is None:
        raise Ambiguous(
            f"line {line} ({quoted(', '.join(first))}) could be data or the numbers that pandas "
            "gives to columns; set the option header to false or true",
            "header",
        )
    return verdict


def is_index(labels: Row, headings: Sequence[Row], rows: Sequence[Row], ndim: int | None) -> bool:
    """Whether the first column, whose cells are ``labels``, names the rows."""
    if all(map(is_text, labels)):
        return True
    full = [row for row in headings if len(row) == len(rows[0]) and all(row[1:])]
    if full and (not any(row[0] for row in full) or _INDEX_NAME.fullmatch(full[0][0])):
        return True
    if full and counts(full[-1][1:], 0):  # The numbered columns start after this one.
        return True
    if len(labels) > 1 and (counts(labels, 0) or counts(labels, 1)):
        if len(rows[0]) == 2 and ndim != 2 and (full or ndim == 1):
            return True
        if len(labels) >= _SHORTEST_COUNT and len(rows[0]) == 2 and ndim != 2:
            return _is_count(labels, [row[1] for row in rows]) or _ask_about_index()
    verdict = _is_count(labels, [cell for row in rows for cell in row[1:] if is_number(cell)])
    return _ask_about_index() if verdict is None else verdict


def is_name(heading: Row) -> bool:
    """Whether the heading of a single column is a word, perhaps with a unit, and not a title."""
    return bool(re.fullmatch(r"\S+(?: ?[(\[].*)?", " ".join(heading)))


def is_index_name(name: str) -> bool:
    """Whether pandas gives this heading to an index that was saved, read and saved again."""
    return name.lower().startswith("unnamed: 0")


def _ask_about_index() -> bool:
    raise Ambiguous(
        "the first column counts the rows, and could be data or an index; set the option index "
        'to false or true, or decimal to "," if commas are decimal marks',
        "index",
    )


def _is_count(cells: Row, others: Row) -> bool | None:
    """Whether ``cells`` merely number the ``others``; None if there is no telling."""
    if len(cells) < 2 or not others or not (counts(cells, 0) or counts(cells, 1)):
        return False
    spelt_apart = not any(map(is_whole, others))
    if len(cells) < _SHORTEST_COUNT:
        return (_writes_whole_floats(others) or None) if spelt_apart and cells[0] == "0" else False
    # Data that ran so far past all the other data, and in steps of one, would be a marvel.
    largest = max(abs(value(cell, ".") or value(cell, ",") or 0) for cell in others)
    outruns = len(cells) > max(2 * largest, _SHORTEST_COUNT)
    if cells[0] == "0":
        return spelt_apart or outruns or None
    return None if spelt_apart or outruns else False


def _is_lone_zero_a_name(others: Row) -> bool | None:
    """Whether the "0" above a single column is the name that pandas gives it."""
    whole = [cell for cell in others if is_whole(cell)]
    if "0" in whole or 0 < len(whole) < len(others):
        return False
    return _writes_whole_floats(others) or None


def _writes_whole_floats(cells: Row) -> bool:
    """Whether the writer spells zero as "0.0", so that a bare "0" is none of its numbers."""
    numbers = (value(cell.replace(",", "."), ".") for cell in cells if not is_whole(cell))
    return any(isinstance(number, float) and number.is_integer() for number in numbers) or any(
        cell.startswith("(") for cell in cells
    )
