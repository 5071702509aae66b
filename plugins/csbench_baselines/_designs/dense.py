"""Designs in which every measurement involves every entry of the signal."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import csbench


def l1_rows(n: int, k: int) -> int:
    """``2 k ln(e n / k)`` and at most ``n``: safely above L1's transition at every ``k / n``."""
    return min(n, math.ceil(2 * k * (1 + math.log(n / k))))


class DenseDesign(csbench.Design):
    """A design on which L1 has Donoho and Tanner's transition."""

    def entries(self, n: int, k: int, m: int | None) -> int:
        return n * (m or l1_rows(n, k))


class Gaussian(DenseDesign):
    """Independent normal entries of variance 1/m.

    Columns have norm near 1. The matrix is stored, in ``8 m n`` bytes. Its own sizing is
    ``m = 2 k ln(e n / k)``, at most ``n``.
    """

    name = "gaussian"
    ignores_k = True

    def make(self, n: int, k: int, m: int | None, seed: int) -> csbench.Matrix:
        rows = m or l1_rows(n, k)
        # Drawing is a large part of a trial, and SFC64 is numpy's fastest generator.
        rng = np.random.Generator(np.random.SFC64(seed))
        # Transposed, so that a column is contiguous: decoders gather columns, never rows.
        return csbench.ExplicitMatrix(rng.normal(scale=rows**-0.5, size=(n, rows)).T)


class Rademacher(DenseDesign):
    """Independent entries that are 1/sqrt(m) or its negative, with equal chance.

    Columns have norm 1. The matrix is stored, in ``8 m n`` bytes. Its own sizing is
    ``m = 2 k ln(e n / k)``, at most ``n``.
    """

    name = "rademacher"
    ignores_k = True

    def make(self, n: int, k: int, m: int | None, seed: int) -> csbench.Matrix:
        rows = m or l1_rows(n, k)
        coins = np.random.default_rng(seed).integers(256, size=-(-n * rows // 8), dtype=np.uint8)
        signs = 2 * np.unpackbits(coins, count=n * rows).view(np.int8) - 1
        return csbench.ExplicitMatrix(signs.reshape(n, rows).T * rows**-0.5)


#: Up to here, the angle's numerator ``row * (2 * column + 1)`` fits in an int64.
_LONGEST_DCT = 2**31


class PartialDct(DenseDesign):
    """Random distinct rows of the orthonormal DCT-II, applied by FFT.

    The rows are scaled by ``sqrt(n / m)``, so columns have norm near 1. A product costs
    ``O(n log n)`` and nothing of size ``m n`` is stored unless a decoder asks for the entries.
    There are only ``n`` rows to choose from, so a larger budget is not used up. Its own sizing is
    ``m = 2 k ln(e n / k)``, at most ``n``.
    """

    name = "partial-dct"
    ignores_k = True
    implicit = True

    def make(self, n: int, k: int, m: int | None, seed: int) -> csbench.Matrix:
        if n > _LONGEST_DCT:
            raise csbench.Infeasible(f"n = {n} is past the limit of 2^31")
        rows = min(n, m or l1_rows(n, k))
        return DctRows(n, np.sort(np.random.default_rng(seed).choice(n, rows, replace=False)))


class DctRows(csbench.Matrix):
    """Rows of the DCT-II. Products go by FFT, and a few columns come from a table of cosines."""

    def __init__(self, n: int, frequencies: NDArray[np.int64]) -> None:
        super().__init__(n, frequencies.size)
        self._frequencies = frequencies
        self._gain = math.sqrt(n / frequencies.size)

    def apply(self, x: csbench.SparseVector) -> NDArray[Any]:
        return self._forward(x.to_dense())

    def write_out(self) -> NDArray[np.float64]:
        return self.columns(np.arange(self.n))

    @cached_property
    def _cosines(self) -> NDArray[np.float64]:
        period = 4 * self.n
        cosines: NDArray[np.float64] = np.cos(2 * np.pi / period * np.arange(period))
        return math.sqrt(2 / self.rows) * cosines

    def columns(self, indices: NDArray[np.int64]) -> NDArray[np.float64]:
        angles = np.outer(2 * indices + 1, self._frequencies)
        angles %= self._cosines.size
        entries: NDArray[np.float64] = self._cosines[angles].T
        entries[self._frequencies == 0] /= math.sqrt(2)
        return entries

    take_columns = columns

    def to_operator(self) -> Any:
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator((self.rows, self.n), self._forward, self._adjoint, dtype=float)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        from scipy.fft import dct

        return np.asarray(self._gain * dct(x.ravel(), norm="ortho")[self._frequencies])

    def _adjoint(self, y: NDArray[Any]) -> NDArray[Any]:
        from scipy.fft import idct

        spectrum = np.zeros(self.n, np.result_type(y, float))
        spectrum[self._frequencies] = self._gain * y.ravel()
        return np.asarray(idct(spectrum, norm="ortho", overwrite_x=True))
