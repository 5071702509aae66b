"""Columns of the very sparse Gaussian matrix, computed from a hash.

Entry ``t`` of column ``j`` takes its row from hash ``2t`` of the column's key, and its value from
hash ``2t + 1``.
"""

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import below, compiled, hash64, normal, uniform
from csbench_ties._layout import Layout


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
        while row < layout.rows:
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
    y: NDArray[np.float64],
    epsilon: float,
    columns: NDArray[np.int64],
    previous: NDArray[np.int64],
    kept: NDArray[np.int64],
) -> int:
    """Put in ``kept`` the non-empty columns whose ratios all exceed ``epsilon``, and count them.

    A column is dropped at its first small ratio, which takes about e entries when gamma is 1/k.
    All columns take their first entry, then those left their second, and so on: unlike a loop over
    one column, that has no branch to mispredict. It overwrites ``columns`` and ``previous``.
    """
    active, entry, count = columns.size, 0, 0
    while active:
        left = 0
        for place in range(active):
            column = columns[place]
            key = hash64(seed, np.uint64(column))
            row = _next_row(key, entry, previous[place] if entry else -1, layout)
            if row < layout.rows:
                columns[left], previous[left] = column, row
                ratio = y[row] / _value(key, entry) if epsilon else y[row]
                left += abs(ratio) > epsilon
            elif entry:
                kept[count] = column
                count += 1
        active, entry = left, entry + 1
    return count
