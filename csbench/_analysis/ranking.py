"""Rank the methods of an experiment, using only the trials that they share."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csbench._analysis.experiment import ExperimentResults, Record, across_sweeps
from csbench._analysis.head_to_head import HeadToHead
from csbench._analysis.precision import telling_limit
from csbench._analysis.reliability import FailureRate, failure_rates
from csbench._stats import intervals, paired, repeats, table
from csbench._stats.intervals import UNKNOWN, Estimate
from csbench._stats.summary import energies, estimates
from csbench._stats.thresholds import CurveNote, estimate_of
from csbench._store.axes import SWEPT_KEYS, is_noise

#: Each cell has a ranking of its own up to this many cells, and this many pairs in them all.
_MOST_CELLS, _MOST_TESTS = 16, 5000


@dataclass
class Standing:
    """One method's line of a ranking."""

    label: str
    #: M50, or else the main metric.
    score: Estimate = UNKNOWN
    time: Estimate = UNKNOWN
    #: Whether it ran where the others did.
    comparable: bool = True
    #: Whether it recovers at least half of the signals, without which its speed means little.
    works: bool = True
    m90: Estimate = UNKNOWN
    #: The median number of measurements used. In a ranking by M50, the fewest that were tried,
    #: if those were already enough.
    used: float = math.nan
    #: The fewest measurements with which any method could reach 50% success.
    limit: float = math.nan
    #: M50 over that limit, unless only the size of a float sets it.
    to_limit: float = math.nan
    failure_rates: list[FailureRate] = field(default_factory=list)
    #: The median time of the decoder's ``prepare``.
    prepare_s: float = math.nan
    #: The median number of examples that it was trained on.
    trained_on: float = math.nan
    #: Among published results, its decode time over that of the ranking's ``time_unit``.
    relative_time: float = math.nan
    #: What is unusual about its success curve.
    notes: list[CurveNote] = field(default_factory=list)
    #: The options over whose values its score is pooled, where they are too many to rank.
    pooled_over: list[str] = field(default_factory=list)
    #: The methods that are significantly better or, where no test is possible, score better.
    #: None if it is not ranked.
    ahead: list[str] | None = None
    #: What orders the ranked methods: the less, the better.
    cost: float | None = None
    #: Whether its rank rests on tests alone.
    is_tested: bool = False

    @property
    def rank(self) -> int | None:
        return None if self.ahead is None else 1 + len(self.ahead)


@dataclass
class Ranking:
    #: The values of the dimensions at which it is taken; empty if it pools them.
    setting: Record
    standings: list[Standing]
    #: The tests of the score between its methods, corrected for those pairs alone.
    tests: HeadToHead
    #: The tests of score and time on its cells or, in a ranking by M50, on the whole experiment.
    on_trials: HeadToHead
    #: Its place among the experiment's rankings, in rising order of their settings.
    place: int = 0
    #: The settings of the cells that a ranking by a metric covers.
    cells: list[Record] = field(default_factory=list)
    #: Where the time and the size are read, if that is not in all of them.
    timed_at: Record = field(default_factory=dict)
    #: The published method that times are relative to, where some methods were run here.
    time_unit: str = ""

    @property
    def ranked(self) -> list[Standing]:
        return [standing for standing in self.standings if standing.rank]

    @property
    def leaders(self) -> list[str]:
        """The one with the best score, and all that a test cannot tell from it."""
        labels, score = [s.label for s in self.ranked], self.tests.experiment.ranked_by
        return labels[:1] + [
            label
            for label in labels[1:]
            if self.tests.is_tested(labels[0], label, score)
            and not self.tests.beats(labels[0], label, score)
        ]

    @property
    def untested(self) -> list[str]:
        """Those that no test can compare with the one that has the best score."""
        labels, score = [s.label for s in self.ranked], self.tests.experiment.ranked_by
        return [label for label in labels[1:] if not self.tests.is_tested(labels[0], label, score)]

    def find(self, label: str) -> Standing:
        return next(standing for standing in self.standings if standing.label == label)

    def score_ratio(self, label: str, other: str) -> Estimate:
        return intervals.ratio(self.find(label).score, self.find(other).score)


def rankings(tests: HeadToHead, suite: Sequence[ExperimentResults]) -> list[Ranking]:
    """The main ranking of one experiment of the ``suite``, then any others."""
    experiment = tests.experiment
    found = _by_thresholds(tests, suite) if experiment.by_threshold else list(_by_metric(tests))
    for place, ranking in enumerate(found):
        ranking.place = place
        _add_clocks(experiment, ranking)
    main = _leading(found, set(experiment.dimensions)) if experiment.by_threshold else found[0]
    return [main, *(ranking for ranking in found if ranking is not main)]


