"""Rank the methods of an experiment, using only the trials that they share."""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csbench._analysis.experiment import ExperimentResults, Record, across_sweeps
from csbench._analysis.head_to_head import HeadToHead
from csbench._stats import intervals, repeats, table
from csbench._stats.intervals import CONFIDENCE, UNKNOWN, Estimate
from csbench._stats.summary import estimates
from csbench._stats.thresholds import CurveNote, estimate_of
from csbench._store.axes import NOISE_KEYS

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
    #: What is unusual about its success curve.
    notes: list[CurveNote] = field(default_factory=list)
    #: The options that it alone sweeps, over whose values its score is pooled.
    pooled_over: list[str] = field(default_factory=list)
    #: Shared by those that no test tells from the first of them. None if it is not ranked.
    rank: int | None = None


@dataclass
class Ranking:
    #: The values of the dimensions at which it is taken; empty if it pools them.
    setting: Record
    standings: list[Standing]
    #: Each winner and loser of a test.
    wins: set[tuple[str, str]]
    #: The paired tests on its cells or, in a ranking by M50, on the whole experiment.
    tests: HeadToHead
    #: The settings of the cells that a ranking by a metric covers.
    cells: list[Record] = field(default_factory=list)
    #: Where the time and the size are read, if that is not in all of them.
    timed_at: Record = field(default_factory=dict)

    @property
    def ranked(self) -> list[Standing]:
        return [standing for standing in self.standings if standing.rank]

    @property
    def leaders(self) -> list[str]:
        """The first in rank, and all that no test puts behind it."""
        labels = [standing.label for standing in self.ranked]
        return [label for label in labels if (labels[0], label) not in self.wins]

    def find(self, label: str) -> Standing:
        return next(standing for standing in self.standings if standing.label == label)

    def score_ratio(self, label: str, other: str) -> Estimate:
        return intervals.ratio(self.find(label).score, self.find(other).score)


def rankings(experiment: ExperimentResults, tests: HeadToHead) -> list[Ranking]:
    """The main ranking, then any others."""
    if not experiment.by_threshold:
        return list(_by_metric(experiment, tests))
    times = experiment.working_times.drop(columns="trials")
    keys = [*experiment.setting, "method"]
    smallest = experiment.summary.dropna(subset="m").sort_values("m").drop_duplicates(keys)
    enough = smallest.loc[smallest["success"] >= 0.5, [*keys, "m"]]
    found = experiment.thresholds.merge(times, how="left").merge(enough, how="left")
    found = across_sweeps(found, experiment.dimensions)
    groups = found.groupby(["experiment", *experiment.dimensions], dropna=False)
    each = [_by_threshold(experiment, table.records(rows), tests) for _, rows in groups]
    main = _leading(each, only_noise_varies=set(experiment.dimensions) <= set(NOISE_KEYS))
    return [main, *(ranking for ranking in each if ranking is not main)]


