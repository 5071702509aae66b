"""Degree distributions of the sparse graphs, and what density evolution predicts for them.

The recursion is equation 79 of Li, Pawar and Ramchandran (2015). A bin that can resolve
``capacity`` coefficients generalises it; the paper's bins have capacity 1.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Kind: TypeAlias = Literal["regular", "irregular", "coupled"]

#: Mean numbers of unpeeled coefficients in a bin at which the recursion is examined.
_LOADS = (1e-5, 40.0, 20_000)
#: Density evolution has settled when a round changes it by less than this.
_SETTLED = 1e-9
_MOST_ROUNDS = 10_000


@dataclass(frozen=True)
class Ensemble:
    """A family of random graphs. ``degree`` is the largest number of bins that a column has."""

    kind: Kind
    degree: int

    @property
    def least_degree(self) -> int:
        return 2 if self.kind == "irregular" else self.degree

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.arange(self.least_degree, self.degree + 1)

    @property
    def column_shares(self) -> NDArray[np.float64]:
        """The fraction of columns with each of ``degrees``.

        The harmonic ensemble gives degree j a share 1 / (j - 1) of the *edges*.
        """
        weights = 1.0 / (self.degrees * np.maximum(self.degrees - 1, 1))
        return np.asarray(weights / weights.sum())

    @property
    def mean_degree(self) -> float:
        return _mean_degree(self)

    def segments(self, bins: int) -> int:
        """How many stretches a coupled graph's bins are cut into; 0 for the other kinds."""
        if self.kind != "coupled":
            return 0
        # Short segments waste fewer bins at the two ends, but chance overloads one and stops the
        # wave of peeling. This length balances the two in simulations at degrees 3 to 5.
        length = 1.4 * (3 / self.degree) ** 1.6 * bins**0.6
        return min(bins, max(self.degree, round(bins / length)))


@cache
def _mean_degree(ensemble: Ensemble) -> float:
    return float(ensemble.degrees @ ensemble.column_shares)


def _at_least(count: int, load: NDArray[np.float64]) -> NDArray[np.float64]:
    """The chance that a Poisson number with mean ``load`` is at least ``count``."""
    fewer = sum(load**j / math.factorial(j) for j in range(1, count))
    return np.asarray(-np.expm1(-load) - np.exp(-load) * fewer)


@cache
def threshold(ensemble: Ensemble, capacity: int = 1) -> float:
    """The fewest bins per non-zero at which peeling succeeds as k grows."""
    load = np.geomspace(*_LOADS)
    blocked = _at_least(capacity, load)
    edges = zip(ensemble.degrees, ensemble.column_shares, strict=True)
    # The bins per non-zero at which each load is a fixed point of the recursion.
    fixed = sum(share * d * blocked ** (d - 1) for d, share in edges) / load
    if ensemble.kind != "coupled":
        return float(np.max(fixed))
    # A coupled graph peels until its core holds more columns than the core's bins can resolve.
    overfull = load * blocked > ensemble.degree * capacity * _at_least(capacity + 1, load)
    return float(np.max(fixed[overfull], initial=1 / capacity))


@cache
def recovered_share(
    ensemble: Ensemble, bins_per_k: float, rounds: int | None, max_peeled: int | None
) -> float:
    """The fraction of the support that peeling finds on an uncoupled graph as k grows."""
    degrees, shares = ensemble.degrees, ensemble.column_shares
    load = ensemble.mean_degree / bins_per_k
    unpeeled = blocked = 1.0
    for _ in range(rounds or _MOST_ROUNDS):
        free = math.exp(-load * unpeeled)
        if max_peeled is not None:
            peeled = load * (1 - unpeeled)
            terms = np.cumprod([math.exp(-peeled), *(peeled / j for j in range(1, max_peeled))])
            free *= float(terms.sum())
        before, blocked = blocked, 1 - free
        unpeeled = float((shares * degrees) @ blocked ** (degrees - 1)) / ensemble.mean_degree
        if abs(before - blocked) < _SETTLED:
            break
    return 1 - float(shares @ blocked**degrees)
