"""The verdict on one trial."""

from typing import Literal

from pydantic import Field

import csbench
from csbench_standard._errors import max_error, relative_error
from csbench_standard._support import SupportExact


class Success(csbench.Metric):
    """1 if the estimate is close enough to the signal, and 0 if not.

    By default, the largest entry of ``|x - estimate|`` must be below 1e-4, as in Berinde and
    Indyk's sparse-recovery experiments. That bound is absolute and suits amplitudes near 1. Under
    noise, or at another scale, choose another ``criterion``.
    """

    name = "success"
    title = "Success rate"
    better = "higher"
    kind = "rate"

    criterion: Literal["max_error", "relative_l2", "relative_l1", "support"] = "max_error"
    """The error that must be below ``tolerance``. With "support", the estimate's k largest entries
    must be in the right places, whatever their values."""
    tolerance: float = Field(1e-4, gt=0)
    """The bound on that error."""

    def compute(self, x: csbench.SparseVector, estimate: csbench.SparseVector) -> float:
        if self.criterion == "support":
            return SupportExact(top_k=True).compute(x, estimate)
        if self.criterion == "max_error":
            return float(max_error(x, estimate) < self.tolerance)
        order = 2 if self.criterion == "relative_l2" else 1
        return float(relative_error(x, estimate, order) < self.tolerance)
