"""Confidence intervals and exact tests on plain arrays."""

import math
import sys
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

CONFIDENCE = 0.95
#: A bare bound on a ratio has no standard error. It is tested as the end of an interval that
#: reaches a factor of two, which is far wider than any fitted one.
_BOUND_REACH = math.log(2)
FEWEST_FOR_AN_INTERVAL = 6
_LARGEST_LOG = math.log(sys.float_info.max)


class Estimate(NamedTuple):
    """A value and its interval. The value is NaN where the data give only a bound."""

    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, -math.inf, math.inf)


def z_score(confidence: float) -> float:
    """How many standard errors a two-sided interval reaches on each side."""
    return float(special.ndtri((1 + confidence) / 2))


def wilson(
    successes: ArrayLike, trials: ArrayLike, confidence: float = CONFIDENCE
) -> tuple[Floats, Floats]:
    """Wilson's score interval for a rate."""
    hits, count = np.asarray(successes, float), np.asarray(trials, float)
    z = z_score(confidence)
    centre = (hits + z**2 / 2) / (count + z**2)
    reach = z * np.sqrt(hits * (count - hits) / count + z**2 / 4) / (count + z**2)
    return np.where(hits == 0, 0.0, centre - reach), np.where(hits == count, 1.0, centre + reach)


