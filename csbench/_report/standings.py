"""Order the methods of an experiment, on nothing but what they share."""

import itertools
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csbench._report import points, words
from csbench._report.pairs import Duels
from csbench._report.points import M50, M90, TIME
from csbench._report.study import NOISE, Study
from csbench._stats import intervals, table
from csbench._stats.intervals import CONFIDENCE, UNKNOWN, Estimate
from csbench._stats.summary import estimates

#: Each cell has a ranking of its own up to this many cells, and this many pairs in them all.
_MOST_CELLS, _MOST_TESTS = 16, 5000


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
    #: The median number of measurements used. In a ranking by M50, the fewest that were tried,
    #: if those were already enough.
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
    #: Whether a test puts one label ahead of another.
    beats: Callable[[str, str], bool]
    #: The cells that it covers, as in ``over 6 shared cells``, if the experiment has several.
    extent: str = ""
    #: Where the time and the size are read, if that is not in all of them.
    timed_at: points.Record = field(default_factory=dict)
    #: The tests on the pooled cells.
    duels: Duels | None = None

    @property
    def ranked(self) -> list[Standing]:
        return [standing for standing in self.standings if standing.rank]

    @property
    def leaders(self) -> list[str]:
        """The first in rank, and all that no test puts behind it."""
        labels = [standing.label for standing in self.ranked]
        return [label for label in labels if not self.beats(labels[0], label)]

    def find(self, label: str) -> Standing:
        return next(standing for standing in self.standings if standing.label == label)


