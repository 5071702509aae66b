"""The matrix of all four designs: a filter, stacked on an estimation matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import csbench
from csbench_list_recovery._codes import Recovered
from csbench_list_recovery._encoding import Encoder, Indices, codewords, hashed_encoder
from csbench_list_recovery._filters import Reals, make_filter, subkey
from csbench_list_recovery._layout import Layout

#: Columns are expanded about this many entries at a time, to bound the memory.
_BATCH_ENTRIES = 2**18


class CodeMatrix(csbench.Matrix):
    """A binary matrix whose columns are computed from their indices."""

    def __init__(self, layout: Layout, seed: int) -> None:
        super().__init__(layout.codes[0].size, layout.rows)
        self.layout = layout
        self._filter = make_filter(layout, subkey(seed, -1))
        self._estimator = hashed_encoder(layout.buckets, layout.repetitions, subkey(seed, -2))

    def apply(self, x: csbench.SparseVector) -> NDArray[Any]:
        y = np.zeros(self.rows, x.values.dtype)
        for batch in self._batches(x.indices.size):
            rows = self._rows_of(x.indices[batch])
            np.add.at(y, rows.ravel(), np.repeat(x.values[batch], rows.shape[1]))
        return y

    def entries(self) -> int:
        return self.n * self.layout.column_weight

    def write_out(self) -> Any:
        from scipy import sparse

        rows = self._rows_of(np.arange(self.n)).ravel()
        starts = np.arange(self.n + 1) * self.layout.column_weight
        return sparse.csc_array((np.ones(rows.size), rows, starts), shape=(self.rows, self.n))

    def candidates(self, y: Reals, scan: bool) -> Recovered:
        """The filtering stage."""
        return self._filter.candidates(y[: self._filter.rows], scan)

    def medians(self, y: Reals, indices: Indices) -> Reals:
        """The estimation stage, which reads only the rows of these columns.

        Without an estimation matrix, the filter's own rows serve. The median of an even count is
        the lower middle value, which unlike a mean is exact whenever most of the values are.
        """
        medians = np.empty(indices.size)
        for batch in self._batches(indices.size):
            if self.layout.repetitions:
                rows = _block_rows(self._estimator, indices[batch], self._filter.rows)
            else:
                rows = self._rows_of(indices[batch])
            middle = (rows.shape[1] - 1) // 2
            medians[batch] = np.partition(y[rows], middle, axis=1)[:, middle]
        return medians

    def _rows_of(self, indices: Indices) -> Indices:
        """Where the ones are, in increasing order, with a row for each index."""
        parts, first = [], 0
        for encoder, encoded in [*self._filter.blocks(indices), (self._estimator, indices)]:
            parts.append(_block_rows(encoder, encoded, first))
            first += encoder.length * encoder.alphabet
        return np.hstack(parts)

    def _batches(self, count: int) -> Iterator[slice]:
        step = max(1, _BATCH_ENTRIES // self.layout.column_weight)
        return (slice(start, start + step) for start in range(0, count, step))


def _block_rows(encoder: Encoder, indices: Indices, first: int) -> Indices:
    rows = codewords(encoder, indices)
    rows += first + encoder.alphabet * np.arange(encoder.length)
    return rows
