"""One round of the minimum and tie estimators, in floating point.

The paper compares exact numbers. Here each residual carries an estimate of its rounding error,
``slack``, which grows as recovered values are subtracted from it. A residual within its slack is
zero, and two ratios within theirs are tied.
"""

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import compiled

#: The slack that one operation adds, relative to its operands: about 30 standard deviations of a
#: rounding error, which leaves room for errors that are not independent.
ROUNDING = 8 * 2.0**-52

#: Two unrelated ratios agree to a given relative precision with about that probability, so ratios
#: that are known less precisely than this are no evidence of a tie.
COARSEST_TIE = 1e-8


@compiled(inline="always")
def _sort_together(ratios: NDArray[np.float64], errors: NDArray[np.float64], count: int) -> None:
    """Shell's sort of the first ``count`` ratios. It compiles far faster than numba's own."""
    stride = count
    while stride > 1:
        stride = 1 if stride < 16 else stride // 3 + 1
        for unsorted in range(stride, count):
            ratio, error, place = ratios[unsorted], errors[unsorted], unsorted
            while place >= stride and ratios[place - stride] > ratio:
                ratios[place], errors[place] = ratios[place - stride], errors[place - stride]
                place -= stride
            ratios[place], errors[place] = ratio, error


@compiled
def decide(
    starts: NDArray[np.int64],
    rows: NDArray[np.int64],
    values: NDArray[np.float64],
    undecided: NDArray[np.int64],
    residual: NDArray[np.float64],
    slack: NDArray[np.float64],
    epsilon: float,
    coarsest_tie: float,
    estimate: NDArray[np.float64],
    estimate_slack: NDArray[np.float64],
    scratch: NDArray[np.float64],
) -> int:
    """Decide what can be decided, move the other columns to the front, and count those.

    A column with a ratio of at most ``epsilon`` is zero. Failing that, a tie gives its value, which
    goes into ``estimate``. ``scratch`` has two rows, as long as the longest column.
    """
    ratios, errors = scratch[0], scratch[1]
    left = 0
    for column in undecided:
        count, is_zero = 0, False
        for entry in range(starts[column], starts[column + 1]):
            row, size = rows[entry], abs(values[entry])
            if abs(residual[row]) <= slack[row] + epsilon * size:
                is_zero = True
                break
            if slack[row] <= coarsest_tie * abs(residual[row]):
                ratios[count], errors[count] = residual[row] / values[entry], slack[row] / size
                count += 1
        if is_zero:
            continue
        _sort_together(ratios, errors, count)
        least_error = np.inf
        for upper in range(1, count):
            if ratios[upper] - ratios[upper - 1] <= errors[upper] + errors[upper - 1]:
                best = upper if errors[upper] < errors[upper - 1] else upper - 1
                if errors[best] < least_error:
                    least_error = errors[best]
                    estimate[column], estimate_slack[column] = ratios[best], least_error
        if least_error == np.inf:
            undecided[left] = column
            left += 1
    return left
