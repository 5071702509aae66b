"""The l1/l1 bounds of Ngo, Porat and Rudra, as scores of any estimate."""

import numpy as np
from pydantic import Field

import csbench

#: Sums of a few thousand floats are exact to about this share of the signal's l1 norm. Without
#: it, the bound on an exactly sparse signal would be zero and rounding would break it.
_ROUNDING = 1e-12


class _L1Bound(csbench.Metric):
    epsilon: float = Field(0.0, ge=0)
    """The bound allows 1 + epsilon times the l1 norm of all but the k largest entries."""
    noise_weight: float = Field(0.0, ge=0)
    """It also allows this times the noise's l1 norm: 28 k / length in Theorem 3.4."""

    def ratio(self, x: csbench.SparseVector, estimate: csbench.SparseVector) -> float:
        if "k" not in x.info:
            raise csbench.InputError(
                f'metric "{self.name}" needs the signal\'s k: pass x.with_info(k=...)'
            )
        magnitudes = np.sort(np.abs(x.values))
        tail = magnitudes[: max(0, magnitudes.size - x.info["k"])].sum()
        bound = (1 + self.epsilon) * tail + self.noise_weight * x.info.get("noise_l1", 0.0)
        support = np.union1d(x.indices, estimate.indices)
        difference = np.zeros(support.size, np.result_type(x.values, estimate.values))
        difference[support.searchsorted(x.indices)] = x.values
        difference[support.searchsorted(estimate.indices)] -= estimate.values
        error = float(np.abs(difference).sum())
        floor = _ROUNDING * (magnitudes.sum() or error)
        return error / float(max(bound, floor)) if error else 0.0


class L1BoundRatio(_L1Bound):
    """The l1 error over an l1/l1 bound; with the defaults, over the best k-term error.

    The bound is (1 + epsilon) |x - x_k|_1 + noise_weight |noise|_1, where x_k keeps the k largest
    entries: the form of Theorems 3.4, 3.11 and 4.3 of Ngo, Porat and Rudra. It is never taken
    below 1e-12 |x|_1, so that an exact recovery meets it despite rounding.
    """

    name = "l1-bound-ratio"

    def compute(self, x: csbench.SparseVector, estimate: csbench.SparseVector) -> float:
        return self.ratio(x, estimate)


class L1BoundMet(_L1Bound):
    """Whether the l1 error is within an l1/l1 bound, that is, `l1-bound-ratio` is at most 1."""

    name = "l1-bound-met"
    better = "higher"
    kind = "rate"

    def compute(self, x: csbench.SparseVector, estimate: csbench.SparseVector) -> float:
        # The best k-term estimate sits exactly on the bound with epsilon = 0.
        return float(self.ratio(x, estimate) <= 1 + _ROUNDING)
