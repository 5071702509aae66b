"""Columns of the very sparse Gaussian matrix, computed from a hash.

Entry ``t`` of column ``j`` takes its row from hash ``2t`` of the column's key, and its value from
hash ``2t + 1``. A ``layout`` is (rows, degree, 1 / log(1 - gamma)); degree 0 is the paper's design.
"""

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import below, compiled, hash64, normal, uniform

Layout = tuple[int, int, float]


@compiled(inline="always")
def _next_row(key: np.uint64, entry: int, previous: int, layout: Layout) -> int:
    """The row of a column's next entry, or ``rows`` after its last."""
    rows, degree, skip_scale = layout
    bits = hash64(key, np.uint64(2 * entry))
    if degree == 0:
        # The run of zeros before a non-zero is geometric, so zeros cost nothing.
        skipped = np.log(1.0 - uniform(bits)) * skip_scale
        return previous + 1 + int(skipped) if skipped < rows - previous - 1 else rows
    if entry == degree:
        return rows
    first = entry * rows // degree
    return first + below(bits, (entry + 1) * rows // degree - first)


@compiled(inline="always")
def _value(key: np.uint64, entry: int) -> float:
    return normal(hash64(key, np.uint64(2 * entry + 1)))


@compiled
def write_columns(
    seed: np.uint64,
    layout: Layout,
    columns: NDArray[np.int64],
    starts: NDArray[np.int64],
    rows: NDArray[np.int64],
    values: NDArray[np.float64],
) -> None:
    """Fill the CSC arrays of ``columns``. With ``rows`` and ``values`` empty, only ``starts``."""
    starts[0] = 0
    for place in range(columns.size):
        key = hash64(seed, np.uint64(columns[place]))
        entry, row = 0, _next_row(key, 0, -1, layout)
        while row < layout[0]:
            if rows.size:
                rows[starts[place] + entry] = row
                values[starts[place] + entry] = _value(key, entry)
            entry += 1
            row = _next_row(key, entry, row, layout)
        starts[place + 1] = starts[place] + entry


@compiled
def screen(
    seed: np.uint64,
    layout: Layout,
    first: int,
    y: NDArray[np.float64],
    epsilon: float,
    kept: NDArray[np.bool_],
) -> None:
    """Mark the non-empty columns, from ``first`` on, whose every ratio exceeds ``epsilon`` in size.

    A column is left at its first small ratio, which takes about e entries when gamma is 1/k.
    """
    for place in range(kept.size):
        key = hash64(seed, np.uint64(first + place))
        entry, row = 0, _next_row(key, 0, -1, layout)
        while row < layout[0]:
            if y[row] == 0 or (epsilon > 0 and abs(y[row] / _value(key, entry)) <= epsilon):
                break
            entry += 1
            row = _next_row(key, entry, row, layout)
        kept[place] = entry > 0 and row == layout[0]
