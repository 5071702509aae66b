"""The energy tests that say whether a bin is empty, or holds what a detector suggests.

A bin's *drift* is the expected energy of the errors that rounding and earlier peeling have left
in it. The tests allow for the noise and for the drift.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from csbench_sparse_graph._detector import Row, power
from csbench_sparse_graph._kernel import kernel

#: The energy of one rounding error, as a fraction of the rounded number's.
ROUNDING = float(np.finfo(np.float64).eps) ** 2
#: An error is taken to stay within this many of its standard deviations.
SIGMAS = 5.0
#: The chance that noise alone makes some bin of a design fail its test.
_MISS = 0.01
#: A quantiser can give every row its worst error, which has three times its mean energy.
_QUANTISER_PEAK = 3.0
#: The chance that noise alone makes a right estimate fail the test of the whole residual.
_FALSE_STALL = 1e-3
#: Each value is fitted to one bin, so its error adds to the others. This much is allowed for that.
_ERROR_OF_VALUES = 1.25
#: Without noise, the residual may be this fraction of the largest measurement.
_EXACT_FIT = 1e-9


class Rule(NamedTuple):
    """How to judge a bin. It follows from the design and the prior."""

    #: The tests read the rows from this one on.
    check_from: int
    #: A value is fitted to the rows from this one on.
    fit_from: int
    #: The variance of the noise on one row.
    noise: float
    #: The energy that the noise on the tested rows stays below.
    noise_limit: float
    #: The square of the least amplitude, or 0 if that is unknown.
    weakest: float
    #: The fraction of a bin's drift that passes into a value fitted there.
    gain: float
    #: A bin with more drift is left alone until the values have been refitted.
    drift_ceiling: float
    real: bool
    #: Empty if values are arbitrary.
    alphabet: NDArray[Any]


def noise_limit(variance: float, rows: int, is_complex: bool, bins: int) -> float:
    """The energy that noise on ``rows`` rows is unlikely to pass in any of the bins."""
    if not variance:
        return 0.0
    freedom = rows * (2 if is_complex else 1)
    excess = float(chdtri(freedom, _MISS / bins)) / freedom
    return max(excess, _QUANTISER_PEAK) * rows * variance


def fits_noise(residual: NDArray[Any], variance: float) -> bool:
    """Whether a whole residual is no more than noise of this variance would leave.

    A test of one bin has to be lenient, since it sees few rows and is made very often. An estimate
    can pass in every bin, and still leave several times the noise's energy in all.
    """
    parts = residual.reshape(-1).view(np.float64)
    allowed = variance * residual.size + _EXACT_FIT**2 * parts.size
    if variance:
        chance = float(chdtri(parts.size, _FALSE_STALL)) / parts.size
        allowed *= max(chance, _ERROR_OF_VALUES)
    if parts @ parts <= allowed:
        return True
    # A quantiser's errors need not average out, but none is above half a step.
    half_step_squared = _QUANTISER_PEAK * variance * residual.size / parts.size
    return bool(np.abs(parts).max() ** 2 <= half_step_squared * (1 + _EXACT_FIT))


@kernel
def energy_limit(rule: Rule, width: int, drift: float) -> float:
    """The most energy that the tested rows of an empty bin may have: the papers' (1 + gamma)."""
    rows = width - rule.check_from
    limit = rule.noise_limit + SIGMAS**2 * drift * rows / width
    if rule.weakest:
        # Never pass halfway between an empty bin and the weakest coefficient. Room below that is
        # split evenly, for errors such as a quantiser's that do not average out over the rows.
        variance = rule.noise + drift / width
        halfway = rows * (math.sqrt(variance) + math.sqrt(variance + rule.weakest)) ** 2 / 4
        limit = min(math.sqrt(limit * halfway), halfway)
    return limit


@kernel
def energy(row: Row, start: int) -> float:
    total = 0.0
    for place in range(start, row.size):
        total += power(row[place])
    return total


@kernel
def inner(signature: Row, row: Row, start: int) -> Any:
    total = signature[start].conjugate() * row[start]
    for place in range(start + 1, row.size):
        total += signature[place].conjugate() * row[place]
    return total


@kernel
def fit_one(rule: Rule, row: Row, signature: Row, drift: float) -> tuple[Any, float, float]:
    """The multiple of ``signature`` that best explains ``row``, its variance, and the misfit."""
    norm = energy(signature, rule.fit_from)
    value = inner(signature, row, rule.fit_from) * (1 / norm)
    if row.size > 2 and not rule.noise:
        # A long sum of equal terms gathers more rounding than the drift allows for.
        left = 0 * value
        for place in range(rule.fit_from, row.size):
            left += signature[place].conjugate() * (row[place] - value * signature[place])
        value += left * (1 / norm)
    if rule.real:
        value = value.real
    variance = (rule.noise + rule.gain * drift) / norm
    if rule.alphabet.size:
        nearest = rule.alphabet[0]
        for symbol in rule.alphabet:
            if power(value - symbol) < power(value - nearest):
                nearest = symbol
        value, variance = nearest, 0.0
    misfit = 0.0
    for place in range(rule.check_from, row.size):
        misfit += power(row[place] - value * signature[place])
    return value, variance, misfit


@kernel
def fit_two(
    rule: Rule, row: Row, first: Row, second: Row, drift: float
) -> tuple[Any, Any, float, float]:
    """As ``fit_one`` for two signatures whose inner product is real; the variance is the larger."""
    first_norm, second_norm = energy(first, 0), energy(second, 0)
    overlap = inner(first, second, 0).real
    scale = 1 / (first_norm * second_norm - overlap * overlap)
    if not 0 < scale < math.inf:
        return row[0], row[0], math.inf, math.inf
    u, v = 0 * row[0], 0 * row[0]
    # Close signatures make the normal equations lose digits, which a second pass wins back.
    for _ in range(2):
        along_first, along_second = 0 * u, 0 * v
        for place in range(row.size):
            left = row[place] - u * first[place] - v * second[place]
            along_first += first[place].conjugate() * left
            along_second += second[place].conjugate() * left
        u += (second_norm * along_first - overlap * along_second) * scale
        v += (first_norm * along_second - overlap * along_first) * scale
        if rule.real:
            u, v = u.real, v.real
    misfit = 0.0
    for place in range(row.size):
        misfit += power(row[place] - u * first[place] - v * second[place])
    variance = (rule.noise + rule.gain * drift) * max(first_norm, second_norm) * scale
    return u, v, variance, misfit
