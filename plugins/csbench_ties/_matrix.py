"""The built matrix, which stores only its seed."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import csbench
from csbench_ties._layout import Layout

#: A scan takes columns in blocks of about this many entries, so that its memory does not grow
#: with n and Ctrl-C is heard.
_BLOCK_ENTRIES = 2**21

#: These take 3 GB.
_MOST_HELD_ENTRIES = 200_000_000


class Columns(NamedTuple):
    """Some of a matrix's columns: their ``indices`` in it, and their CSC arrays."""

    indices: NDArray[np.int64]
    starts: NDArray[np.int64]
    rows: NDArray[np.int64]
    values: NDArray[np.float64]

    def entries_of(
        self, places: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
        """For each entry of the columns at ``places``: which of them has it, its row and value."""
        firsts = self.starts[places]
        sizes = self.starts[places + 1] - firsts
        owners = np.repeat(np.arange(places.size), sizes)
        entries = np.arange(owners.size) + (firsts - (np.cumsum(sizes) - sizes))[owners]
        return owners, self.rows[entries], self.values[entries]


class VerySparseMatrix(csbench.Matrix):
    """Standard normal entries: each present with chance ``gamma``, or ``degree`` to a column."""

    def __init__(self, n: int, rows: int, gamma: float, degree: int | None, seed: int) -> None:
        super().__init__(n, rows)
        self.mean_degree = degree or gamma * rows
        self._seed = np.uint64(seed)
        self._layout = Layout(self.rows, degree or 0, 1 / math.log1p(-gamma) if gamma < 1 else 0.0)

    def columns(self, indices: NDArray[np.int64]) -> Columns:
        """These columns, at a cost proportional to their non-zeros."""
        from csbench_ties._column_kernels import write_columns

        starts = np.empty(indices.size + 1, np.int64)
        write_columns(self._seed, self._layout, indices, starts, np.empty(0, np.int64), np.empty(0))
        rows, values = np.empty(starts[-1], np.int64), np.empty(starts[-1])
        write_columns(self._seed, self._layout, indices, starts, rows, values)
        return Columns(indices, starts, rows, values)

    def suspects(self, y: NDArray[np.float64], epsilon: float) -> Iterator[NDArray[np.int64]]:
        """Scan all n columns, and yield in blocks those whose absolute minimum is above epsilon."""
        from csbench_ties._column_kernels import screen

        width = math.ceil(_BLOCK_ENTRIES / max(self.mean_degree, 1))
        for first in range(0, self.n, width):
            block = np.arange(first, min(first + width, self.n))
            previous, kept = np.empty_like(block), np.empty_like(block)
            count = screen(self._seed, self._layout, y, float(epsilon), block, previous, kept)
            yield np.sort(kept[:count])

    def suspect_columns(self, y: NDArray[np.float64], epsilon: float) -> Columns:
        """All of ``suspects`` at once, for a decoder that comes back to them."""
        blocks, count = [], 0
        for block in self.suspects(y, epsilon):
            blocks.append(block)
            count += block.size
            self._check_held(count)
        return self.columns(np.concatenate(blocks))

    def all_columns(self) -> Columns:
        """Every column, for a decoder that can rule none out."""
        self._check_held(self.n)
        return self.columns(np.arange(self.n))

    def _check_held(self, column_count: int) -> None:
        if column_count * max(self.mean_degree, 1) > _MOST_HELD_ENTRIES:
            raise csbench.Infeasible(
                f"the columns that may be non-zero have over {_MOST_HELD_ENTRIES:.0e} entries, "
                "too many to hold; use a smaller n"
            )

    def apply(self, x: csbench.SparseVector) -> NDArray[Any]:
        columns = self.columns(x.indices)
        y = np.zeros(self.rows, x.values.dtype)
        np.add.at(y, columns.rows, columns.values * np.repeat(x.values, np.diff(columns.starts)))
        return y

    def entries(self) -> int:
        return math.ceil(self.n * max(self.mean_degree, 1))

    def write_out(self) -> Any:
        from scipy import sparse

        _, starts, rows, values = self.columns(np.arange(self.n))
        return sparse.csc_array((values, rows, starts), shape=(self.rows, self.n))
