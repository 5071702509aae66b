"""One method's outcomes on one problem, and the sizes at which it reaches a success rate."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from csbench._stats import curve
from csbench._stats.intervals import CONFIDENCE, Estimate, Floats

#: A design that leaves this factor of a budget unused has few feasible sizes. A threshold is then
#: a size that can be built, not a point between two of them.
COARSE = 1.1
#: Standard errors by which success must fall at large sizes before the fit leaves them out. The
#: place of the fall is picked from the data, so this is well above the usual 2.
_FALL_Z = 4.0
#: The posterior chance from which a curve is said to level off.
_LIKELY = 0.8


class Transition:
    """Outcomes by the size used. The arguments have an entry for each trial, NaN where missing."""

    def __init__(
        self,
        budget: Floats,
        used: Floats,
        trial: Floats,
        success: NDArray[np.bool_],
        infeasible: NDArray[np.bool_],
        smallest: Floats,
    ) -> None:
        budgets, budget_of = np.unique(budget, return_inverse=True)
        known = ~np.isnan(used)
        built = np.bincount(budget_of, known)
        mean_used = np.bincount(budget_of, np.where(known, used, 0)) / np.maximum(built, 1)
        # A trial that ended before its matrix was built is a failure at its budget.
        size = np.maximum(np.where(built > 0, mean_used, budgets), 1)
        feasible = (np.bincount(budget_of, ~infeasible) > 0) & ~np.isnan(size)

        #: No threshold is below this.
        self.floor = 1.0
        kept = feasible[budget_of]
        # A budget of NaN is the design's own sizing, which is never known to be large enough.
        large_enough = budget >= budget[kept].min(initial=np.inf)
        too_small = ~kept & ~large_enough
        names_its_least = ~np.isnan(smallest)
        if (refused := too_small & names_its_least).any():
            self.floor = float(smallest[refused].max())

        #: The sizes used, in rising order. The arrays below have an entry for each.
        self.sizes, size_of = np.unique(size[budget_of][kept], return_inverse=True)
        #: The largest budget that gave each size.
        self.reach = self.sizes.copy()
        np.fmax.at(self.reach, size_of, budget[kept])
        #: The size that each feasible budget gave.
        self.size_at = dict(zip(budgets[feasible].tolist(), size[feasible].tolist(), strict=True))

        # Two budgets that give one size repeat the same trial, which counts once.
        signal_of = np.unique(trial[kept], return_inverse=True)[1]
        order = np.argsort(budget[kept], kind="stable")
        pairs = (signal_of * self.sizes.size + size_of)[order]
        once = order[np.unique(pairs, return_index=True)[1]]
        self._signal, self._size = signal_of[once], size_of[once]
        self._success = success[kept][once]
        self.trials = np.bincount(self._size).astype(float)
        self.successes = np.bincount(self._size, self._success).astype(float)
        #: How many sizes come before success falls again, as it does when large ones time out.
        self.rising = self._rising()

    def _rising(self) -> int:
        """Find the stretch of sizes that most exceeds 50%, and test whether success then falls."""
        if not self.successes.any():
            return self.sizes.size
        excess = np.concatenate([[0], np.cumsum(self.successes - self.trials / 2)])
        end = int(np.argmax(excess - np.minimum.accumulate(excess)))
        if end in (0, self.sizes.size):
            return self.sizes.size
        start = int(np.argmin(excess[:end]))
        hits = np.array([self.successes[start:end].sum(), self.successes[end:].sum()])
        counts = np.array([self.trials[start:end].sum(), self.trials[end:].sum()])
        pooled = hits.sum() / counts.sum()
        error = math.sqrt(pooled * (1 - pooled) * (1 / counts).sum())
        fall = hits[0] / counts[0] - hits[1] / counts[1]
        return end if fall > _FALL_Z * error else self.sizes.size

    def _design_effect(self) -> float:
        """How many trials are worth one independent trial, given that sizes share signals."""
        residuals = self._success - (self.successes / self.trials)[self._size]
        residuals[self._size >= self.rising] = 0
        by_signal = np.bincount(self._signal, residuals)
        apart = float(residuals @ residuals)
        return max(1.0, float(by_signal @ by_signal) / apart) if apart else 1.0

    @cached_property
    def curves(self) -> curve.Curves | None:
        """The fit, or None if the outcomes show no transition to fit."""
        successes, trials = self.successes[: self.rising], self.trials[: self.rising]
        if self.rising < 2 or successes.sum() in (0, trials.sum()):
            return None
        effect = self._design_effect()
        return curve.fit(self.sizes[: self.rising], successes / effect, trials / effect)

    def threshold(self, rate: float, confidence: float = CONFIDENCE) -> Estimate:
        """The measurements needed for a success rate; only bounds, outside the sizes tried."""
        if not self.sizes.size:
            return Estimate(math.nan, self.floor, math.inf)
        tail = (1 - confidence) / 2
        first, last = float(self.sizes[0]), float(self.sizes[self.rising - 1])
        floor = min(self.floor, first)
        if self.curves is None:
            reached = self.successes[0] >= rate * self.trials[0]
            value, low, high = 0.0 if reached else math.inf, 0.0, math.inf
        else:
            logs = self.curves.quantiles(self.curves.log_size(rate), 0.5, tail, 1 - tail)
            value, low, high = (math.exp(x) if x < 700 else math.inf for x in logs)
            if first <= value <= last:
                return Estimate(
                    self._buildable(value)[1],
                    self._buildable(low)[0] if low >= first else floor,
                    self._buildable(high)[1] if high <= last else math.inf,
                )
        if value > last:
            fitted = min(low, last) if low >= first else floor
            low = max(fitted, self._bound(rate, tail, upper=False) or floor)
            return Estimate(math.nan, low, math.inf)
        fitted = self._buildable(max(high, first))[1] if high <= last else math.inf
        high = min(fitted, self._bound(rate, tail, upper=True) or math.inf)
        return Estimate(first if first <= floor * COARSE else math.nan, floor, high)

    def fitted_sizes(self, rates: Sequence[float]) -> dict[float, Estimate]:
        """The size at which the fit reaches each rate, as far as that is among the sizes tried."""
        found = {rate: self.threshold(rate) for rate in rates if self.curves is not None}
        return {
            rate: Estimate(size, max(low, self.sizes[0]), min(high, self.sizes[-1]))
            for rate, (size, low, high) in found.items()
            if not math.isnan(size)
        }

    def _bound(self, rate: float, tail: float, *, upper: bool) -> float | None:
        """The tightest bound on a threshold that an exact binomial test gives, with no curve.

        Success at smaller sizes speaks for a size too, and failure at larger ones against it.
        Each signal counts once, at the outermost size that it met.
        """
        outcomes: dict[int, bool] = {}
        for index in range(self.rising) if upper else reversed(range(self.rising)):
            here = self._size == index
            met = zip(self._signal[here].tolist(), self._success[here].tolist(), strict=True)
            outcomes = dict(met) | outcomes
            hits, count = sum(outcomes.values()), len(outcomes)
            against, chance = (count - hits, 1 - rate) if upper else (hits, rate)
            if special.bdtr(against, count, chance) <= tail:
                return float(self.sizes[index])
        return None

    def levels_off(self, rate: float) -> bool:
        """Whether the curve more than likely has its ceiling below ``rate``."""
        curves = self.curves
        return curves is not None and float(curves.weights @ (curves.ceiling < rate)) > _LIKELY

    def gap_at(self, size: float) -> int | None:
        """The index of the next size, if ``size`` lies where the design has none to offer."""
        above = int(np.searchsorted(self.sizes, size))
        if 0 < above < self.sizes.size:
            lower, reach, upper = self.sizes[above - 1], self.reach[above - 1], self.sizes[above]
            # Most of the way up to the next size must be known to be empty.
            if reach < upper and upper > lower * COARSE and reach / lower > upper / reach:
                return above
        return None

    def _buildable(self, size: float) -> tuple[float, float]:
        """The least and the most that the first feasible size from ``size`` up can be."""
        above = self.gap_at(size)
        if above is None:
            return size, size
        upper = float(self.sizes[above])
        return min(max(size, float(self.reach[above - 1]) + 1), upper), upper
