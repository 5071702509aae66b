"""Head-to-head tests between methods.

The unit of evidence is a signal. A signal that two methods share in several cells casts one vote,
so rows that depend on one another are never counted as if they did not.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from csbench._stats import intervals, table
from csbench._stats.intervals import CONFIDENCE, Estimate, Floats, Integers
from csbench._stats.search import SCOUTS
from csbench._stats.table import MetricKind
from csbench._stats.thresholds import pooled_ratio, thresholds
from csbench._store import rows

#: Two copies of one decoder differ by a few percent with what ran just before them, in every trial
#: alike. A difference in time counts only beyond this factor.
CLOCK_MARGIN = 1.1
#: Values closer than this, or than this fraction, tie: exact recoveries differ by their rounding
#: and their solvers' stopping rules.
RESOLUTION = 1e-6
#: Stands in for the infinite log ratio of a trial that only one method finished.
_DECISIVE = 100.0

CANNOT_TELL = "cannot tell apart"


class Contrast(NamedTuple):
    """How one set of trials differs from another."""

    #: A difference for rates and fractions, and a ratio for anything else.
    effect: Estimate
    #: How many signals (settings, for thresholds) were compared.
    units: int
    #: Those on which the first set was higher, and lower.
    higher: int
    lower: int
    p: float


def mean_difference(a: Floats, b: Floats, signals: Integers) -> Contrast:
    """Paired rates or fractions. With a row for each signal, the test is exact McNemar."""
    signals = np.unique(signals, return_inverse=True)[1]
    uses = np.bincount(signals)
    net = np.bincount(signals, a - b) / uses
    higher, lower = int((net > RESOLUTION).sum()), int((net < -RESOLUTION).sum())
    # Every trial weighs the same, so that the effect is the difference of the two rates, even on a
    # grid that uses some signals in more cells than others.
    weights = uses / uses.mean()
    # Half a signal for each extreme keeps the interval from vanishing when all agree: on a table
    # of pairs, this is Agresti and Min's interval.
    count = net.size + 2
    centre = weights @ net / count
    residuals = weights * (net - centre)
    spread = math.sqrt(residuals @ residuals + 1 + 2 * centre**2) / count
    reach = intervals.z_score(CONFIDENCE) * spread
    effect = Estimate(float((a - b).mean()), max(centre - reach, -1.0), min(centre + reach, 1.0))
    return Contrast(effect, net.size, higher, lower, intervals.sign_test(higher, lower))


def median_ratio(a: Floats, b: Floats, signals: Integers, margin: float = 1.0) -> Contrast:
    """Paired positive values, by the sign test that their ratio is beyond ``margin``."""
    finished = np.isfinite(a) | np.isfinite(b)
    if not finished.any():
        return Contrast(intervals.exp(intervals.UNKNOWN), 0, 0, 0, 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(a == b, 0.0, np.log(a) - np.log(b))[finished]
    signals = np.unique(signals[finished], return_inverse=True)[1]
    logs = intervals.medians(np.clip(logs, -_DECISIVE, _DECISIVE), signals)[0]
    edge = math.log(margin) + RESOLUTION
    higher, lower = int((logs > edge).sum()), int((logs < -edge).sum())
    if margin == 1:
        p = intervals.sign_test(higher, lower)
    else:
        most = max(higher, lower)
        p = intervals.sign_test(most, logs.size - most) if 2 * most > logs.size else 1.0
    ends = (x * math.inf if abs(x) > _DECISIVE / 3 else x for x in intervals.median(logs))
    return Contrast(intervals.exp(Estimate(*ends)), logs.size, higher, lower, p)


def metric_contrast(a: Floats, b: Floats, signals: Integers, kind: MetricKind) -> Contrast:
    """The paired test that suits a metric."""
    if kind.kind != "value":
        return mean_difference(a, b, signals)
    if any(((values < 0) & np.isfinite(values)).any() for values in (a, b)):
        # Negative values have no ratio, but each pair still has a winner.
        signs = median_ratio(np.where(a > b, 2.0, 1.0), np.where(b > a, 2.0, 1.0), signals)
        return signs._replace(effect=intervals.UNKNOWN)
    return median_ratio(np.maximum(a, RESOLUTION), np.maximum(b, RESOLUTION), signals)


def threshold_contrast(a: pd.DataFrame, b: pd.DataFrame, level: str = "m50") -> Contrast:
    """Two methods' rows of ``thresholds``, over the settings that both have."""
    effect, ratios = pooled_ratio(a, b, level)
    higher, lower = sum(r.low > 1 for r in ratios), sum(r.high < 1 for r in ratios)
    return Contrast(effect, len(ratios), higher, lower, intervals.p_value(intervals.log(effect)))


def searched(trials: pd.DataFrame) -> bool:
    """Whether one method's trials come from a search, which leaves few trials at most budgets."""
    cells, first = table.group(trials, [*table.setting_columns(trials), "m_budget"])
    counts = np.bincount(cells)
    return bool(counts.min() <= SCOUTS < counts.max() and first.size > 2)


