"""Order the methods of an experiment, on nothing but what they share."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from csbench._report import points, words
from csbench._report.pairs import Duels
from csbench._report.points import M50, M90, TIME
from csbench._report.study import Study
from csbench._stats import intervals, table
from csbench._stats.intervals import CONFIDENCE, UNKNOWN, Estimate
from csbench._stats.summary import estimates


@dataclass
class Standing:
    label: str
    #: M50, or else the main metric.
    score: Estimate
    time: Estimate
    #: Whether it ran where the others did.
    comparable: bool = True
    #: Whether it recovers at least half of the signals, without which its speed means little.
    works: bool = True
    m90: Estimate = UNKNOWN
    #: The median number of measurements used, where that is not what is ranked.
    used: float = math.nan
    note: str = ""
    #: Shared by those that no test tells from the first of them. None if it is not ranked.
    rank: int | None = None


@dataclass
class Board:
    """One ranking."""

    #: The values of the dimensions at which it is taken; empty if it pools them.
    setting: points.Record
    standings: list[Standing]
    #: How many cells are pooled, and where the time and the size are read.
    cells: int = 1
    timed_at: points.Record = field(default_factory=dict)
    #: The tests on the pooled cells.
    duels: Duels | None = None

    @property
    def ranked(self) -> list[Standing]:
        return [standing for standing in self.standings if standing.rank]

    def find(self, label: str) -> Standing:
        return next(standing for standing in self.standings if standing.label == label)


def boards(study: Study, duels: Duels) -> list[Board]:
    """The main ranking, then any others."""
    if not study.by_threshold:
        return [_by_metric(study, duels)]
    times = study.working_times.drop(columns="trials")
    found = points.across_sweeps(study.thresholds.merge(times, how="left"), study.dimensions)
    groups = found.groupby(["experiment", *study.dimensions], dropna=False)
    each = [_by_threshold(study, points.records(rows), duels) for _, rows in groups]
    # The main one is the last, so commonly the largest, of those that the most methods ran at.
    main = max(
        reversed(each),
        key=lambda board: (sum(s.comparable for s in board.standings), bool(board.ranked)),
    )
    return [main, *(board for board in each if board is not main)]


def _by_threshold(study: Study, rows: list[dict[str, object]], duels: Duels) -> Board:
    standings = {
        str(row["method"]): Standing(
            str(row["method"]),
            M50.read(row),
            TIME.read(row),
            m90=M90.read(row),
            note=str(row["note"]),
        )
        for row in rows
    }
    scores = {label: standing.score for label, standing in standings.items()}
    lower = _lower_thresholds(scores)

    def beats(a: str, b: str) -> bool:
        if study.dimensions:
            return (a, b) in lower
        return duels.beats(a, b, "m50", "success")

    for label in study.methods:
        standings.setdefault(label, Standing(label, UNKNOWN, UNKNOWN, False, note="not run here"))

    def size(standing: Standing) -> float:
        # A method that succeeds at its smallest size is placed at that size, its upper bound.
        value, _, high = standing.score
        return high if math.isnan(value) else value

    setting = {column: rows[0][column] for column in study.dimensions}
    return Board(setting, _ranked(study, list(standings.values()), size, beats))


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
    study: Study,
    standings: list[Standing],
    cost: Callable[[Standing], float],
    beats: Callable[[str, str], bool],
) -> list[Standing]:
    """The standings in order, with a rank for each that competes and has a finite cost."""

    def competes(standing: Standing) -> bool:
        return standing.comparable and math.isfinite(cost(standing))

    order = sorted(standings, key=lambda s: (not competes(s), cost(s) if competes(s) else 0))
    head = None
    entrants = [s for s in order if competes(s) and study.methods[s.label].ranked]
    for place, standing in enumerate(entrants, 1):
        if head is None or beats(head.label, standing.label):
            head = standing
            standing.rank = place
        standing.rank = head.rank
    return order


def _by_metric(study: Study, duels: Duels) -> Board:
    trials, metric = study.trials, study.shown[0]
    # An option that only some methods sweep does not keep them from meeting the others.
    keys = [c for c in study.setting if "." not in c or trials[c].notna().all()]
    cell = table.group(trials, [*keys, "m_budget"])[0]
    rows_of = {str(label): at for label, at in trials.groupby("method").indices.items()}
    cells_of = {label: set(np.unique(cell[rows_of[label]])) for label in study.methods}
    shared = cells_of[study.baseline]
    for label in sorted(cells_of, key=lambda label: -len(cells_of[label])):
        if study.methods[label].ranked:
            shared = shared & cells_of[label] or shared
    inside = np.isin(cell, list(shared))
    n, k = max(trials.loc[inside, ["n", "k"]].drop_duplicates().itertuples(index=False))
    if not inside.all():
        duels = Duels(study, trials[inside])

    standings = []
    for label in study.methods:
        at, comparable = rows_of[label], shared <= cells_of[label]
        own = trials.iloc[at[inside[at]] if comparable else at]
        largest = own[own["n"] == n]
        if "k_per_m" not in study.record.grid:
            largest = largest[largest["k"] == k]
        standings.append(
            Standing(
                label,
                _pooled(own, metric.column, table.MetricKind(metric.kind, metric.better)),
                _pooled(largest[largest["status"] != "infeasible"], "decode_s", table.COST),
                comparable,
                works=metric.column != "success" or 2 * largest["success"].sum() >= len(largest),
                used=largest["m"].astype(float).median() if largest["m"].count() else math.nan,
                note=_note(own, comparable, [c for c in study.setting if c not in keys]),
            )
        )

    def cost(standing: Standing) -> float:
        hopeless = not (trials["status"].iloc[rows_of[standing.label]] == "ok").any()
        sign = -1 if metric.better == "higher" else 1
        return math.inf if hopeless else max(sign * standing.score.value, -np.finfo(float).max)

    order = _ranked(study, standings, cost, lambda a, b: duels.beats(a, b, metric.column))
    sizes = {"n": n} if "k" not in study.dimensions else {"n": n, "k": k}
    timed_at = {column: size for column, size in sizes.items() if study.levels(column) > 1}
    return Board({}, order, len(shared), timed_at, duels)


def _note(own: pd.DataFrame, comparable: bool, sweeps: list[str]) -> str:
    swept = [column for column in sweeps if own[column].nunique() > 1]
    notes = [f"pooled over {words.series(swept)}"] * bool(swept)
    return "; ".join(notes + ["on other cells"] * (not comparable))


def _pooled(trials: pd.DataFrame, column: str, kind: table.MetricKind) -> Estimate:
    """A score over several cells. These reuse their signals, so each trial number counts once."""
    if trials.empty:
        return UNKNOWN
    values, numbers = table.scores(trials, column, kind), table.group(trials, ["trial"])[0]
    each = estimates(values, numbers, kind.kind)[0]
    pooled = "fraction" if kind.kind == "rate" and each.size < values.size else kind.kind
    return Estimate(*(float(end[0]) for end in estimates(each, np.zeros(each.size, int), pooled)))
