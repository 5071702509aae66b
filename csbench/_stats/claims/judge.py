"""From a claim's estimates to holds, does not hold or undecided."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from csbench._core.errors import InputError, explain
from csbench._stats import table
from csbench._stats.claims import evidence
from csbench._stats.claims.claim import THRESHOLDS, Claim, bounds_in_words, locate
from csbench._stats.intervals import CONFIDENCE, UNKNOWN, Estimate
from csbench._store.folder import Results

Outcome = Literal["holds", "does not hold", "undecided"]

#: The fewest signals without an exception that put the rate of exceptions below 10%.
_LEAST_FOR_EVERY = 29
#: A ratio of whole numbers that equals its bound may miss it by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Judgement:
    """What a run says of a claim."""

    claim: Claim
    outcome: Outcome
    #: The estimate and its interval in the cell that decided, or came closest to the bounds. The
    #: value is NaN where the data give only a bound, and an unbounded end is infinite.
    value: float
    low: float
    high: float
    #: The evidence in plain words.
    sentence: str

    @property
    def bound(self) -> str:
        """The claim's bounds in words."""
        return bounds_in_words(self.claim)


def judge(results: Results) -> list[Judgement]:
    """The judgement of each of a run's claims, in the suite's order."""
    judgements = []
    for number, stored in enumerate(results.record.suite.claims, 1):
        try:
            claim = Claim.model_validate(stored)
        except ValidationError as error:
            reason = explain(error, "key", Claim.model_fields)
            raise InputError(f"stored claim {number} is damaged: {reason}") from None
        judgements.append(_judge(claim, results))
    return judgements


def _judge(claim: Claim, results: Results) -> Judgement:
    """Judge one claim. A run that lacks what the claim needs leaves it undecided."""
    try:
        if claim.statistic == "every":
            return _on_every_trial(claim, results)
        return _on_intervals(claim, results)
    except InputError as error:
        reason = str(error).rstrip(".")
        return Judgement(claim, "undecided", *UNKNOWN, f"Not judged: {reason}.")


def _bounds(claim: Claim) -> tuple[float, float]:
    least = -math.inf if claim.at_least is None else claim.at_least
    most = math.inf if claim.at_most is None else claim.at_most
    return least - abs(least) * _ROUNDING, most + abs(most) * _ROUNDING


def _slack(claim: Claim, low: float, high: float) -> float:
    """How far inside the bounds a range stays; negative if part of it is outside."""
    least, most = _bounds(claim)
    margins = [low - least] if claim.at_least is not None else []
    margins += [most - high] if claim.at_most is not None else []
    return min(-math.inf if math.isnan(margin) else margin for margin in margins)


def _on_intervals(claim: Claim, results: Results) -> Judgement:
    readings, trials = evidence.readings(claim, results)
    count = len(readings)
    if claim.quantity in THRESHOLDS:
        # A search meets infeasible budgets on its way up, which is no fault.
        trials = trials[trials["status"] != "infeasible"]
    # To hold, every cell must; that needs no correction. To fail, any one will do; that does.
    strict = 1 - (1 - CONFIDENCE) / count
    plain = [reading.at(CONFIDENCE) for reading in readings]
    wide = [reading.at(strict) for reading in readings]
    inside = [_slack(claim, estimate.low, estimate.high) for estimate in plain]
    least, most = _bounds(claim)
    beyond = [max(least - estimate.high, estimate.low - most, key=_known) for estimate in wide]

    outcome: Outcome
    if failed := sum(distance > 0 for distance in beyond):
        outcome, index = "does not hold", int(np.nanargmax(beyond))
        shown, level, tally = wide[index], strict, f"It fails in {failed} of {count} cells."
    else:
        index, open_cells = int(np.argmin(inside)), sum(slack < 0 for slack in inside)
        shown, level = plain[index], CONFIDENCE
        outcome = "undecided" if open_cells else "holds"
        tally = f"This is the closest of {count} cells."
        tally = f"It is open in {open_cells} of {count} cells." if open_cells else tally

    cell = table.describe(readings[index].cell.items())
    cell += f" against {readings[index].against}" if readings[index].against else ""
    parts = [
        f"{_subject(claim, results)} {_in_words(shown, level)}{f' at {cell}' if cell else ''}; "
        f"the claim is {bounds_in_words(claim)}.",
        tally if count > 1 else "",
        _unfinished(trials, "and count against their method"),
    ]
    return Judgement(claim, outcome, *shown, " ".join(filter(None, parts)))


