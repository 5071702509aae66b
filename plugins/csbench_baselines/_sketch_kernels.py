"""Compiled loops of the decoders for sketches and expanders, on compressed columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import compiled

Array = NDArray[Any]


@compiled(inline="always")
def _order_statistic(readings: Array, count: int, rank: int) -> float:
    """The reading with ``rank`` others below it. Counting has no branch to mispredict."""
    found = -np.inf
    for i in range(count):
        below = 0
        for j in range(count):
            below += readings[j] < readings[i]
        found = max(found, readings[i] if below <= rank else -np.inf)
    return found


@compiled
def medians(starts: Array, rows: Array, signs: Array, y: Array, minimum: bool) -> Array:
    """Each column's lower median, or minimum, of its signed measurements; 0 if it has none."""
    out = np.zeros(starts.size - 1)
    readings = np.empty(y.size)
    for column in range(out.size):
        count = negative = positive = 0
        for entry in range(starts[column], starts[column + 1]):
            readings[count] = reading = signs[entry] * y[rows[entry]]
            negative += reading < 0
            positive += reading > 0
            count += 1
        rank = 0 if minimum else (count - 1) // 2
        # Most medians of a sparse signal's sketch are zero, and the signs alone show it.
        if count and (negative > rank or positive >= count - rank):
            out[column] = _order_statistic(readings, count, rank)
    return out
