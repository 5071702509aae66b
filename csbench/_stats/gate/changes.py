"""What got worse, or better, between two runs of a suite."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from csbench._core.errors import InputError, unknown
from csbench._stats import intervals, paired, table
from csbench._stats.gate import drift
from csbench._stats.intervals import CONFIDENCE, Estimate, Floats, Integers
from csbench._stats.paired import Contrast
from csbench._stats.table import MetricKind
from csbench._stats.thresholds import thresholds
from csbench._store.folder import Results
from csbench._store.record import ExperimentRecord

Outcome = Literal["regression", "improvement", "unchanged", "missing"]

#: With fewer signals, no sign test survives the correction for a handful of methods.
_FEW_SIGNALS = 10
#: How the 5% chance of a false regression is shared out, so that the many tests of single cells do
#: not dilute the few that matter most.
_SHARES = {"success": 0.5, "other": 0.25, "cell": 0.25}


@dataclass(frozen=True)
class Gate:
    """What counts as a change."""

    #: A difference in a rate or a fraction, and a relative one in a size or an error.
    tolerance: float = 0.05
    #: A relative difference in time; None leaves clocks aside.
    time_tolerance: float | None = 0.5
    #: The method that times are taken relative to; None for each experiment's baseline.
    reference: str | None = None


@dataclass(frozen=True)
class Change:
    """One quantity of one method, in the new run against the base run."""

    experiment: str
    method: str
    #: A metric's column, ``m``, ``m50`` or ``decode_s``; empty for trials that are missing.
    quantity: str
    #: The cell or the setting in words; empty for all of them together.
    where: str
    #: New minus base if ``is_difference``, and otherwise new over base.
    effect: Estimate = intervals.UNKNOWN
    is_difference: bool = False
    #: Corrected for the number of tests, once the comparison is complete.
    p: float = 1.0
    outcome: Outcome = "unchanged"


@dataclass(frozen=True)
class Comparison:
    gate: Gate
    #: Each method's overall tests, and those of single cells that found something more.
    changes: list[Change]
    notes: list[str]

    def having(self, *outcomes: Outcome) -> list[Change]:
        return [change for change in self.changes if change.outcome in outcomes]

    @property
    def passed(self) -> bool:
        return not self.having("regression", "missing")


def compare(base: Results, new: Results, gate: Gate) -> Comparison:
    """Test each method of ``base`` against its namesake in ``new``."""
    labels = set(base.trials["method"])
    if not labels:
        raise InputError("the base run has no trials")
    if gate.reference is not None and gate.reference not in labels:
        raise InputError(unknown("reference method", gate.reference, labels))

    before, after = _aligned(base.trials, new.trials)
    kinds = table.metric_kinds(base.trials) | {"m": table.COST, "m50": table.COST}
    experiments = {experiment.name: experiment for experiment in base.record.suite.experiments}
    changes: list[Change] = []
    notes = [
        f"{_named(*key)} is new, and has nothing to be compared with."
        for key in after
        if key not in before
    ]
    for name in dict.fromkeys(experiment for experiment, _ in before):
        if name not in experiments:
            raise InputError(f'the base run has trials of an unknown experiment "{name}"')
        shown = dict.fromkeys(["success", "relative_l2", *experiments[name].show])
        metrics = {column: kinds[column] for column in shown if column in new.trials}
        times = {}
        for method in (label for experiment, label in before if experiment == name):
            if (name, method) not in after:
                changes.append(Change(name, method, "", "", outcome="missing"))
                continue
            runs = _Runs(name, method, before[name, method], after[name, method])
            changes += [*runs.missing(), *runs.changes(metrics, gate.tolerance)]
            notes += runs.notes()
            if (time := runs.time()) is not None:
                times[method] = time
        if gate.time_tolerance is not None:
            changes += _time_changes(experiments[name], times, gate, notes)
    return Comparison(gate, _corrected(changes), list(dict.fromkeys(notes)))


def _named(experiment: str, method: str) -> str:
    return f"{method} in {experiment}" if experiment else method


def _aligned(*runs: pd.DataFrame) -> Iterator[dict[tuple[str, str], pd.DataFrame]]:
    """Each run's trials by experiment and method, with settings and cells numbered alike."""
    both = pd.concat([run.assign(_run=i) for i, run in enumerate(runs)], ignore_index=True)
    settings = table.setting_columns(both)
    both = both.assign(
        _setting=table.group(both, settings)[0],
        _cell=table.group(both, [*settings, "m_budget"])[0],
        _signal=pd.factorize(both["signal_id"])[0],
    )
    for index in range(len(runs)):
        methods = both[both["_run"] == index].groupby(["experiment", "method"], sort=False)
        yield {(str(experiment), str(method)): own for (experiment, method), own in methods}