def boards(study: Study, duels: Duels) -> list[Board]:
    """The main ranking, then any others."""
    if not study.by_threshold:
        return list(_by_metric(study, duels))
    times = study.working_times.drop(columns="trials")
    smallest = study.summary.dropna(subset="m").sort_values("m")
    smallest = smallest.drop_duplicates([*study.setting, "method"])
    enough = smallest.loc[smallest["success"] >= 0.5, [*study.setting, "method", "m"]]
    found = study.thresholds.merge(times, how="left").merge(enough, how="left")
    found = points.across_sweeps(found, study.dimensions)
    groups = found.groupby(["experiment", *study.dimensions], dropna=False)
    each = [_by_threshold(study, points.records(rows), duels) for _, rows in groups]
    # The main one is among those that the most methods ran at: the largest problem, or the middle
    # level of noise, since the least noise says least about it.
    merits = [(sum(s.comparable for s in board.standings), bool(board.ranked)) for board in each]
    fullest = [board for board, merit in zip(each, merits, strict=True) if merit == max(merits)]
    main = fullest[len(fullest) // 2 if set(study.dimensions) <= set(NOISE) else -1]
    return [main, *(board for board in each if board is not main)]


def _by_threshold(study: Study, rows: list[dict[str, object]], duels: Duels) -> Board:
    standings = {
        str(row["method"]): Standing(
            str(row["method"]),
            M50.read(row),
            TIME.read(row),
            m90=M90.read(row),
            used=points.USED.read(row).value,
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
        bounds = [standing.score.value, standing.used, standing.score.high, math.inf]
        return next(bound for bound in bounds if not math.isnan(bound))

    setting = {column: rows[0][column] for column in study.dimensions}
    return Board(setting, _ranked(study, list(standings.values()), size, beats), beats)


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

    order = sorted(filter(competes, standings), key=lambda s: (cost(s), s.time.value))
    order += [standing for standing in standings if not competes(standing)]
    head = None
    entrants = [s for s in order if competes(s) and study.methods[s.label].ranked]
    for place, standing in enumerate(entrants, 1):
        if head is None or beats(head.label, standing.label):
            head = standing
            standing.rank = place
        standing.rank = head.rank
    return order


def _by_metric(study: Study, duels: Duels) -> Iterator[Board]:
    """A ranking over all the cells that the methods share, then one in each, if they are few."""
    trials = study.trials
    # An option that only some methods sweep does not keep them from meeting the others.
    keys = [c for c in study.setting if "." not in c or trials[c].notna().all()] + ["m_budget"]
    cell, first = table.group(trials, keys)
    cells_of = {label: set(cell[at].tolist()) for label, at in study.rows_of.items()}
    shared = cells_of[study.baseline]
    for label in sorted(study.methods, key=lambda label: -len(cells_of[label])):
        if study.methods[label].ranked:
            shared = shared & cells_of[label] or shared

    heads = study.with_grid_keys(trials[keys].iloc[first]).assign(cell=range(len(first)))
    columns = [column for column in study.varied if column in heads]
    settings = {
        head["cell"]: {column: head[column] for column in columns}
        for head in points.records(heads.sort_values(columns))
    }

    def board(chosen: set[int]) -> Board:
        inside = np.isin(cell, list(chosen))
        present = {label for label in study.methods if chosen <= cells_of[label]}
        tests = duels if inside.all() else Duels(study, trials[inside])
        place = words.setting(settings[min(chosen)])
        extent = (
            f"over {len(chosen):,} shared cells" if len(chosen) > 1 else place and f"at {place}"
        )
        return replace(_on_cells(study, inside, present, tests), extent=extent)

    yield board(shared)
    pairs = math.comb(len(study.methods), 2)
    if 1 < len(settings) <= _MOST_CELLS and 0 < pairs * len(settings) <= _MOST_TESTS:
        for number, setting in settings.items():
            yield replace(board({number}), setting=setting)


def _on_cells(study: Study, inside: NDArray[np.bool_], present: set[str], duels: Duels) -> Board:
    """Rank the methods that are ``present`` in all the cells of the rows ``inside``."""
    trials, metric = study.trials, study.shown[0]
    kind = table.MetricKind(metric.kind, metric.better)
    sizes = ["n"] if "k_per_m" in study.record.grid else ["n", "k"]
    met = trials.loc[inside, sizes].drop_duplicates()
    largest = dict(zip(sizes, max(met.itertuples(index=False)), strict=True))
    timed = (trials[sizes] == pd.Series(largest)).all(axis=1).to_numpy()

    standings, finished = [], set()
    for label in study.methods:
        at = study.rows_of[label]
        if label not in present:
            standings.append(Standing(label, UNKNOWN, UNKNOWN, False, note="ran on other cells"))
            continue
        own, top = trials.iloc[at[inside[at]]], trials.iloc[at[inside[at] & timed[at]]]
        swept = [
            c for c in study.setting if trials[c].hasnans and "." in c and own[c].nunique() > 1
        ]
        standing = Standing(
            label,
            _pooled(own, metric.column, kind),
            _pooled(top[top["status"] != "infeasible"], "decode_s", table.COST),
            works=metric.column != "success" or 2 * top["success"].sum() >= len(top),
            used=top["m"].astype(float).median() if top["m"].count() else math.nan,
            note=f"pooled over {words.series(swept)}" if swept else "",
        )
        standings.append(standing)
        if (own["status"] == "ok").any():
            finished.add(label)

    def cost(standing: Standing) -> float:
        loss = standing.score.value * (-1 if metric.better == "higher" else 1)
        # A perfect score can be infinite, and is still ranked.
        return max(loss, -sys.float_info.max) if standing.label in finished else math.inf

    def beats(a: str, b: str) -> bool:
        return duels.beats(a, b, metric.column)

    timed_at = {column: size for column, size in largest.items() if met[column].nunique() > 1}
    return Board({}, _ranked(study, standings, cost, beats), beats, "", timed_at, duels)


def _pooled(trials: pd.DataFrame, column: str, kind: table.MetricKind) -> Estimate:
    """A score over several cells, whose interval allows for the signals that they reuse."""
    if trials.empty:
        return UNKNOWN
    values, units = table.scores(trials, column, kind), table.group(trials, ["signal_id"])[0]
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
