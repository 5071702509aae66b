"""Designs with the same few non-zeros in every column."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import csbench
from csbench_baselines._designs.dense import l1_rows


class _FixedDegree(csbench.Design):
    degree: int = Field(8, ge=1, le=1000)
    """The non-zeros in each column."""

    def make(self, n: int, k: int, m: int | None, seed: int) -> csbench.Matrix:
        from scipy import sparse

        budget = m or max(self.degree, self._own_rows(n, k))
        if budget < self.degree:
            raise csbench.Infeasible(f"each column needs {self.degree} rows", self.degree)
        rng = np.random.default_rng(seed)
        rows, positions = self._positions(n, budget, rng)
        index = np.int32 if max(positions.size, rows) < 2**31 else np.int64
        starts = np.arange(0, positions.size + 1, self.degree, dtype=index)
        stored = (self._values(positions.size, rng), positions.astype(index).ravel(), starts)
        return csbench.ExplicitMatrix(sparse.csc_array(stored, shape=(rows, n)))

    def traits(self) -> frozenset[str]:
        return frozenset({"binary"})

    def entries(self, n: int, k: int, m: int | None) -> int:
        return n * self.degree

    @abstractmethod
    def _own_rows(self, n: int, k: int) -> int: ...

    @abstractmethod
    def _positions(self, n: int, m: int, rng: np.random.Generator) -> tuple[int, NDArray[Any]]:
        """The number of rows, and each column's rows in increasing order, ``n`` by ``degree``."""

    def _values(self, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return np.ones(count)


class Expander(_FixedDegree):
    """A binary matrix with ``degree`` ones in each column, in distinct random rows.

    It is the adjacency matrix of a random left-regular graph, which is an expander with high
    probability: Berinde, Gilbert, Indyk, Karloff and Strauss, "Combining geometry and
    combinatorics: a unified approach to sparse signal recovery". Its own sizing suits L1:
    ``m = 2 k ln(e n / k)``, at most ``n`` and at least four times the degree.
    """

    name = "expander"
    ignores_k = True

    def _own_rows(self, n: int, k: int) -> int:
        # With hardly more rows than ones, columns would repeat.
        return max(l1_rows(n, k), 4 * self.degree)

    def _positions(self, n: int, m: int, rng: np.random.Generator) -> tuple[int, NDArray[Any]]:
        # Floyd's sampling, for all columns at once.
        picks = np.empty((self.degree, n), np.int64)
        for drawn, top in enumerate(range(m - self.degree, m)):
            pick = rng.integers(top + 1, size=n)
            picks[drawn] = np.where((picks[:drawn] == pick).any(axis=0), top, pick)
        return m, np.sort(picks.T, axis=1)


#: A sketch's own sizing keeps the chance that any entry's median is wrong below this.
_SKETCH_FAILURE = 0.05


class CountMinDesign(_FixedDegree):
    """``degree`` blocks of ``m // degree`` rows, with a single 1 per block in each column.

    Cormode and Muthukrishnan, "An improved data stream summary: the count-min sketch and its
    applications", with fully random hashes. Its own sizing is the width at which a union bound
    makes all ``n`` medians exact with probability 0.95.
    """

    name = "count-min"
    ignores_k = True

    def _own_rows(self, n: int, k: int) -> int:
        # A median is wrong only if half of its buckets are hit, each with chance k / width.
        half = (self.degree + 1) // 2
        log_ways = math.log(n * math.comb(self.degree, half)) - math.log(_SKETCH_FAILURE)
        return self.degree * math.ceil(k * math.exp(log_ways / half))

    def _positions(self, n: int, m: int, rng: np.random.Generator) -> tuple[int, NDArray[Any]]:
        width = m // self.degree
        buckets = rng.integers(width, size=(n, self.degree))
        return width * self.degree, buckets + width * np.arange(self.degree)


class CountSketchDesign(CountMinDesign):
    """The count-min matrix with a random sign on each non-zero.

    Charikar, Chen and Farach-Colton, "Finding frequent items in data streams", with fully random
    hashes. It is sized like ``count-min``.
    """

    name = "count-sketch"
    ignores_k = True

    def traits(self) -> frozenset[str]:
        return frozenset({"count-sketch"})

    def _values(self, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return 2.0 * rng.integers(2, size=count, dtype=np.int8) - 1.0
