"""A model of what can go wrong in decoding, which treats every code as if it were random."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from csbench_list_recovery._layout import LARGEST_FIELD, MOST_COMBINATIONS, MOST_ROWS, Layout
from csbench_list_recovery._paths import Path, check_cost, choose_path

#: Past this, more hash tables only slow the encoding down.
_MOST_REPETITIONS = 61
#: Keeps logarithms finite.
_TINY = 1e-12
#: The cost of reading one measurement for a candidate's median, in the units of ``path_costs``.
_READ = 15.0
#: For longer codes, an upper bound replaces the exact table, whose cost is quadratic.
_LONGEST_EXACT = 128
#: Points for the midpoint rule in ``signed_sum``, which is exact for sums of up to 100.
_ANGLES = (np.arange(64) + 0.5) * np.pi / 64


@cache
def _log_factorials() -> NDArray[np.float64]:
    return np.concatenate([[0.0], np.log(np.arange(1, LARGEST_FIELD + 1)).cumsum()])


def _masses(
    trials: NDArray[np.int64] | int, chance: NDArray[np.float64] | float
) -> NDArray[np.float64]:
    """Binomial probabilities of 0, 1, 2, ... successes, along the last axis."""
    chance = np.clip(chance, _TINY, 1 - _TINY)
    hits, logs = np.arange(np.max(trials) + 1), _log_factorials()
    rest = trials - hits
    ways = np.where(rest >= 0, logs[trials] - logs[hits] - logs[rest], -np.inf)
    return np.asarray(np.exp(ways + hits * np.log(chance) + rest * np.log1p(-chance)))


def at_least(trials: int, chance: float) -> NDArray[np.float64]:
    """At index t, the probability of t or more successes."""
    return _masses(trials, chance)[::-1].cumsum()[::-1]


def fewer_than(trials: int, miss_chance: float) -> NDArray[np.float64]:
    """At index t, the probability of fewer than t successes, given the chance of a miss."""
    return np.append(0.0, at_least(trials, miss_chance)[:0:-1])


def occupancy(items: int, buckets: int) -> float:
    """The chance that a given bucket holds one of ``items`` thrown at random."""
    return 1 - (1 - 1 / buckets) ** items


def signed_sum(items: int, chance: float, total: int) -> float:
    """The chance that entries of +1 or -1, each in a bucket with this chance, add up to ``total``.

    It inverts the characteristic function of their sum.
    """
    return float(
        ((1 - chance + chance * np.cos(_ANGLES)) ** items * np.cos(total * _ANGLES)).mean()
    )


def one_sided(trials: int, chance: float) -> NDArray[np.float64]:
    """At index t, the chance of t or more hits of random sign, and a median that they move."""
    return (_masses(trials, chance) * _moves_median(trials))[::-1].cumsum()[::-1]


@lru_cache(maxsize=256)
def _moves_median(trials: int) -> NDArray[np.float64]:
    """For each number of collisions, the chance that enough share a sign to move the median."""
    hits = np.arange(trials + 1)
    if trials > _LONGEST_EXACT:
        return (2 * hits >= trials).astype(np.float64)
    same_sign = _masses(hits[:, None], 0.5)
    # The lower median moves down with half of an even count, and up only with more.
    down, up = same_sign[:, (trials + 1) // 2 :], same_sign[:, trials // 2 + 1 :]
    return np.asarray(down.sum(axis=1) + up.sum(axis=1))


@lru_cache(maxsize=4096)
def best_estimator(rows: int, k: int) -> tuple[int, float]:
    """The odd number of hash tables in ``rows`` rows that spoils a median least, and how often."""
    repetitions = np.arange(1, min(rows, _MOST_REPETITIONS) + 1, 2)[:, None]
    masses = _masses(repetitions, 1 - (1 - 1 / (rows // repetitions)) ** k)
    spoiled = (masses * (2 * np.arange(masses.shape[1]) > repetitions)).sum(axis=1)
    best = spoiled.argmin()
    return int(repetitions[best, 0]), float(spoiled[best])


def decoding_cost(layout: Layout, patience: float) -> tuple[Path, float]:
    """The path and the cost of a decode when noise fills every list; infinite if it cannot fit."""
    if layout.branches:
        if layout.combinations > MOST_COMBINATIONS:
            return "recursion", math.inf
        nodes = sum(layout.branches**level for level in range(len(layout.codes)))
        root = layout.codes[0]
        return "recursion", nodes * layout.combinations * check_cost(root, layout.list_size)
    listed, total = float(layout.list_size), 0.0
    for level, code in reversed(list(enumerate(layout.codes))):
        runs = math.prod(outer.length for outer in layout.codes[:level])
        listed = min(listed, code.alphabet)
        path, cost = choose_path(code, math.ceil(listed * code.length), patience / runs)
        if code.rows > MOST_ROWS or (path == "scan" and not code.may_scan):
            return path, math.inf
        total += runs * cost
        listed += code.size * at_least(code.length, listed / code.alphabet)[code.agreement]
    return path, total + listed * _READ * (layout.repetitions or layout.codes[0].length)