def _known(distance: float) -> float:
    return -math.inf if math.isnan(distance) else distance


def _on_every_trial(claim: Claim, results: Results) -> Judgement:
    trials = evidence.select(claim, results)
    values = evidence.trial_values(trials, claim.quantity)
    if claim.per is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = values / evidence.divisors(trials, claim.per)
    # A trial that did not finish is no counter-example, but it might have been one.
    scored = (trials["status"] == "ok").to_numpy() & ~np.isnan(values)
    values = values[scored]
    if not values.size:
        raise InputError("no trial finished")
    least, most = _bounds(claim)
    exceptions = int(((values < least) | (values > most)).sum())
    signals = trials["signal_id"][scored].nunique()
    low, high = float(values.min()), float(values.max())
    extreme = min(low, high, key=lambda value: _slack(claim, value, value))
    subject, bounds = _subject(claim, results), bounds_in_words(claim)

    outcome: Outcome
    if exceptions:
        outcome = "does not hold"
        sentence = (
            f"{subject} should always be {bounds}, but is not in {exceptions} of {values.size} "
            f"trials; it reaches {extreme:.4g}."
        )
    else:
        outcome = "holds" if scored.all() and signals >= _LEAST_FOR_EVERY else "undecided"
        rate = 1 - (1 - CONFIDENCE) ** (1 / signals)
        sentence = (
            f"{subject} is {bounds} in all {values.size} trials on {signals} signals, so "
            f"exceptions are rarer than {100 * rate:.2g}% (95% confidence)."
        )
    sentence = f"{sentence} {_unfinished(trials, 'and settle nothing')}".strip()
    return Judgement(claim, outcome, extreme, low, high, sentence)


def _subject(claim: Claim, results: Results) -> str:
    experiments = results.record.suite.experiments
    method = locate(claim, experiments)[1]
    text = f"{'median ' if claim.statistic == 'median' else ''}{claim.quantity}"
    text += f" / {claim.per} of {method}" if claim.per else f" of {method}"
    if reference := claim.reference():
        experiment, other = locate(reference, experiments)
        text += f" over {'that' if reference.quantity == claim.quantity else reference.quantity}"
        text += f" of {other}" if other != method else ""
        text += f" in {experiment.name}" if reference.experiment != claim.experiment else ""
        text += " in another cell" if reference.where and other == method else ""
        place = table.describe((k, v[0]) for k, v in reference.where.items() if len(v) == 1)
        text += f" at {place}" if place and claim.slope else ""
    if claim.slope is not None:
        text = f"log-log slope against {claim.slope.replace('log_n', 'log n')} of the {text}"
    return f"The {text}"


def _in_words(estimate: Estimate, confidence: float) -> str:
    value, low, high = estimate
    if low == high:
        return f"is {low:.4g}" if math.isfinite(low) else "is unbounded"
    level = f"{100 * confidence:.4g}%"
    if not math.isnan(value):
        if math.isinf(low) and math.isinf(high):
            return f"is {value:.4g} (too few trials for an interval)"
        return f"is {value:.4g} ({level} interval {low:.4g} to {high:.4g})"
    if math.isfinite(high):
        return f"is below {high:.4g} ({level} confidence)"
    return f"is above {low:.4g} ({level} confidence)" if low > 0 else "is unknown"


def _unfinished(trials: pd.DataFrame, consequence: str) -> str:
    counts = trials["status"].value_counts().drop("ok", errors="ignore")
    if counts.empty:
        return ""
    causes = ", ".join(f"{status}: {count}" for status, count in counts.items())
    return f"{counts.sum()} of {len(trials)} trials gave no answer ({causes}) {consequence}."
