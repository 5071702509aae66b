"""The gap estimator's choice of one coordinate's value."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import compiled


class Loss(NamedTuple):
    """What an estimate costs, for residuals in units of the noise's standard deviation.

    A row is *quiet* if it holds only noise, and *loud* if it holds non-zeros not yet found. With a
    residual r it costs ``min(r^2, cap + loud_weight * r^2)``, which is twice the negative
    log-likelihood of the likelier case.
    """

    cap: float
    loud_weight: float
    #: The cost of one non-zero coordinate.
    price: float


#: Trying every ratio of a long column would be quadratic. When a third of a non-zero's rows hold
#: nothing else, this many miss them all with a chance of about 1e-6.
_MOST_TRIED = 32


@compiled(inline="always")
def _cost(
    target: NDArray[np.float64], column: NDArray[np.float64], value: float, loss: Loss, limit: float
) -> float:
    """What the column's rows cost at this value, or at least ``limit``."""
    total = loss.price if value else 0.0
    for entry in range(column.size):
        square = (target[entry] - column[entry] * value) ** 2
        total += min(square, loss.cap + loss.loud_weight * square)
        if total >= limit:
            break
    return total


@compiled(inline="always")
def _refine(
    target: NDArray[np.float64], column: NDArray[np.float64], value: float, loss: Loss
) -> float:
    """The weighted mean of the ratios, in which those that agree with ``value`` count most."""
    moment = energy = 0.0
    for entry in range(column.size):
        square = (target[entry] - column[entry] * value) ** 2
        weight = 1.0 if square <= loss.cap + loss.loud_weight * square else loss.loud_weight
        moment += weight * column[entry] * target[entry]
        energy += weight * column[entry] ** 2
    return moment / energy if energy else value


@compiled
def sweep(
    starts: NDArray[np.int64],
    rows: NDArray[np.int64],
    values: NDArray[np.float64],
    order: NDArray[np.int64],
    loss: Loss,
    commit: bool,
    residual: NDArray[np.float64],
    estimate: NDArray[np.float64],
    gains: NDArray[np.float64],
    target: NDArray[np.float64],
) -> None:
    """For each column in ``order``, find the cheapest value and note its gain over zero.

    With ``commit``, each value goes into ``estimate`` and ``residual`` before the next is chosen.
    ``target`` is scratch space, as long as the longest column.
    """
    for index in order:
        first, old = starts[index], estimate[index]
        column = values[first : starts[index + 1]]
        for entry in range(column.size):
            target[entry] = residual[rows[first + entry]] + column[entry] * old
        at_zero = _cost(target, column, 0.0, loss, np.inf)
        best, least, tried = 0.0, at_zero, 0
        for entry in range(-1, column.size):
            if least <= loss.price or tried == _MOST_TRIED:
                break
            if entry >= 0 and target[entry] ** 2 <= 1.0:
                continue
            tried += 1
            value = old if entry < 0 else target[entry] / column[entry]
            cost = _cost(target, column, value, loss, least)
            if cost < least:
                best, least = value, cost
        gains[index] = at_zero - least
        if commit:
            estimate[index] = _refine(target, column, best, loss) if best else 0.0
            for entry in range(column.size):
                residual[rows[first + entry]] = target[entry] - column[entry] * estimate[index]
