"""The measurements that each method needs for 50% and 90% success."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from csbench._stats import intervals, table
from csbench._stats.intervals import Estimate, Integers
from csbench._stats.transition import Transition
from csbench._store import rows

#: The success rate that defines each threshold.
LEVELS = {"m50": 0.5, "m90": 0.9}
_ENDS = ("", "_low", "_high")


def thresholds(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each method and setting: the real measurements used at 50% and 90% success.

    The trials may come from a search or from an ordinary grid. ``m50`` and ``m90`` each have a
    95% interval in ``_low`` and ``_high``. Nothing is extrapolated: a threshold outside the sizes
    tried is NaN, and an end that the data do not bound is infinite, or the smallest feasible size.
    ``note`` says what is unusual, such as ``never``, ``always``, ``levels off`` or
    ``few feasible sizes``; several notes are joined by ``"; "``.
    """
    table.require(trials, ["method", "status", "m", "trial", "success"])
    keys = [*table.setting_columns(trials), "method"]
    groups, first = table.group(trials, keys)
    found = []
    for transition in transitions(trials, groups):
        m50, m90 = (transition.threshold(rate) for rate in LEVELS.values())
        found.append((*m50, *m90, _note(transition, m50, m90)))

    names = [level + end for level in LEVELS for end in _ENDS]
    columns = pd.DataFrame(found, columns=[*names, "note"])
    columns = columns.astype({**dict.fromkeys(names, "float64"), "note": "str"})
    columns.insert(len(names), "trials", np.bincount(groups))
    for name in table.present(trials, [f"theory_{level}" for level in LEVELS]):
        columns[name] = pd.Series(table.numbers(trials, name)).groupby(groups).median()
    heads = trials[keys + table.present(trials, ["design", "decoder"])].iloc[first]
    return pd.concat([heads.reset_index(drop=True), columns], axis=1)


def transitions(trials: pd.DataFrame, groups: Integers) -> Iterator[Transition]:
    """The outcomes of each group of rows, which must be one method's on one setting."""
    budget, used, trial, smallest = (
        table.numbers(trials, column) for column in ("m_budget", "m", "trial", "m_smallest")
    )
    if (own := np.isnan(budget)).any():
        # A design's own sizing is one budget, even if its size varies a little with the seed.
        sizes = pd.Series(np.where(own, used, np.nan)).groupby(groups).transform("mean")
        budget = np.where(own, sizes, budget)
    success = table.scores(trials, "success", table.RATE) > 0
    infeasible = (trials["status"] == "infeasible").to_numpy()
    for at in table.members(groups):
        yield Transition(budget[at], used[at], trial[at], success[at], infeasible[at], smallest[at])


def estimate_of(row: "Mapping[Any, Any] | pd.Series[Any]", name: str = "m50") -> Estimate:
    """A quantity and its interval, from a row of ``thresholds`` or of ``summarize``."""
    return Estimate(*(float(row[name + end]) for end in _ENDS))


def pooled_ratio(
    own: pd.DataFrame, baseline: pd.DataFrame, level: str = "m50"
) -> tuple[Estimate, list[Estimate]]:
    """The geometric mean of one method's threshold over another's, and each setting's ratio.

    The arguments are the two methods' rows of ``thresholds``. Settings that only one has, or at
    which neither has a threshold nor a clear lead, are left out. If a remaining ratio is
    only a bound, so is the mean.
    """
    keys = [
        column
        for column in table.setting_columns(own)
        if column in rows.SETTING or (own[column].notna().any() and baseline[column].notna().any())
    ]
    ends = [level + end for end in _ENDS]
    both = own[keys + ends].merge(baseline[keys + ends], on=keys)
    ratios = []
    # Settings that differ only in noise or in an option share their signals.
    by_signals: dict[tuple[object, ...], list[Estimate]] = {}
    signals = both[table.present(both, ["signal", "n", "k"])].to_numpy().tolist()
    for shared, pair in zip(signals, both.iloc[:, len(keys) :].to_numpy().tolist(), strict=True):
        ratio = intervals.ratio(Estimate(*pair[:3]), Estimate(*pair[3:]))
        if not (math.isnan(pair[0]) and math.isnan(pair[3]) and ratio.low <= 1 <= ratio.high):
            ratios.append(ratio)
            by_signals.setdefault(tuple(shared), []).append(intervals.log(ratio))
    if not ratios:
        return intervals.exp(intervals.UNKNOWN), []
    sums = [
        intervals.weighted_sum([1.0] * len(logs), logs, independent=False)
        for logs in by_signals.values()
    ]
    return intervals.exp(intervals.weighted_sum([1 / len(ratios)] * len(sums), sums)), ratios


def _note(transition: Transition, m50: Estimate, m90: Estimate) -> str:
    if not transition.sizes.size:
        return "infeasible"
    notes = []
    if not transition.successes.any():
        notes.append("never")
    elif transition.successes.sum() == transition.trials.sum():
        notes.append("always")
    elif transition.sizes.size > 1:
        starts_at = transition.successes[0] / transition.trials[0]
        if starts_at >= 0.5 and not m50.value > transition.sizes[0]:
            notes.append("above 50% from the start")
        if math.isnan(m90.value) and math.isinf(m90.high):
            levels_off = transition.levels_off(LEVELS["m90"])
            missed = 50 if math.isnan(m50.value) and not notes else 90
            notes.append("levels off" if levels_off else f"{missed}% not reached")
    if transition.rising < transition.sizes.size:
        notes.append("falls again")
    if any(transition.gap_at(estimate.value) for estimate in (m50, m90)):
        notes.append("few feasible sizes")
    if transition.sizes.size == 1:
        notes.append("one size")
    return "; ".join(notes)
