"""The shape of a sparse-graph matrix: layers of bins, each with the same blocks of rows."""

from typing import NamedTuple


class Rows(NamedTuple):
    """The rows of one bin, block by block in this order."""

    search: int = 0
    sign: int = 0
    check: int = 0


class Layout(NamedTuple):
    """The shape of a built design."""

    layers: int
    bins: int
    rows: Rows

    @property
    def width(self) -> int:
        return sum(self.rows)
