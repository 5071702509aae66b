"""The two error rates that Li and Zhang analyse. Every non-zero counts, however small."""

import numpy as np

import csbench


def _shared(x: csbench.SparseVector, estimate: csbench.SparseVector) -> int:
    return np.intersect1d(x.indices, estimate.indices, assume_unique=True).size


class FalsePositiveRate(csbench.Metric):
    """The fraction of the signal's zeros that are not exactly zero in the estimate."""

    name = "false_positive_rate"
    kind = "fraction"

    def compute(self, x: csbench.SparseVector, estimate: csbench.SparseVector) -> float:
        return (estimate.indices.size - _shared(x, estimate)) / max(x.n - x.indices.size, 1)


class FalseNegativeRate(csbench.Metric):
    """The fraction of the signal's non-zeros that are exactly zero in the estimate."""

    name = "false_negative_rate"
    kind = "fraction"

    def compute(self, x: csbench.SparseVector, estimate: csbench.SparseVector) -> float:
        return (x.indices.size - _shared(x, estimate)) / max(x.indices.size, 1)