def near_threshold(trials: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The trials that used from M50 to twice M50, where a method would be put to work."""
    keys = [*table.setting_columns(trials), "method"]
    m50 = trials[keys].merge(found[[*keys, "m50"]], on=keys, how="left")["m50"].to_numpy()
    used = table.numbers(trials, "m")
    used = np.where(np.isnan(used), table.numbers(trials, "m_budget"), used)
    return trials[(used >= m50) & (used <= 2 * m50)]


def pairs(a: pd.DataFrame, b: pd.DataFrame, keys: Sequence[str]) -> tuple[Integers, Integers]:
    """The positions of the rows of ``a`` and of ``b`` that agree on ``keys``."""
    columns = list(keys)
    both = pd.merge(
        a[columns].assign(_a=np.arange(len(a))), b[columns].assign(_b=np.arange(len(b))), on=columns
    )
    return both["_a"].to_numpy(), both["_b"].to_numpy()


class _Entrant:
    """One method's trials, ready to be paired with any other's."""

    def __init__(self, trials: pd.DataFrame, found: pd.DataFrame | None) -> None:
        self.trials, self._found = trials, found
        self.searched = searched(trials)
        self.sweeps = {c for c in rows.sweep_columns(trials.columns) if trials[c].notna().any()}

    @cached_property
    def thresholds(self) -> pd.DataFrame:
        if self._found is None:
            return thresholds(self.trials)
        keys = ["experiment", "method"]
        return self._found.merge(self.trials[keys].iloc[:1], on=keys)

    @cached_property
    def times_at_threshold(self) -> pd.DataFrame:
        """A row for each setting and signal, with its median time near the threshold."""
        near = near_threshold(self.trials, self.thresholds)
        groups, first = table.group(near, ["_setting", "_signal", *self.sweeps])
        times = intervals.medians(table.scores(near, "decode_s", table.COST), groups)[0]
        return near.iloc[first].assign(decode_s=times, status="ok")


def head_to_head(
    trials: pd.DataFrame,
    metrics: Sequence[str] = ("success",),
    found: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for each experiment, pair of methods ``a`` and ``b``, and ``quantity`` that they share.

    The quantities are ``metrics`` and ``decode_s``. Where either method was searched, ``m50``
    takes the place of the metrics, and times are those near each method's own threshold.
    ``value``, ``low`` and ``high`` are a - b for rates and fractions, and a / b otherwise.
    ``p_adjusted`` is corrected for all of the experiment's rows. ``winner`` is a label or empty,
    and ``verdict`` says the same in words. ``found`` is ``thresholds(trials)``, if it is at hand.
    """
    table.require(trials, ["experiment", "method", "status", "m_budget", "signal_id", *metrics])
    kinds = table.metric_kinds(trials) | {"decode_s": table.COST, "m50": table.COST}
    settings = table.setting_columns(trials)
    needed = ["method", "m_budget", "m", "m_smallest", "trial", "status", "success", "decode_s"]
    slim = trials[table.present(trials, dict.fromkeys([*settings, *needed, *metrics]))].assign(
        _signal=pd.factorize(trials["signal_id"])[0],
        _setting=table.group(trials, table.present(trials, rows.SETTING))[0],
    )
    compared = []
    for experiment, chosen in slim.groupby("experiment", sort=False, observed=True):
        entrants = {}
        for label, own in chosen.groupby("method", sort=False, observed=True):
            entrants[label] = _Entrant(own, found)
        for (a, first), (b, second) in itertools.combinations(entrants.items(), 2):
            for quantity, (effect, *counts) in _contrasts(first, second, metrics, kinds):
                a_wins = (counts[1] > counts[2]) == (kinds[quantity].better == "higher")
                if quantity == "m50":
                    a_wins = effect.high < 1
                compared.append((experiment, a, b, quantity, *effect, *counts, a if a_wins else b))

    names = "experiment a b quantity value low high units a_higher a_lower p winner"
    result = pd.DataFrame(compared, columns=names.split())
    result["p_adjusted"] = result.groupby("experiment")["p"].transform(intervals.holm)
    decided = result["p_adjusted"] <= 1 - CONFIDENCE
    winner = result.pop("winner").astype("str")
    return result.assign(
        winner=winner.where(decided, ""),
        verdict=(winner + " is better").where(decided, CANNOT_TELL),
    )


def _contrasts(
    a: _Entrant, b: _Entrant, metrics: Sequence[str], kinds: dict[str, MetricKind]
) -> Iterator[tuple[str, Contrast]]:
    # An option that only one of the two sweeps does not keep them from meeting.
    keys = ["_setting", "_signal", *sorted(a.sweeps & b.sweeps)]
    if a.searched or b.searched:
        if (contrast := threshold_contrast(a.thresholds, b.thresholds)).units:
            yield "m50", contrast
        first, second, metrics = a.times_at_threshold, b.times_at_threshold, ()
    else:
        first, second, keys = a.trials, b.trials, [*keys, "m_budget"]
    left, right = pairs(first, second, keys)
    if not left.size:
        return
    signals = first["_signal"].to_numpy()[left]
    for name in [*metrics, "decode_s"]:
        x = table.scores(first, name, kinds[name])[left]
        y = table.scores(second, name, kinds[name])[right]
        if name == "decode_s":
            contrast = median_ratio(x, y, signals, CLOCK_MARGIN)
        else:
            contrast = metric_contrast(x, y, signals, kinds[name])
        if contrast.units:
            yield name, contrast
