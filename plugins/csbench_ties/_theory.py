"""Li and Zhang's formulas, under their numbers in the paper."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

#: The constant of Theorem 2, which covers every k and every delta up to 0.05.
_TIE_CONSTANT = 1.551


def tie_rows(k: int, gamma: float, delta: float) -> float:
    """Theorem 2, equation 30. Its proof bounds 1/p by ek; away from gamma = 1/k, 1/p is used."""
    alone = _chance_alone(k - 1, gamma)
    return _TIE_CONSTANT * max(math.e * k, 1 / alone) * math.log(k / delta) if alone else math.inf


def minimum_rows(n: int, k: int, gamma: float, delta: float) -> float:
    """Theorem 1, equation 12."""
    alone = _chance_alone(k, gamma)
    return math.log(n / delta) / -math.log1p(-alone) if alone else math.inf


def tie_miss(k: int, m: int, gamma: float) -> float:
    """Equation 28: the chance that a non-zero has fewer than two rows to itself."""
    alone = _chance_alone(k - 1, gamma)
    return min(1.0, (1 - alone) ** m + m * alone * (1 - alone) ** (m - 1))


@lru_cache(maxsize=1024)
def false_positive(k: int, m: int, gamma: float, epsilon: float, sigma: float) -> float:
    """Equations 7 and 23, for non-zeros of magnitude 1, less the chance of an empty column."""
    spread, chance = _interference(k, gamma, sigma)
    cleared = np.where(spread == 0, 1.0, 2 / np.pi * np.arctan2(epsilon, spread))
    return max(0.0, (1 - gamma * float(chance @ cleared)) ** m - (1 - gamma) ** m)


@lru_cache(maxsize=1024)
def false_negative(k: int, m: int, gamma: float, epsilon: float, sigma: float) -> float:
    """Equation 10, for non-zeros of magnitude 1, plus the chance of an empty column.

    The noise enters as in equation 22.
    """
    spread, chance = _interference(k - 1, gamma, sigma)
    cleared = (np.arctan2(1 + epsilon, spread) - np.arctan2(1 - epsilon, spread)) / np.pi
    return min(1.0, 1 - (1 - gamma * float(chance @ cleared)) ** m + (1 - gamma) ** m)


def _chance_alone(others: int, gamma: float) -> float:
    """Equation 27: the chance that a row holds a given column and none of ``others``."""
    return gamma * (1 - gamma) ** others


def _interference(
    others: int, gamma: float, sigma: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The values that the root of eta takes (equations 14 and 22), and their chances."""
    from scipy.special import bdtr

    counts = np.arange(others + 1)
    return np.hypot(np.sqrt(counts), sigma), np.diff(bdtr(counts, others, gamma), prepend=0.0)
