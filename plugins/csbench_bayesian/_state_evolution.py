"""State evolution: how many measurements message passing needs when it knows the signal's law.

Each round sees every entry through Gaussian noise of some variance ``t``, and leaves a total
squared error ``E(t)``. With ``m`` measurements and noise ``s^2`` on each, the next variance is
lower as long as ``m (t - s^2) > E(t)``. So the least ``m`` that never stalls is the largest value
of ``E(t) / t + m s^2 / t`` on the way down. Without noise this holds for every rotationally
invariant matrix: Rangan, Schniter and Fletcher, "Vector approximate message passing".
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
#: The equally likely values of a non-zero, or None for Gaussian ones.
Alphabet = tuple[float, ...] | None

#: The power of a non-zero over ``t``, in dB. Beyond either end, the error over ``t`` is constant.
_SNR_DB = np.arange(-30, 90, 0.25)
#: Points and weights for averages over standard normal noise.
_NOISE = np.linspace(-9, 9, 181)
_WEIGHTS = np.exp(-(_NOISE**2) / 2) / np.exp(-(_NOISE**2) / 2).sum()
#: The columns' strengths are represented by this many quantiles.
QUANTILES = (np.arange(200) + 0.5) / 200
#: With this many non-zeros missed on average, about four trials in five find the whole support.
_MISSED = 0.25


@lru_cache(maxsize=256)
def scaled_errors(density: float, alphabet: Alphabet) -> Array:
    """One entry's least mean squared error over ``t``, at each of ``_SNR_DB``."""
    amplitude = 10 ** (_SNR_DB[:, None] / 20)
    if alphabet is None:
        return _gaussian_errors(density, amplitude)
    symbols = np.array([0, *alphabet]) / math.sqrt(np.mean(np.square(alphabet)))
    chances = np.array([1 - density] + [density / len(alphabet)] * len(alphabet))
    errors = np.zeros(_SNR_DB.size)
    for truth, chance in zip(symbols, chances, strict=True):
        gaps = (symbols - truth)[:, None, None] * amplitude
        logs = np.log(chances)[:, None, None] - (_NOISE - gaps) ** 2 / 2
        posterior = np.exp(logs - logs.max(axis=0))
        errors += chance * ((posterior * gaps).sum(axis=0) / posterior.sum(axis=0)) ** 2 @ _WEIGHTS
    return errors


def _gaussian_errors(density: float, amplitude: Array) -> Array:
    gain = amplitude**2 / (1 + amplitude**2)
    odds = density / (1 - density) * np.exp(gain * _NOISE**2 / 2) / np.hypot(1, amplitude)
    # The first term is the error on a known support. The second, from doubt about the support,
    # is written as an average over the entries that are zero.
    doubt = (1 - density) * (odds / (1 + odds) * (gain * _NOISE) ** 2) @ _WEIGHTS
    return np.asarray(density * gain[:, 0] + doubt)


def measurements_needed(
    n: int, k: int, alphabet: Alphabet, levels_db: Array, snr_db: float | None = None
) -> float:
    """The least ``m`` for columns whose powers are equally likely to be each of ``levels_db``.

    Without noise, the signal must be recovered exactly. Under noise, the support must be found,
    which is defined here for non-zeros of one magnitude.
    """
    if k >= n:
        return float(n)
    t_db = np.arange(levels_db.min() - 40, levels_db.max() + 20, 0.5)
    snrs_db = levels_db - t_db[:, None]
    errors = np.interp(snrs_db, _SNR_DB, scaled_errors(k / n, alphabet), left=0)
    needed = n * errors.mean(axis=1)
    if snr_db is None:
        return float(needed.max())
    noise_energy = k * np.mean(10 ** (levels_db / 10)) / 10 ** (snr_db / 10)
    needed += noise_energy / 10 ** (t_db / 10)
    return float(needed[_final_step(n, k, snrs_db) :].max())


def _final_step(n: int, k: int, snrs_db: Array) -> int:
    """The row of the largest ``t`` at which the non-zeros stand out from all the zeros."""
    from scipy.special import ndtr, ndtri

    largest_zero = -ndtri(_MISSED / n)
    missed = k * ndtr(largest_zero - 10 ** (snrs_db / 20)).mean(axis=1)
    return int(np.flatnonzero(missed < _MISSED).max())
