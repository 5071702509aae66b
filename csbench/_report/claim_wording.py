"""The evidence for or against a claim, in sentences."""

import math
from collections.abc import Mapping
from typing import Any

from csbench._report import formatting as fmt
from csbench._report.quantities import Quantity
from csbench._stats.claims.claim import DIAGNOSTIC_PREFIX, Claim
from csbench._stats.claims.judge import LEAST_FOR_EVERY, Judgement, Subject
from csbench._store.rows import THEORY_PREFIX

_QUANTITIES = {
    "m": "number of measurements",
    "m50": "number of measurements for 50% success",
    "m90": "number of measurements for 90% success",
    "build_s": "time to build the matrix",
    "prepare_s": "time to prepare the decoder",
    "encode_s": "encode time",
    "decode_s": "decode time",
}
_UNFINISHED = {**fmt.TROUBLE, "infeasible": "could not be built"}


def evidence(judgement: Judgement) -> str:
    """All that is to be said of a verdict: what was measured, and what the control showed."""
    reason = judgement.claim.inconclusive
    doubt = reason and f"This test cannot settle the claim: {reason}"
    return " ".join(filter(None, [measurement(judgement), control(judgement), doubt]))


def measurement(judgement: Judgement) -> str:
    """What the run measured, beside what was claimed."""
    if judgement.subject is None:
        return _ended(f"Not judged: {judgement.lacking}")
    sentences = [f"For {_label(judgement.subject)}, {_finding(judgement)}."]
    if judgement.claim.statistic == "every":
        sentences.append(_rarity(judgement))
    else:
        sentences += [f"The claim is {bounds(judgement)}.", _margin(judgement), _cells(judgement)]
    return " ".join(filter(None, [*sentences, _unfinished(judgement)]))


def control(judgement: Judgement) -> str:
    """How the control fared, or why there is none. Empty if the suite says nothing of one."""
    claim, found = judgement.claim, judgement.control
    if claim.no_control:
        return f"No control: {claim.no_control}"
    if found is None or claim.control is None:
        return ""
    if found.subject is None:
        return _ended(f"The control could not be judged: {found.lacking}")
    name = f"The control, {claim.control.about or _label(found.subject)},"
    results = {
        "does not hold": "fails" if found.unfinished else "fails as it should",
        "holds": "passes too, so this test shows nothing",
        "undecided": "does not clearly fail",
    }
    sentence = f"{name} {results[found.outcome]}: {_finding(found)}."
    return " ".join(filter(None, [sentence, _unfinished(found)]))


def statement(claim: Claim) -> str:
    """The claim in words. A repaired one often has the words of the one as printed."""
    return f"Repaired: {claim.statement}" if claim.repair else claim.statement


def source(claim: Claim) -> str:
    """Who claims it, and what we changed if it is not as printed."""
    return f"{claim.source}, repaired: {claim.repair}" if claim.repair else claim.source


def bounds(judgement: Judgement) -> str:
    """The claim's bounds, such as "at least 95%"."""
    claim, show = judgement.claim, _format(judgement)
    least, most = ("" if end is None else show(end) for end in (claim.at_least, claim.at_most))
    is_share = show is _percent
    if is_share and (claim.at_least == 1 or claim.at_most == 0):
        return most if claim.at_most == 0 else least
    if not (least and most):
        return f"at least {least}" if least else f"at most {most}"
    return f"exactly {most}" if claim.at_least == claim.at_most else f"between {least} and {most}"


def _label(subject: Subject) -> str:
    return f"\N{LEFT DOUBLE QUOTATION MARK}{subject.method}\N{RIGHT DOUBLE QUOTATION MARK}"


def _title(subject: Subject) -> str:
    if subject.metric is not None:
        return fmt.mid_sentence(Quantity.of(subject.metric).title)
    if subject.quantity.startswith(DIAGNOSTIC_PREFIX):
        return f'decoder\'s "{subject.quantity.removeprefix(DIAGNOSTIC_PREFIX)}"'
    return _QUANTITIES.get(subject.quantity, subject.quantity)


def _is_plain(claim: Claim) -> bool:
    """Whether the bounded number is the quantity itself, and so has its unit."""
    return not (claim.per or claim.ratio_to or claim.slope)


def _format(judgement: Judgement) -> fmt.Format:
    subject = judgement.subject
    if subject is None or not _is_plain(judgement.claim):
        return _unitless
    if subject.metric is not None:
        return fmt.number if subject.metric.kind == "value" else _percent
    return fmt.seconds if subject.quantity.endswith("_s") else fmt.number


def _unitless(value: float) -> str:
    """Three digits, or four near 1, where ratios and their bounds lie close together."""
    return f"{value:.4g}" if 1 <= value < 1.1 else fmt.number(value)


