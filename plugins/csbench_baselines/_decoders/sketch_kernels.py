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


@compiled
def _best_increment(
    starts: Array, rows: Array, residual: Array, column: int, readings: Array
) -> tuple[float, float]:
    """The change to one entry that most lowers the residual's L1 norm, and by how much."""
    count = negative = positive = 0
    for entry in range(starts[column], starts[column + 1]):
        readings[count] = reading = residual[rows[entry]]
        negative += reading < 0
        positive += reading > 0
        count += 1
    if 2 * max(negative, positive) <= count:
        return 0.0, 0.0
    median, gain = _order_statistic(readings, count, (count - 1) // 2), 0.0
    for i in range(count):
        gain += abs(readings[i]) - abs(readings[i] - median)
    return median, gain


@compiled
def _promote(tree: Array, leaf: int, gain: float) -> None:
    """Set a leaf of a tournament, in which node i holds the larger of nodes 2i and 2i + 1."""
    node = tree.size // 2 + leaf
    while node and tree[node] != gain:
        tree[node] = gain
        gain = max(gain, tree[node ^ 1])
        node //= 2


@compiled
def descend(
    starts: Array,
    rows: Array,
    row_starts: Array,
    members: Array,
    residual: Array,
    x: Array,
    steps: int,
    least_gain: float,
) -> int:
    """Apply the best single increment to ``x`` and ``residual``, up to ``steps`` times."""
    readings, tree = np.empty(residual.size), np.zeros(2 * x.size)
    for column in range(x.size):
        _promote(tree, column, _best_increment(starts, rows, residual, column, readings)[1])
    for step in range(steps):
        if tree[1] <= least_gain:
            return step
        node = 1
        while node < x.size:
            node = 2 * node + (tree[2 * node] < tree[node])
        best = node - x.size
        increment = _best_increment(starts, rows, residual, best, readings)[0]
        x[best] += increment
        touched = rows[starts[best] : starts[best + 1]]
        for row in touched:
            residual[row] -= increment
        for row in touched:
            for member in members[row_starts[row] : row_starts[row + 1]]:
                column = int(member)
                _promote(tree, column, _best_increment(starts, rows, residual, column, readings)[1])
    return steps


@compiled
def agreed_values(
    starts: Array, rows: Array, residual: Array, threshold: int, tolerance: float
) -> Array:
    """For each column, the value that clears most residual entries, less those that it disturbs.

    It is 0 where that net count is below ``threshold``.
    """
    out = np.zeros(starts.size - 1)
    readings = np.empty(residual.size)
    for column in range(out.size):
        count = zeros = 0
        for entry in range(starts[column], starts[column + 1]):
            readings[count] = reading = residual[rows[entry]]
            is_zero = abs(reading) <= tolerance
            zeros += is_zero
            count += not is_zero
        needed = zeros + threshold
        for i in range(count - needed + 1):
            equal, offset = 0, 0.0
            for j in range(count):
                difference = readings[j] - readings[i]
                agrees = abs(difference) <= tolerance
                equal += agrees
                offset += agrees * difference
            if equal >= needed:
                out[column], needed = readings[i] + offset / equal, equal + 1
    return out