def _add_clocks(experiment: ExperimentResults, ranking: Ranking) -> None:
    """Give the standings their time to prepare and, among published methods, a relative time."""
    if experiment.summary["prepare_s"].count():
        for standing in ranking.standings:
            cells = experiment.cells_at(standing.label, {**ranking.setting, **ranking.timed_at})
            standing.prepare_s = pd.Series([cell["prepare_s"] for cell in cells]).median()
            standing.trained_on = pd.Series([cell["trained_on"] for cell in cells]).median()
    units = [s for s in ranking.standings if s.label in experiment.published]
    units = [s for s in units if 0 < s.time.value < math.inf]
    if units and not experiment.times_compare:
        unit = next((s for s in units if s.label == experiment.reference), units[0])
        ranking.time_unit = unit.label
        for standing in ranking.standings:
            time = standing.time.value * experiment.to_published_clock[standing.label]
            standing.relative_time = time / unit.time.value


def _by_thresholds(tests: HeadToHead, suite: Sequence[ExperimentResults]) -> list[Ranking]:
    experiment = tests.experiment
    times = experiment.working_times.drop(columns=["trials", "m50"])
    keys = [*experiment.setting, "method"]
    smallest = experiment.summary.dropna(subset="m").sort_values("m").drop_duplicates(keys)
    enough = smallest.loc[smallest["success"] >= 0.5, [*keys, "m"]]
    found = experiment.thresholds.merge(times, how="left").merge(enough, how="left")
    signals = experiment.observations.groupby(keys, dropna=False)["trial"].nunique()
    found = found.merge(signals.rename("signals").reset_index(), how="left")
    found = across_sweeps(found, experiment.dimensions)
    groups = found.groupby(["experiment", *experiment.dimensions], dropna=False)
    return [_by_threshold(table.records(rows), tests, suite) for _, rows in groups]