class _Runs:
    """One method's trials in the two runs, paired by cell and trial number."""

    def __init__(self, experiment: str, method: str, base: pd.DataFrame, new: pd.DataFrame) -> None:
        self.experiment, self.method, self.base, self.new = experiment, method, base, new
        self.searched = paired.searched(base) or paired.searched(new)
        left, right = paired.pairs(base, new, ["_cell", "trial"])
        self.before, self.after = base.iloc[left], new.iloc[right]
        self.signals: Integers = self.before["_signal"].to_numpy()

    def _where(self, trials: pd.DataFrame, row: int, *, budget: bool) -> str:
        columns = [c for c in table.setting_columns(trials) if c not in ("experiment", "signal")]
        columns += ["m_budget"] if budget else []
        return table.describe((column, trials[column].iloc[row]) for column in columns)

    def missing(self) -> Iterator[Change]:
        """The base run's cells, or for a search its settings, that the new run lacks."""
        unit = "_setting" if self.searched else "_cell"
        lost = self.base[~self.base[unit].isin(self.new[unit])].drop_duplicates(unit)
        if len(lost):
            where = self._where(lost, 0, budget=not self.searched)
            if lost["signal"].iloc[0] not in set(self.new["signal"]):
                where = f"signal = {lost['signal'].iloc[0]}, {where}"
            where += f" and {len(lost) - 1} more" if len(lost) > 1 else ""
            yield Change(self.experiment, self.method, "", where, outcome="missing")

    def notes(self) -> Iterator[str]:
        if (self.signals != self.after["_signal"].to_numpy()).any():
            yield "The two runs drew different signals, so only larger changes can be seen."
        if 0 < np.unique(self.signals).size < _FEW_SIGNALS:
            yield f"Under {_FEW_SIGNALS} signals are shared, too few to show most changes."

    def changes(self, metrics: Mapping[str, MetricKind], tolerance: float) -> Iterator[Change]:
        """The tests of all cells together and of each cell, with p-values not yet corrected."""

        def judged(quantity: str, where: str, contrast: Contrast, kind: MetricKind) -> Change:
            outcome = _direction(contrast, kind, tolerance)
            found = (contrast.effect, kind.kind != "value", contrast.p, outcome)
            return Change(self.experiment, self.method, quantity, where, *found)

        if not self.signals.size and not self.searched:
            return
        scopes = [("", np.arange(self.signals.size))] if self.signals.size else []
        cell_of = table.group(self.before, ["_cell"])[0]
        cells = table.members(cell_of)
        if len(cells) > 1 and not self.searched:
            scopes += [(self._where(self.before, int(at[0]), budget=True), at) for at in cells]
        for quantity, kind in metrics.items():
            new, base = (table.scores(run, quantity, kind) for run in (self.after, self.before))
            # Cells that are hopeless in both runs would only water down a change in the others.
            hopeful = np.isin(cell_of, cell_of[(new != kind.worst) | (base != kind.worst)])
            for where, at in scopes:
                at = at[hopeful[at]] if hopeful[at].any() else at
                contrast = paired.metric_contrast(new[at], base[at], self.signals[at], kind)
                if contrast.higher or contrast.lower or not where:
                    yield judged(quantity, where, contrast, kind)

        new, base = (table.numbers(run, "m") for run in (self.after, self.before))
        own_sizing = self.before["m_budget"].isna().to_numpy() & ~np.isnan(new + base)
        for where, at in scopes:
            if (at := at[own_sizing[at]]).size:
                contrast = _sizes(new[at], base[at], self.signals[at])
                if contrast.higher or contrast.lower or not where:
                    yield judged("m", where, contrast, table.COST)

        if self.base["_cell"].nunique() > self.base["_setting"].nunique():
            for where, contrast in self._thresholds():
                yield judged("m50", where, contrast, table.COST)

    def _thresholds(self) -> Iterator[tuple[str, Contrast]]:
        new, base = thresholds(self.new), thresholds(self.base)
        if not (overall := paired.threshold_contrast(new, base)).units:
            return
        yield "", overall
        for row in range(len(base) if overall.units > 1 else 0):
            if (contrast := paired.threshold_contrast(new, base.iloc[[row]])).units:
                yield self._where(base, row, budget=False), contrast

    def time(self) -> Estimate | None:
        """The log of the new time over the old, by the two runs' own clocks."""
        new, base = (table.scores(run, "decode_s", table.COST) for run in (self.after, self.before))
        contrast = paired.median_ratio(new, base, self.signals)
        return intervals.log(contrast.effect) if contrast.units else None


