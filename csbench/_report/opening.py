"""What a finding says before or beside its leader: the featured methods, and a need for digits."""

import math
from collections.abc import Iterator

from csbench._analysis import ExperimentAnalysis
from csbench._analysis.precision import ORDINARY_BITS
from csbench._analysis.ranking import Ranking
from csbench._report import formatting as fmt

_MOST_NAMED = 10


def reference(analysis: ExperimentAnalysis, ranking: Ranking) -> str:
    """What the featured methods are set against: the first of them, or else the baseline.

    Empty if the suite features none, or if there is nothing to compare in this ranking.
    """
    ranked = {standing.label for standing in ranking.ranked}
    choices = [*analysis.named[:1], analysis.contest.baseline]
    found = next((label for label in choices if label in ranked), "")
    return found if ranked.intersection(analysis.named) - {found} else ""


def compared(analysis: ExperimentAnalysis, ranking: Ranking, answer: str) -> Iterator[str]:
    """How the featured methods compare, if there are any, and then the ``answer`` for them all."""
    if not (base := reference(analysis, ranking)):
        yield answer
        return
    experiment, tests = analysis.contest, ranking.tests
    by_size, score = experiment.by_threshold, experiment.ranked_by
    others = [s.label for s in ranking.ranked if s.label in analysis.named and s.label != base]
    better = [label for label in others if tests.beats(label, base, score)]
    worse = [label for label in others if tests.beats(base, label, score)]
    close = [label for label in others if label not in (*better, *worse)]
    clauses = []
    if better:
        clauses.append(_clause(better, *(("need", "fewer") if by_size else ("score", "better"))))
    if close:
        clauses.append(f"no test tells {fmt.labels(close, _MOST_NAMED)} from it")
    if worse:
        clauses.append(_clause(worse, *(("need", "more") if by_size else ("score", "worse"))))
    size = ranking.find(base).score.value
    start = f"Beside {fmt.label(base)},"
    if by_size and size > 0:
        start = f"{fmt.label(base)} needs {fmt.number(size)} measurements:"
    works = analysis.precision_at(ranking)
    delicate = [label for label in better if works[label] is False]
    digits = f" {_clause(delicate, 'need', f'over {ORDINARY_BITS} bits')}." if delicate else ""
    yield f"{start} {'; '.join(clauses)}.{digits}"
    ratios = {label: ranking.score_ratio(label, base).value for label in others if by_size}
    if listed := [f"{fmt.label(k)} {fmt.ratio(v)}" for k, v in ratios.items() if math.isfinite(v)]:
        yield f"Their M50 over that of {fmt.label(base)}: {'; '.join(listed)}."
    yield f"Among all {len(ranking.ranked)} ranked methods: {answer}"


def _clause(labels: list[str], verb: str, what: str) -> str:
    return f"{fmt.labels(labels, _MOST_NAMED)} {verb}{'s' if len(labels) == 1 else ''} {what}"


def on_digits(analysis: ExperimentAnalysis, ranking: Ranking) -> str:
    """What follows the answer if its method needs more precision than an instrument has."""
    works, ranked = analysis.precision_at(ranking), ranking.ranked
    if not (analysis.contest.by_threshold and ranked and works[ranked[0].label] is False):
        return ""
    text = f" {fmt.label(ranked[0].label)} needs over {ORDINARY_BITS} bits."
    if best := next((s for s in ranked if works[s.label] and s.score.value > 0), None):
        size = fmt.number(best.score.value)
        text += f" Of those that do not, {fmt.label(best.label)} has the lowest estimate, {size}."
    return text