def _leading(each: list[Ranking], dimensions: set[str]) -> Ranking:
    """The ranking that leads the report, out of all settings in rising order.

    It is among those that the most methods ran at. Of these it is the largest problem. Where only
    noise varies it is the middle level, since the quietest says the least about noise. Where only
    an assumption varies it is the lowest, since the true value says nothing about a wrong one.
    """

    def fullness(ranking: Ranking) -> tuple[int, bool]:
        return sum(standing.comparable for standing in ranking.standings), bool(ranking.ranked)

    most = max(map(fullness, each))
    fullest = [ranking for ranking in each if fullness(ranking) == most]
    if dimensions <= set(SWEPT_KEYS):
        return fullest[0]
    only_noise_varies = all(column in SWEPT_KEYS or is_noise(column) for column in dimensions)
    return fullest[len(fullest) // 2] if only_noise_varies else fullest[-1]


def _by_threshold(
    rows: list[dict[str, Any]], tests: HeadToHead, suite: Sequence[ExperimentResults]
) -> Ranking:
    experiment = tests.experiment
    standings = {
        row["method"]: Standing(
            row["method"],
            estimate_of(row, "m50", least=1),
            estimate_of(row, "decode_s", least=0),
            m90=estimate_of(row, "m90", least=1),
            used=estimate_of(row, "m").value,
            limit=row["m_limit"],
            to_limit=row["m50"] / telling_limit(row),
            failure_rates=failure_rates(experiment, row, suite),
            notes=row["notes"],
        )
        for row in rows
    }
    m50 = {label: standings[label].score for label in experiment.rivals if label in standings}
    signals = {row["method"]: row["signals"] for row in rows}
    here = HeadToHead(
        experiment, tests.trials, paired.threshold_tests(experiment.record.name, m50, signals)
    )
    for label in experiment.methods:
        standings.setdefault(label, Standing(label, comparable=False))

    def size(standing: Standing) -> float:
        """M50, or else the best upper bound on it."""
        bounds = [standing.score.value, standing.used, standing.score.high, math.inf]
        return next(bound for bound in bounds if not math.isnan(bound))

    setting = {column: rows[0][column] for column in experiment.dimensions}
    return Ranking(setting, _ranked(here, list(standings.values()), size), here, tests)


def _ranked(
    tests: HeadToHead, standings: list[Standing], cost: Callable[[Standing], float]
) -> list[Standing]:
    """The standings in order, with a rank for each that competes and has a finite cost.

    Where two have no test, their scores decide, except that a method with no test at all never
    counts against one that has some. So a weak entry neither ties the others nor moves them.
    """
    experiment, score = tests.experiment, tests.experiment.ranked_by

    def competes(standing: Standing) -> bool:
        return standing.comparable and math.isfinite(cost(standing))

    def merit(standing: Standing) -> tuple[float, float]:
        return cost(standing), standing.time.value if experiment.times_compare else 0.0

    order = sorted(filter(competes, standings), key=merit)
    order += [standing for standing in standings if not competes(standing)]
    costs = {s.label: cost(s) for s in order if competes(s) and experiment.methods[s.label].ranked}
    tested = {a: {b for b in costs if tests.is_tested(a, b, score)} for a in costs}
    for standing in order:
        if (own := standing.label) in costs:
            by_score = [
                other
                for other in costs
                if costs[other] < costs[own]
                and other not in tested[own]
                and (tested[other] or not tested[own])
            ]
            standing.ahead = [other for other in costs if tests.beats(other, own, score)] + by_score
            standing.cost = costs[own]
            standing.is_tested = bool(tested[own]) and not by_score
    return order


def _by_metric(tests: HeadToHead) -> Iterator[Ranking]:
    """A ranking over all the cells that the methods share, then one in each, if they are few."""
    experiment, trials = tests.experiment, tests.experiment.observations
    # An option that only some methods sweep does not keep them from meeting the others.
    keys = [c for c in experiment.setting if "." not in c or trials[c].notna().all()] + ["m_budget"]
    cell, first = table.group(trials, keys)
    cells_of = {
        label: set(cell[at].tolist()) for label, at in trials.groupby("method").indices.items()
    }
    shared = cells_of[experiment.baseline]
    for label in sorted(experiment.methods, key=lambda label: -len(cells_of[label])):
        if experiment.methods[label].ranked:
            # A method that has none of these cells is left out of the ranking.
            shared = (shared & cells_of[label]) or shared

    heads = experiment.with_grid_keys(trials[keys].iloc[first]).assign(cell=range(len(first)))
    columns = [column for column in experiment.varied if column in heads]
    settings = {
        head["cell"]: {column: head[column] for column in columns}
        for head in table.records(heads.sort_values(columns))
    }

    def over(chosen: set[int]) -> Ranking:
        inside = np.isin(cell, list(chosen))
        present = {label for label in experiment.methods if chosen <= cells_of[label]}
        there = tests if inside.all() else HeadToHead(experiment, trials[inside])
        cells: list[Record] = [settings[number] for number in sorted(chosen)]
        return replace(_on_cells(experiment, inside, present, there), cells=cells)

    pairs = math.comb(len(experiment.methods), 2)
    are_few = 1 < len(settings) <= _MOST_CELLS and 0 < pairs * len(settings) <= _MOST_TESTS
    # A failure rate pooled over several margins would be that of none of them.
    if not (are_few and experiment.by_own_m50):
        yield over(shared)
    if are_few:
        for number, setting in settings.items():
            yield replace(over({number}), setting=setting)


def _on_cells(
    experiment: ExperimentResults, inside: NDArray[np.bool_], present: set[str], tests: HeadToHead
) -> Ranking:
    """Rank the methods that are ``present`` in all the cells of the rows ``inside``."""
    trials, metric = experiment.observations, experiment.shown[0]
    rows_of = trials.groupby("method").indices
    sizes = ["n"] if "k_per_m" in experiment.record.grid else ["n", "k"]
    met = trials.loc[inside, sizes].drop_duplicates()
    largest = dict(zip(sizes, max(met.itertuples(index=False)), strict=True))
    timed = (trials[sizes] == pd.Series(largest)).all(axis=1).to_numpy()

    standings, finished = [], set()
    for label in experiment.methods:
        at = np.asarray(rows_of[label])
        if label not in present:
            standings.append(Standing(label, comparable=False))
            continue
        own, top = trials.iloc[at[inside[at]]], trials.iloc[at[inside[at] & timed[at]]]
        swept = [
            c for c in experiment.setting if trials[c].hasnans and "." in c and own[c].nunique() > 1
        ]
        standing = Standing(
            label,
            _pooled(own, metric.column, experiment.kinds[metric.column]),
            _pooled(top[top["status"] != "infeasible"], "decode_s", table.COST),
            works=metric.column != "success" or 2 * top["success"].sum() >= len(top),
            used=top["m"].astype(float).median() if top["m"].count() else math.nan,
            pooled_over=swept,
        )
        standings.append(standing)
        if (own["status"] == "ok").any():
            finished.add(label)

    def cost(standing: Standing) -> float:
        loss = standing.score.value * (-1 if metric.better == "higher" else 1)
        # A perfect score can be infinite, and is still ranked.
        return max(loss, -sys.float_info.max) if standing.label in finished else math.inf

    pairs = tests.table[tests.table["quantity"] == metric.column]
    pairs = pairs[pairs["a"].isin(present) & pairs["b"].isin(present)]
    here = HeadToHead(experiment, tests.trials, paired.decide(pairs))
    timed_at = {column: size for column, size in largest.items() if met[column].nunique() > 1}
    return Ranking({}, _ranked(here, standings, cost), here, tests, timed_at=timed_at)


def _pooled(trials: pd.DataFrame, column: str, kind: table.MetricKind) -> Estimate:
    """A score over several cells, whose interval allows for the signals that they reuse."""
    if trials.empty:
        return UNKNOWN
    values, units = table.scores(trials, column, kind), repeats.units(trials)
    if kind.is_energy_ratio:
        ends = intervals.energy_ratios(values, energies(trials), np.zeros_like(units), units)
        return Estimate(*(float(end[0]) for end in ends))
    uses = np.bincount(units)
    if uses.min() < uses.max():
        if kind.kind != "value":
            # Kish's effective size, as if all the trials of one signal came out alike.
            size, mean = values.size**2 / float(uses @ uses), float(values.mean())
            return Estimate(mean, *map(float, intervals.wilson(mean * size, size)))
        units = table.group(trials, ["trial"])[0]
    each = estimates(values, units, kind.kind)[0]
    pooled = "fraction" if kind.kind == "rate" and each.size < values.size else kind.kind
    return Estimate(*(float(end[0]) for end in estimates(each, np.zeros(each.size, int), pooled)))
