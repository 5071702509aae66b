"""A success curve against the measurements used, and the posterior of its four parameters.

    p(m) = ceiling / (1 + exp(-(log m - centre) / width))

The width differs on the two sides of the centre, because real curves often leave zero abruptly
and approach their ceiling slowly. A posterior, unlike a maximum of the likelihood, still means
something when a sharp transition falls between two sizes and no size has mixed outcomes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from csbench._stats.intervals import Floats

#: Normal priors, as mean and deviation. Widths run from half a percent to a factor of two.
_LOG_WIDTH = (np.log(0.06), 1.3)
#: The log of the upper width over the lower.
_SKEW = (0.2, 0.5)
#: Even odds that the ceiling is above 99%, and one in six that it is below 90%.
_LOGIT_CEILING = (5.0, 3.0)

#: Small samples move the proposal onto the posterior, and one large sample is the result.
_PILOT_DRAWS = 512
_DRAWS = 4096
_MAX_ROUNDS = 20
#: Heavy tails let a proposal that is a little off still cover the posterior.
_PROPOSAL_DEGREES = 5
#: The effective number of pilot draws needed to place the next proposal, and to accept this one.
_STEADY, _SETTLED = 25, 100
#: Keeps the logarithm of a chance finite.
_TINY = 1e-300


class Curves(NamedTuple):
    """Weighted draws from the posterior."""

    centre: Floats
    lower_width: Floats
    upper_width: Floats
    ceiling: Floats
    weights: Floats

    def log_size(self, rate: float | Floats) -> Floats:
        """Where each curve reaches a success rate; infinite if it never does."""
        logit = special.logit(np.minimum(rate / self.ceiling, 1.0))
        return np.asarray(
            self.centre + logit * np.where(logit < 0, self.lower_width, self.upper_width)
        )

    def quantiles(self, values: Floats, *levels: float) -> list[float]:
        """Posterior quantiles of a quantity that has one value for each curve."""
        order = np.argsort(values)
        places = np.searchsorted(np.cumsum(self.weights[order]), levels)
        return [float(value) for value in values[order[np.minimum(places, values.size - 1)]]]


def fit(sizes: Floats, successes: Floats, trials: Floats) -> Curves:
    """The posterior, by importance sampling on fixed points, so equal data give an equal fit."""
    x = np.log(sizes)
    prior_mean, prior_deviation = np.transpose(
        [((x[0] + x[-1]) / 2, x[-1] - x[0] + 1), _LOG_WIDTH, _SKEW, _LOGIT_CEILING]
    )
    points, log_density = _proposal()
    failures, won = trials - successes, successes > 0

    def draw(count: int, mean: Floats, root: Floats) -> tuple[Floats, Floats]:
        draws = mean + points[:count] @ root.T
        log_prior = -0.5 * (((draws - prior_mean) / prior_deviation) ** 2).sum(axis=1)
        centre, lower, upper, ceiling = _parameters(draws)
        # The curve at each size, worked out in place: allocating costs more than the arithmetic.
        chance = centre - x[:, None]
        chance /= np.where(chance > 0, lower, upper)
        np.exp(np.minimum(chance, 600.0, out=chance), out=chance)
        chance += 1
        np.divide(ceiling, chance, out=chance)
        log_likelihood = successes[won] @ np.log(chance[won] + _TINY)
        np.subtract(1, chance, out=chance)
        chance += _TINY
        log_likelihood += failures @ np.log(chance, out=chance)
        return draws, log_prior + log_likelihood - log_density[:count]

    mean, root = prior_mean.copy(), np.diag(prior_deviation)
    mean[0], root[0, 0] = _first_guess(x, successes, trials)
    for _ in range(_MAX_ROUNDS):
        draws, log_weights = draw(_PILOT_DRAWS, mean, root)
        weights = _normalised(log_weights)
        settled = 1 / (weights @ weights) >= _SETTLED
        while 1 / (weights @ weights) < _STEADY:
            log_weights = log_weights * 0.6
            weights = _normalised(log_weights)
        mean = weights @ draws
        root = np.linalg.cholesky((weights * (draws - mean).T) @ (draws - mean)).astype(float)
        if settled:
            break
    draws, log_weights = draw(_DRAWS, mean, root)
    return Curves(*_parameters(draws), _normalised(log_weights))


def _parameters(draws: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    centre, log_width, skew, logit_ceiling = draws.T
    lower, upper = np.exp(np.clip([log_width - skew / 2, log_width + skew / 2], -30, 30))
    return centre, lower, upper, special.expit(np.maximum(logit_ceiling, -30))


def _first_guess(x: Floats, successes: Floats, trials: Floats) -> tuple[float, float]:
    """The middle and the reach of the step that best splits low rates from high ones."""
    excess = np.cumsum(successes - trials * successes.sum() / trials.sum())
    step = int(np.argmin(excess[:-1]))
    return (x[step] + x[step + 1]) / 2, max(x[step + 1] - x[step], 0.2)


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


@cache
def _proposal() -> tuple[Floats, Floats]:
    """Evenly spread points of a four-dimensional Student law, and their log density."""
    uniform = (np.arange(1, _DRAWS + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11])) % 1
    scale = np.sqrt(special.chdtri(_PROPOSAL_DEGREES, uniform[:, 4:]) / _PROPOSAL_DEGREES)
    points = special.ndtri(uniform[:, :4]) / scale
    radius = (points**2).sum(axis=1)
    return points, -(_PROPOSAL_DEGREES + 4) / 2 * np.log1p(radius / _PROPOSAL_DEGREES)
