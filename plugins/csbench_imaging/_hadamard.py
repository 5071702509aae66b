"""The patterns of a single-pixel camera."""

import math
from functools import cache
from typing import Any

import numpy as np

from csbench_imaging._transform import Array, Transform, TransformDesign, default_rows

#: The transform is a product of dense ones of this size, which BLAS does faster than butterflies.
_BLOCK = 32


class Hadamard(TransformDesign):
    """Random rows of a Hadamard matrix with shuffled columns: a single-pixel camera's patterns.

    Entries are 1/sqrt(m) or its negative, and a product costs ``O(n log n)``. The first row, which
    sums the samples, is always taken. Shuffling keeps the patterns from resembling wavelets. If
    ``n`` is not a power of two, the columns are ``n`` of those of the next larger matrix. Its own
    sizing is ``m = 2 k ln(e n / k)``, at most ``n``.
    """

    name = "hadamard"
    ignores_k = True

    def make_on_samples(self, shape: tuple[int, ...], k: int, m: int | None, seed: int) -> Any:
        n, rng = math.prod(shape), np.random.default_rng(seed)
        order = 1 << (n - 1).bit_length()
        others = rng.choice(order - 1, min(order, m or default_rows(n, k)) - 1, replace=False)
        return HadamardRows(order, np.sort(np.append(others + 1, 0)), rng.permutation(order)[:n])


class HadamardRows(Transform):
    """Some rows and columns of Sylvester's Hadamard matrix of a given order."""

    def __init__(self, order: int, rows: Array, columns: Array) -> None:
        super().__init__(columns.size, rows.size)
        self._order, self._rows, self._columns = order, rows, columns

    def forward(self, x: Array) -> Array:
        return self._product(x, self._columns, self._rows)

    def adjoint(self, y: Array) -> Array:
        return self._product(y, self._rows, self._columns)

    def _product(self, values: Array, given: Array, wanted: Array) -> Array:
        vector = np.zeros(self._order)
        vector[given] = values
        # Each pass transforms the last digit of the index and moves it to the front.
        left = self._order
        while left > 1:
            size = min(left, _BLOCK)
            vector = _sylvester(size) @ vector.reshape(-1, size).T
            left //= size
        return np.asarray(vector.reshape(-1)[wanted] / math.sqrt(self.rows))


@cache
def _sylvester(order: int) -> Array:
    from scipy.linalg import hadamard

    return np.asarray(hadamard(order, float))
