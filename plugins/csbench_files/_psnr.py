"""Peak signal-to-noise ratio."""

import math

import numpy as np
from pydantic import Field

import csbench

# An error below float64's rounding of the peak means nothing, and medians need a finite score.
_SMALLEST_ERROR = float(np.finfo(np.float64).eps)


class Psnr(csbench.Metric):
    """Peak signal-to-noise ratio in decibels: 20 log10(peak / root-mean-square error).

    The bases of recorded signals are orthonormal, so this is also the ratio for the curve or the
    image. An exact estimate scores 313 dB, the precision of float64.
    """

    name = "psnr"
    title = "PSNR (dB)"
    better = "higher"

    peak: float | None = Field(default=None, gt=0)
    """The peak. By default, white for an image file and else the signal's largest sample."""

    def compute(self, x: csbench.SparseVector, estimate: csbench.SparseVector) -> float:
        peak = self.peak or x.info.get("peak") or np.abs(x.values).max(initial=0) or 1.0
        support = np.union1d(x.indices, estimate.indices)
        error = np.zeros(support.size, np.result_type(x.values, estimate.values))
        error[np.searchsorted(support, x.indices)] = x.values
        error[np.searchsorted(support, estimate.indices)] -= estimate.values
        rms = np.hypot.reduce(np.abs(error), initial=0) / math.sqrt(x.n)
        return 20 * (math.log10(peak) - math.log10(max(rms, peak * _SMALLEST_ERROR)))