def _leading(each: list[Ranking], *, only_noise_varies: bool) -> Ranking:
    """The ranking that leads the report, out of all settings in rising order.

    It is among those that the most methods ran at. Of these it is the largest problem, or else the
    middle level of noise, because the quietest level says the least about noise.
    """

    def fullness(ranking: Ranking) -> tuple[int, bool]:
        return sum(standing.comparable for standing in ranking.standings), bool(ranking.ranked)

    most = max(map(fullness, each))
    fullest = [ranking for ranking in each if fullness(ranking) == most]
    return fullest[len(fullest) // 2] if only_noise_varies else fullest[-1]


def _by_threshold(
    experiment: ExperimentResults, rows: list[dict[str, Any]], tests: HeadToHead
) -> Ranking:
    standings = {
        row["method"]: Standing(
            row["method"],
            estimate_of(row, "m50", least=1),
            estimate_of(row, "decode_s", least=0),
            m90=estimate_of(row, "m90", least=1),
            used=estimate_of(row, "m").value,
            notes=row["notes"],
        )
        for row in rows
    }
    if experiment.dimensions:
        wins = _lower_thresholds({label: each.score for label, each in standings.items()})
    else:
        wins = tests.wins("m50", "success")
    for label in experiment.methods:
        standings.setdefault(label, Standing(label, comparable=False))

    def size(standing: Standing) -> float:
        """M50, or else the best upper bound on it."""
        bounds = [standing.score.value, standing.used, standing.score.high, math.inf]
        return next(bound for bound in bounds if not math.isnan(bound))

    setting = {column: rows[0][column] for column in experiment.dimensions}
    return Ranking(setting, _ranked(experiment, list(standings.values()), size, wins), wins, tests)


def _lower_thresholds(scores: Mapping[str, Estimate]) -> set[tuple[str, str]]:
    """The pairs whose first has the lower threshold at one setting, corrected for all pairs."""
    pairs = list(itertools.combinations(scores, 2))
    logs = [intervals.log(intervals.ratio(scores[a], scores[b])) for a, b in pairs]
    adjusted = intervals.holm([intervals.p_value(log) for log in logs])
    return {
        (a, b) if log.high < 0 else (b, a)
        for (a, b), log, p in zip(pairs, logs, adjusted, strict=True)
        if p <= 1 - CONFIDENCE
    }


def _ranked(
    experiment: ExperimentResults,
    standings: list[Standing],
    cost: Callable[[Standing], float],
    wins: set[tuple[str, str]],
) -> list[Standing]:
    """The standings in order, with a rank for each that competes and has a finite cost."""

    def competes(standing: Standing) -> bool:
        return standing.comparable and math.isfinite(cost(standing))

    def merit(standing: Standing) -> tuple[float, float]:
        return cost(standing), standing.time.value if experiment.times_compare else 0.0

    order = sorted(filter(competes, standings), key=merit)
    order += [standing for standing in standings if not competes(standing)]
    head = None
    entrants = [s for s in order if competes(s) and experiment.methods[s.label].ranked]
    for place, standing in enumerate(entrants, 1):
        if head is None or (head.label, standing.label) in wins:
            head = standing
            standing.rank = place
        standing.rank = head.rank
    return order


def _by_metric(experiment: ExperimentResults, tests: HeadToHead) -> Iterator[Ranking]:
    """A ranking over all the cells that the methods share, then one in each, if they are few."""
    trials = experiment.observations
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

    yield over(shared)
    pairs = math.comb(len(experiment.methods), 2)
    if 1 < len(settings) <= _MOST_CELLS and 0 < pairs * len(settings) <= _MOST_TESTS:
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

    wins = tests.wins(metric.column)
    timed_at = {column: size for column, size in largest.items() if met[column].nunique() > 1}
    return Ranking({}, _ranked(experiment, standings, cost, wins), wins, tests, timed_at=timed_at)


def _pooled(trials: pd.DataFrame, column: str, kind: table.MetricKind) -> Estimate:
    """A score over several cells, whose interval allows for the signals that they reuse."""
    if trials.empty:
        return UNKNOWN
    values, units = table.scores(trials, column, kind), repeats.units(trials)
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


def as_table(chosen: Iterable[tuple[ExperimentResults, Ranking]]) -> pd.DataFrame:
    """A row for each method of each ranking."""
    estimated = [name + end for name in ("score", "decode_s") for end in ("", "_low", "_high")]
    columns = ["method", "rank", "quantity", *estimated, "m", "design", "decoder", "experiment"]
    rows = []
    for experiment, ranking in chosen:
        quantity = "m50" if experiment.by_threshold else experiment.shown[0].column
        for each in ranking.standings:
            method = experiment.methods[each.label]
            used = math.nan if experiment.by_threshold else each.used
            values = [each.label, each.rank, quantity, *each.score, *each.time, used]
            values += [method.design.name, method.decoder.name, experiment.record.name]
            rows.append(dict(zip(columns, values, strict=True)) | dict(ranking.setting))
    found = pd.DataFrame(rows, columns=None if rows else columns).astype({"rank": "Int64"})
    return found.assign(decode_s_low=found["decode_s_low"].clip(lower=0))