def _sizes(new: Floats, base: Floats, signals: Integers) -> Contrast:
    """A design's own sizing, which needs no test where it is the same in every trial."""
    contrast = paired.median_ratio(new, base, signals)
    if np.ptp(new) == np.ptp(base) == 0 and new[0] != base[0]:
        ratio = float(new[0] / base[0])
        return contrast._replace(effect=Estimate(ratio, ratio, ratio), p=0.0)
    return contrast


def _direction(contrast: Contrast, kind: MetricKind, tolerance: float) -> Outcome:
    """What a contrast of new against base amounts to, if it proves significant."""
    effect = contrast.effect if kind.kind != "value" else intervals.log(contrast.effect)
    size, least = effect.value, tolerance if kind.kind != "value" else math.log1p(tolerance)
    if math.isnan(size):
        # Only a bound is known, or for values of either sign only which side won.
        size = max(effect.low, 0) + min(effect.high, 0)
        if contrast.effect is intervals.UNKNOWN and contrast.higher != contrast.lower:
            size = math.copysign(math.inf, contrast.higher - contrast.lower)
    if abs(size) <= least + paired.RESOLUTION:
        return "unchanged"
    return "improvement" if (size > 0) == (kind.better == "higher") else "regression"


def _time_changes(
    experiment: ExperimentRecord, times: Mapping[str, Estimate], gate: Gate, notes: list[str]
) -> Iterator[Change]:
    place = f" in {experiment.name}" if experiment.name else ""
    if len(times) < 2:
        notes.append(f"Time is not judged{place}: that takes a second method as a reference.")
        return
    wanted = next(
        (label for label in (gate.reference, experiment.baseline) if label in times), None
    )
    reference = next(iter(times)) if wanted is None else wanted
    margin = math.log1p(gate.time_tolerance or 0.0)
    relative, moved = drift.relative_times(times, reference, margin)
    notes.append(
        f"The time of the reference {reference} itself changed{place}, so times are relative to "
        "the median of the other methods."
        if moved
        else f"Times{place} are relative to {reference}, whose clock ran at "
        f"{math.exp(times[reference].value):.2f} times that of the base run."
    )
    for method, shift in relative.items():
        p, slower = drift.beyond(shift, margin), shift.value > 0
        outcome: Outcome = "unchanged" if p == 1 else "regression" if slower else "improvement"
        yield Change(
            experiment.name, method, "decode_s", "", intervals.exp(shift), False, p, outcome
        )


def _corrected(changes: Sequence[Change]) -> list[Change]:
    """Keep the outcomes that survive Holm's correction, and the single cells that add to them."""
    result = list(changes)
    families: dict[str, list[int]] = {}
    for index, change in enumerate(changes):
        if change.outcome != "missing" and _moved(change):
            overall = "success" if change.quantity == "success" else "other"
            families.setdefault("cell" if change.where else overall, []).append(index)
    for name, family in families.items():
        # The tests are two-sided, so half of a family's level falls on regressions.
        adjusted = intervals.holm([changes[index].p for index in family]) / (2 * _SHARES[name])
        for index, p in zip(family, adjusted.clip(max=1.0).tolist(), strict=True):
            outcome = changes[index].outcome if p <= 1 - CONFIDENCE else "unchanged"
            result[index] = replace(changes[index], p=p, outcome=outcome)
    said = {(c.experiment, c.method, c.quantity, c.outcome) for c in result if not c.where}
    return [
        c
        for c in result
        if not c.where
        or (
            c.outcome != "unchanged" and (c.experiment, c.method, c.quantity, c.outcome) not in said
        )
    ]


def _moved(change: Change) -> bool:
    """Whether a test had anything to find. With one seed, unchanged code repeats itself exactly."""
    return change.p < 1 or change.effect.value != (0 if change.is_difference else 1)