def _percent(value: float) -> str:
    return fmt.percent(value) if math.isfinite(value) else fmt.number(value)


def _quantity(judgement: Judgement, subject: Subject) -> str:
    claim, divisor = judgement.claim, judgement.divisor
    text = f"{'median ' if claim.statistic == 'median' else ''}{_title(subject)}"
    divisors = []
    if claim.per:
        names = {"m": "the measurements used"}
        is_predicted = claim.per.startswith(THEORY_PREFIX)
        divisors.append(
            "the prediction" if is_predicted else names.get(claim.per, claim.per.upper())
        )
    if divisor is not None:
        other = "that" if divisor.quantity == subject.quantity else f"the {_title(divisor)}"
        other += f" of {_label(divisor)}" if divisor.method != subject.method else ""
        other += f" in {divisor.experiment}" if divisor.experiment != subject.experiment else ""
        divisors.append(other + _at(judgement.divisor_cell))
    return f"the {text}, divided by {' and by '.join(divisors)}," if divisors else f"the {text}"


def _at(cell: Mapping[str, Any]) -> str:
    given = {key: value for key, value in cell.items() if value not in (None, "")}
    return f" at {fmt.setting(given)}" if given else ""


def _finding(judgement: Judgement) -> str:
    """A clause with the quantity, its value and where it was measured."""
    assert judgement.subject is not None
    claim, show = judgement.claim, _format(judgement)
    quantity, trials = _quantity(judgement, judgement.subject), fmt.count(judgement.trials, "trial")
    if claim.statistic == "every" and judgement.unmet:
        return (
            f"{quantity} should always be {bounds(judgement)}, but is not in {judgement.unmet:,} "
            f"of {trials}; it reaches {show(judgement.value)}"
        )
    if claim.statistic == "every":
        signals = fmt.count(judgement.signals, "signal")
        always = show(judgement.value) if judgement.low == judgement.high else bounds(judgement)
        return f"{quantity} is {always} in every one of {trials} on {signals}"
    verb = "is"
    if claim.slope:
        axis = {"log_n": "log N", "m": "M"}.get(claim.slope) or fmt.symbol(claim.slope)
        verb = f"grows with {axis} at a log-log slope of"
    value, remark = _estimate(judgement, show)
    return f"{quantity} {verb} {value}{_at(judgement.cell)} ({'; '.join([*remark, trials])})"


def _estimate(judgement: Judgement, show: fmt.Format) -> tuple[str, list[str]]:
    """The value or the bound that is known, and what to say of its uncertainty."""
    value, low, high = judgement.value, judgement.low, judgement.high
    level = f"{100 * judgement.confidence:.3g}%"
    if low == high:
        return show(low) if math.isfinite(low) else "unbounded", []
    if not math.isnan(value):
        if math.isinf(low) and math.isinf(high):
            return show(value), ["too few trials for an interval"]
        if show is _percent and show(low) == show(high):
            show = "{:.2%}".format
        return show(value), [f"{level} interval {show(low)} to {show(high)}"]
    if math.isfinite(high):
        return f"less than {show(high)}", [f"{level} confidence"]
    return (f"more than {show(low)}", [f"{level} confidence"]) if low > 0 else ("unknown", [])


def _rarity(judgement: Judgement) -> str:
    if judgement.unmet:
        return ""
    if judgement.signals < LEAST_FOR_EVERY:
        return f"It takes {LEAST_FOR_EVERY} signals to show that exceptions are rare."
    rate = 1 - (1 - judgement.confidence) ** (1 / judgement.signals)
    return f"So exceptions are rarer than {fmt.percent(rate)}, with 95% confidence."


def _margin(judgement: Judgement) -> str:
    if not judgement.within_margin:
        return ""
    margin = _format(judgement)(judgement.claim.margin)
    return f"That is missed, but by less than the {margin} that it would take to refute it."


def _cells(judgement: Judgement) -> str:
    if judgement.cells == 1:
        return ""
    if not judgement.unmet:
        return f"This is the closest of {judgement.cells} settings."
    state = "fails" if judgement.outcome == "does not hold" else "is open"
    return f"It {state} in {judgement.unmet} of {judgement.cells} settings."


def _unfinished(judgement: Judgement) -> str:
    if not judgement.unfinished:
        return ""
    counts = judgement.unfinished.items()
    causes = fmt.series(f"{count:,} {_UNFINISHED.get(status, status)}" for status, count in counts)
    is_every = judgement.claim.statistic == "every"
    consequence = "settle nothing" if is_every else "count against their method"
    return f"Of {fmt.count(judgement.attempted, 'trial')}, {causes}; such trials {consequence}."


def _ended(sentence: str) -> str:
    return sentence if sentence.endswith((".", "?")) else f"{sentence}."
