"""The shape of a very sparse Gaussian matrix, in the form that compiled code reads."""

from typing import NamedTuple


class Layout(NamedTuple):
    rows: int
    #: The entries of each column, or 0 for the paper's independent entries.
    degree: int
    #: 1 / log(1 - gamma), which turns a uniform number into the gap to a column's next entry.
    skip_scale: float
