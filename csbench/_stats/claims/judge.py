"""From a claim's estimates to holds, does not hold or undecided."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from csbench._errors import InputError, explain
from csbench._stats import repeats
from csbench._stats.claims import evidence
from csbench._stats.claims.claim import THRESHOLDS, Claim, Selection, locate
from csbench._stats.intervals import CONFIDENCE, UNKNOWN, Estimate
from csbench._store import rows
from csbench._store.folder import Results
from csbench._store.record import MetricRecord

Outcome = Literal["holds", "does not hold", "undecided"]

#: The fewest signals without an exception that put the rate of exceptions below 10%.
LEAST_FOR_EVERY = 29
#: A ratio of whole numbers that equals its bound may miss it by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Subject:
    """What one side of a claim measures, with the names that the claim left out filled in."""

    experiment: str
    method: str
    quantity: str
    #: The metric behind the quantity, if it is one.
    metric: MetricRecord | None


@dataclass(frozen=True)
class Judgement:
    """What a run says of a claim."""

    claim: Claim
    outcome: Outcome
    #: The estimate and its interval in the cell that decided, or came closest to the bounds. The
    #: value is NaN where the data give only a bound, and an unbounded end is infinite. For a claim
    #: on every trial, they are the most extreme value, the least and the greatest.
    value: float = UNKNOWN.value
    low: float = UNKNOWN.low
    high: float = UNKNOWN.high
    #: What the run lacks, if the claim could not be judged at all.
    lacking: str = ""
    subject: Subject | None = None
    #: What ``ratio_to`` divides by.
    divisor: Subject | None = None
    confidence: float = CONFIDENCE
    #: The settings of that cell, and those in which the divisor's cell differs.
    cell: dict[str, Any] = field(default_factory=dict)
    divisor_cell: dict[str, Any] = field(default_factory=dict)
    #: The distinct trials behind the estimate, and for a claim on every trial their signals.
    trials: int = 0
    signals: int = 0
    #: How many cells the claim is about, and how many of them (or of the trials) do not meet it.
    cells: int = 1
    unmet: int = 0
    #: Whether the estimate is outside the bounds, but not beyond the claim's margin.
    within_margin: bool = False
    #: The trials that gave no answer, by status, and how many were run in all.
    unfinished: dict[str, int] = field(default_factory=dict)
    attempted: int = 0
    #: The same test on the claim's control, where it ought to fail.
    control: "Judgement | None" = None


def judge(results: Results) -> list[Judgement]:
    """The judgement of each of a run's claims, in the suite's order.

    A claim about a method that the run left out is left out too. It stays in the record, since
    another run that is merged with this one may have that method.
    """
    judgements = []
    for number, stored in enumerate(results.record.suite.claims, 1):
        try:
            claim = Claim.model_validate(stored)
        except ValidationError as error:
            reason = explain(error, "key", Claim.model_fields)
            raise InputError(f"stored claim {number} is damaged: {reason}") from None
        if _was_run(claim, results) and _was_run(claim.reference() or claim, results):
            found = _with_control(_judge(claim, results), results)
            judgements.append(replace(found, outcome="undecided") if claim.inconclusive else found)
    return judgements


def _was_run(selection: Selection, results: Results) -> bool:
    return any(
        selection.experiment in (None, experiment.name)
        and (selection.method == method.label if selection.method else not method.added)
        for experiment in results.record.suite.experiments
        for method in experiment.methods
    )


def _with_control(judgement: Judgement, results: Results) -> Judgement:
    """A test that its control passes too cannot tell a true claim from a false one."""
    if (on_control := judgement.claim.on_control()) is None:
        return judgement
    control = Judgement(on_control, "undecided", lacking="it was left out of this run")
    if _was_run(on_control, results):
        control = _judge(on_control, results)
    # A control that fails only because it gave no answer has shown nothing about the test.
    has_failed = control.outcome == "does not hold" and not control.unfinished
    if judgement.outcome == "holds" and not has_failed:
        return replace(judgement, outcome="undecided", control=control)
    return replace(judgement, control=control)


def _judge(claim: Claim, results: Results) -> Judgement:
    """A run that lacks what the claim needs leaves it undecided."""
    try:
        test = _on_every_trial if claim.statistic == "every" else _on_intervals
        judgement, trials = test(claim, results)
    except InputError as error:
        return Judgement(claim, "undecided", lacking=str(error))
    if claim.quantity in THRESHOLDS:
        # A search meets infeasible budgets on its way up, which is no fault.
        trials = trials[trials["status"] != "infeasible"]
    counts = trials["status"].value_counts().drop("ok", errors="ignore")
    reference = claim.reference()
    return replace(
        judgement,
        subject=_subject(claim, results),
        divisor=_subject(reference, results) if reference else None,
        unfinished={str(status): int(count) for status, count in counts.items()},
        attempted=len(trials),
    )


def _subject(selection: Selection, results: Results) -> Subject:
    experiment, method = locate(selection, results.record.suite.experiments)
    quantity = selection.quantity or ""
    metrics = {metric.column: metric for metric in experiment.metrics}
    return Subject(experiment.name, method, quantity, metrics.get(rows.metric_column(quantity)))


def _bounds(claim: Claim, margin: float = 0.0) -> tuple[float, float]:
    least = -math.inf if claim.at_least is None else claim.at_least - margin
    most = math.inf if claim.at_most is None else claim.at_most + margin
    return least - abs(least) * _ROUNDING, most + abs(most) * _ROUNDING


def _distance_inside(claim: Claim, low: float, high: float) -> float:
    """How far inside the bounds a range stays; negative if part of it is outside."""
    least, most = _bounds(claim)
    distances = [low - least] if claim.at_least is not None else []
    distances += [most - high] if claim.at_most is not None else []
    return min(map(_known, distances))


def _distance_outside(claim: Claim, estimate: Estimate, margin: float) -> float:
    """How far a whole interval lies outside the bounds; not positive if it touches them."""
    least, most = _bounds(claim, margin)
    return max(_known(least - estimate.high), _known(estimate.low - most))


def _known(distance: float) -> float:
    return -math.inf if math.isnan(distance) else distance


def _on_intervals(claim: Claim, results: Results) -> tuple[Judgement, pd.DataFrame]:
    readings, trials = evidence.readings(claim, results)
    # A claim holds if it does in every cell, which needs no correction. It fails if it does in any
    # one, so those intervals are widened for the number of cells.
    strict = 1 - (1 - CONFIDENCE) / len(readings)
    plain = [reading.at(CONFIDENCE) for reading in readings]
    wide = [reading.at(strict) for reading in readings]
    inside = [_distance_inside(claim, estimate.low, estimate.high) for estimate in plain]
    outside = [_distance_outside(claim, estimate, claim.margin) for estimate in wide]

    outcome: Outcome
    if unmet := sum(distance > 0 for distance in outside):
        outcome, index = "does not hold", int(np.argmax(outside))
        shown, confidence = wide[index], strict
    else:
        index, unmet = int(np.argmin(inside)), sum(distance < 0 for distance in inside)
        outcome = "undecided" if unmet else "holds"
        shown, confidence = plain[index], CONFIDENCE
    judgement = Judgement(
        claim,
        outcome,
        *shown,
        confidence=confidence,
        cell=readings[index].cell,
        divisor_cell=readings[index].divisor_cell,
        trials=readings[index].trials,
        cells=len(readings),
        unmet=unmet,
        within_margin=outcome == "undecided" and _distance_outside(claim, wide[index], 0.0) > 0,
    )
    return judgement, trials


def _on_every_trial(claim: Claim, results: Results) -> tuple[Judgement, pd.DataFrame]:
    trials = evidence.select(claim, results)
    values = evidence.trial_values(trials, claim.quantity)
    if claim.per is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = values / evidence.divisors(trials, claim.per)
    # A trial that did not finish is no counter-example, but it might have been one.
    scored = (trials["status"] == "ok").to_numpy() & ~np.isnan(values)
    if not scored.any():
        raise InputError("no trial finished")
    least, most = _bounds(claim)
    is_exception = scored & ((values < least) | (values > most))
    signals = np.unique(repeats.units(trials)[scored]).size
    low, high = float(values[scored].min()), float(values[scored].max())
    extreme = min(low, high, key=lambda value: _distance_inside(claim, value, value))

    outcome: Outcome = "holds" if scored.all() and signals >= LEAST_FOR_EVERY else "undecided"
    judgement = Judgement(
        claim,
        "does not hold" if is_exception.any() else outcome,
        extreme,
        low,
        high,
        trials=len(repeats.distinct(trials[scored])),
        signals=signals,
        unmet=len(repeats.distinct(trials[is_exception])),
    )
    return judgement, trials
