"""The kinds of entry that several tables have."""

import math
from dataclasses import replace

from csbench._analysis.experiment import ExperimentResults
from csbench._analysis.precision import ORDINARY_BITS
from csbench._report import formatting as fmt
from csbench._report.conditions import is_scored_on_top_k
from csbench._report.model import TableCell
from csbench._stats.intervals import Estimate

DIGITS = f"needs over {ORDINARY_BITS} bits"
_TOLD = {"noise_std": "noise level", "min_amplitude": "least amplitude"}
_IN_A_SENTENCE = {"K": "K", "nonnegative": "that no entry is negative"}


def name(experiment: ExperimentResults, label: str, needs_digits: bool = False) -> TableCell:
    """A method's label, with what sets it apart from a paper's method run as it stands."""
    method = experiment.methods[label]
    marks = {
        "bound": not method.ranked,
        "ours": method.beyond_paper,
        "tuned": bool(method.tune),
        "trained": "examples" in method.told,
        DIGITS: needs_digits,
        "published": label in experiment.published,
        "run here": bool(experiment.published) and label not in experiment.published,
    }
    return TableCell(label, ", ".join(filter(marks.get, marks)), method=label)


def _known(experiment: ExperimentResults, label: str) -> dict[str, list[str]]:
    """What a method knew beyond A and y, and whether its decoder or its design knew it."""
    method = experiment.methods[label]
    knows = {"K": ["decoder"] if "k" in method.told else []}
    knows["K"] += ["design"] if method.design_reads_k else []
    knows |= {_TOLD.get(field, field): ["decoder"] for field in method.told if field != "k"}
    tuned = (key.removeprefix("design.") for key in method.tune if key.startswith("design."))
    knows |= {f"tuned {option}": ["design"] for option in tuned}
    return {fact: who for fact, who in knows.items() if who}


def is_told_nothing(experiment: ExperimentResults, label: str) -> bool:
    return not _known(experiment, label)


def told_in_words(experiment: ExperimentResults, label: str) -> str:
    """``told K and the noise level``."""
    known = _known(experiment, label)
    own = [_IN_A_SENTENCE.get(f, f"the {f}") for f, who in known.items() if "decoder" in who]
    facts = fmt.series(own + ["K for its design"] * (known.get("K") == ["design"]), most=9)
    return f"{'tuned and ' if experiment.methods[label].tune else ''}told {facts or 'nothing'}"


def told(experiment: ExperimentResults, label: str) -> TableCell:
    """Brackets say who knew a fact, unless the decoder alone did."""
    knows = _known(experiment, label)
    if is_scored_on_top_k(experiment):
        knows = {"K": [*knows.pop("K", []), "scoring"]} | knows
    facts = [
        fact if who == ["decoder"] else f"{fact} ({', '.join(who)})" for fact, who in knows.items()
    ]
    return TableCell(", ".join(facts) or "nothing")


def design(experiment: ExperimentResults, label: str) -> TableCell:
    """A method's design, with all that sets its matrices apart from others of that name."""
    method = experiment.methods[label]
    own = method.design
    namesakes = [m.design.options for m in experiment.methods.values() if m.design.name == own.name]
    apart = {k: v for k, v in own.options.items() if any(o.get(k, v) != v for o in namesakes)}
    if len(namesakes) > 1 and any(key.startswith("design.") for key in method.tune):
        return TableCell(own.name, f"tuned for {label}")
    return TableCell(own.name, fmt.options(apart))


def measured(estimate: Estimate, show: fmt.Format) -> TableCell:
    """A value with its interval, or the bound alone where there is no value."""
    ends = fmt.interval(estimate.low, estimate.high, show)
    if fmt.finite(estimate.value) is not None:
        return TableCell(show(estimate.value), ends, estimate.value)
    return (
        TableCell(fmt.MISSING, ends)
        if math.isinf(estimate.value)
        else TableCell(ends or fmt.MISSING)
    )


def ratio(estimate: Estimate) -> TableCell:
    value, low, high = (end if end > 0 else math.nan for end in estimate)
    if not math.isfinite(value):
        return TableCell(fmt.interval(low, high, fmt.ratio) or fmt.MISSING)
    cell = measured(Estimate(value, low, high), fmt.ratio)
    return replace(cell, note=cell.note.replace(fmt.TIMES, ""))