def fraction_interval(
    total: ArrayLike, squares: ArrayLike, trials: ArrayLike, confidence: float = CONFIDENCE
) -> tuple[Floats, Floats]:
    """An interval for the mean of numbers in [0, 1], from their sum and their sum of squares.

    A t interval has no width when every trial scores 1, although the next might score 0. So each
    end adds one trial at its own extreme, and is a quantile of the mean under flat Dirichlet
    weights, taken from the beta law with the same two moments. On zeros and ones this is the
    Clopper-Pearson interval.
    """
    sums, square_sums = np.asarray(total, float), np.asarray(squares, float)
    count = np.asarray(trials, float) + 1

    def end(extreme: float, tail: float) -> Floats:
        mean = (sums + extreme) / count
        variance = ((square_sums + extreme) / count - mean**2) / (count + 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            weight = mean * (1 - mean) / variance - 1
            quantile = special.betaincinv(mean * weight, (1 - mean) * weight, tail)
        return np.asarray(np.where(np.isnan(quantile), mean, quantile))

    return end(0.0, (1 - confidence) / 2), end(1.0, (1 + confidence) / 2)


def medians(
    values: Floats, groups: Integers, confidence: float = CONFIDENCE
) -> tuple[Floats, Floats, Floats]:
    """The median of each of the groups 0, 1, ..., and the order statistics that enclose it.

    The interval assumes nothing of the distribution. Under six values, it is unbounded at 95%.
    """
    counts = np.bincount(groups)
    first = np.cumsum(counts) - counts
    last = first + counts - 1
    order = np.argsort(values)
    ordered = values[order[np.argsort(groups[order], kind="stable")]]
    sizes, size_of = np.unique(counts, return_inverse=True)
    ranks = np.array([_outer_rank(size, confidence) for size in sizes], dtype=np.int64)[size_of]
    inward = np.maximum(ranks - 1, 0)
    with np.errstate(invalid="ignore"):
        middle = ordered[first + (counts - 1) // 2] / 2 + ordered[first + counts // 2] / 2
    return (
        middle,
        np.where(ranks > 0, ordered[first + inward], -np.inf),
        np.where(ranks > 0, ordered[last - inward], np.inf),
    )


def energy_ratios(
    decibels: Floats,
    energies: Floats,
    groups: Integers,
    units: Integers | None = None,
    confidence: float = CONFIDENCE,
) -> tuple[Floats, Floats, Floats]:
    """Each group's summed squared error over its summed energy in dB, and the interval of that.

    ``decibels`` is that ratio in each trial. One with no answer is infinite, and counts as the
    estimate zero; but if half are, the ratio is infinite, as a median is. The interval is Student's
    for the logarithm, by the delta method, over ``units`` that are independent. Like a median's,
    it is unbounded under six of them.
    """
    failed = decibels == np.inf
    # Beyond this the squares would overflow.
    errors = energies * 10 ** (np.where(failed, 0.0, decibels).clip(max=1000) / 10)
    own = np.arange(groups.size) if units is None else units
    pairs, unit = np.unique(np.stack([groups, own]), axis=1, return_inverse=True)
    group, unit = pairs[0], unit.ravel()
    errors, energies = (np.bincount(unit, each).astype(float) for each in (errors, energies))
    error, energy, count = (
        np.bincount(group, errors),
        np.bincount(group, energies),
        np.bincount(group),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        value = 10 * np.log10(error / energy)
        squares = np.bincount(group, (errors / error[group] - energies / energy[group]) ** 2)
        reach = special.stdtrit(count - 1, (1 + confidence) / 2) * np.sqrt(
            squares * count / (count - 1)
        )
    is_lost = 2 * np.bincount(groups, failed) >= np.bincount(groups)
    reach = np.where((count < FEWEST_FOR_AN_INTERVAL) | is_lost, np.inf, reach * 10 / math.log(10))
    return np.where(is_lost, np.inf, value), value - reach, value + reach


@cache
def _outer_rank(count: int, confidence: float) -> int:
    """How far in from each end of a sorted sample the median's interval lies; 0 if unbounded."""
    tails = special.bdtr(np.arange(count // 2 + 1), count, 0.5)
    return int(np.count_nonzero(tails <= (1 - confidence) / 2))


def median(values: Floats, confidence: float = CONFIDENCE) -> Estimate:
    """The median of one sample, with its interval."""
    if not values.size:
        return UNKNOWN
    ordered, rank = np.sort(values).tolist(), _outer_rank(values.size, confidence)
    middle = ordered[(values.size - 1) // 2] / 2 + ordered[values.size // 2] / 2
    ends = (ordered[rank - 1], ordered[-rank]) if rank else (-math.inf, math.inf)
    return Estimate(middle, *ends)


def sign_test(wins: int, losses: int) -> float:
    """The exact two-sided p-value. On the discordant pairs of a table it is McNemar's test."""
    if wins == losses:
        return 1.0
    return min(1.0, 2 * float(special.bdtr(min(wins, losses), wins + losses, 0.5)))


def holm(p_values: ArrayLike) -> Floats:
    """P-values adjusted by Holm's method, which bounds the chance of any false finding."""
    raw = np.asarray(p_values, float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(raw.size, 0, -1))
    return adjusted.clip(max=1.0)


def can_pass(least_p: Floats) -> NDArray[np.bool_]:
    """Which tests could pass their correction at all, given the least p-value that each can have.

    This is Tarone's rule: the family is the smallest size that holds all tests that could pass in
    a family of that size. It looks at no outcome, so a correction over these tests alone is valid.
    """
    sizes = np.arange(1, least_p.size + 2)
    levels = (1 - CONFIDENCE) / sizes
    fits = np.searchsorted(np.sort(least_p), levels, side="right") <= sizes
    return np.asarray(least_p <= levels[np.argmax(fits)])


def log(estimate: Estimate) -> Estimate:
    """The logarithm of a quantity that cannot be negative."""
    if estimate.value < 0:
        return UNKNOWN
    return Estimate(*[-math.inf if end <= 0 else math.log(end) for end in estimate])


def exp(estimate: Estimate) -> Estimate:
    """The inverse of ``log``."""
    return Estimate(*[math.inf if end > _LARGEST_LOG else math.exp(end) for end in estimate])


def _anchored(estimate: Estimate) -> tuple[float, float, float]:
    """A finite point of the interval, and the interval's reach below and above it."""
    for point in estimate:
        if math.isfinite(point):
            return point, point - estimate.low, estimate.high - point
    return 0.0, math.inf, math.inf


def weighted_sum(
    weights: Sequence[float], estimates: Sequence[Estimate], *, independent: bool = True
) -> Estimate:
    """A linear combination, with an interval built from each term's own lopsided one.

    The reaches of independent terms add in quadrature (Zou and Donner's method of variance
    estimates recovery). Otherwise they add outright, which is safe under any correlation.
    """
    value = anchor = 0.0
    below, above = [], []
    for weight, estimate in zip(weights, estimates, strict=True):
        if weight:
            point, down, up = _anchored(estimate)
            value += weight * estimate.value
            anchor += weight * point
            below.append(abs(weight) * (down if weight > 0 else up))
            above.append(abs(weight) * (up if weight > 0 else down))
    if independent:
        return Estimate(value, anchor - math.hypot(*below), anchor + math.hypot(*above))
    return Estimate(value, anchor - sum(below), anchor + sum(above))


def ratio(top: Estimate, bottom: Estimate) -> Estimate:
    """The ratio of two positive quantities. Shared signals only make its interval cautious."""
    if (top.low == math.inf and bottom.high < math.inf) or (bottom.high == 0 and top.low > 0):
        return Estimate(math.inf, math.inf, math.inf)
    if (bottom.low == math.inf and top.high < math.inf) or (top.high == 0 and bottom.low > 0):
        return Estimate(0.0, 0.0, 0.0)
    return exp(weighted_sum([1.0, -1.0], [log(top), log(bottom)]))


def log_log_slope(x: Sequence[float], estimates: Sequence[Estimate]) -> Estimate:
    """The slope of the least-squares line through log estimate against log x."""
    if len(set(x)) < 2 or not all(place > 0 for place in x):
        return UNKNOWN
    centred = np.log(x) - np.log(x).mean()
    # A middle point whose weight is rounding error must not spread its unbounded interval.
    weights = np.round(centred / (centred @ centred), 12)
    return weighted_sum(weights.tolist(), [log(estimate) for estimate in estimates])


def p_value(log_ratio: Estimate) -> float:
    """The two-sided normal p-value against 0 that a 95% interval implies, from its nearer end."""
    value, low, high = log_ratio
    if not math.isfinite(value):
        if low <= 0 <= high:
            return 1.0
        value = low + _BOUND_REACH if low > 0 else high - _BOUND_REACH
    reach = value - low if value > 0 else high - value
    if value == 0 or not reach > 0:
        return float(value == 0)
    return float(2 * special.ndtr(-z_score(CONFIDENCE) * abs(value) / reach))
