"""The checks of a metric."""

import math

import numpy as np

from csbench._core.metric import Metric
from csbench._core.vector import SparseVector
from csbench.testing._verdict import Fault, Verdict, recording

_N, _K = 200, 8


def examine_metric(metric: Metric, verdict: Verdict) -> None:
    """Record what is wrong with a metric, from its scores of an exact and of bad estimates."""
    where = 10 * np.arange(_K)
    values = (-1.0) ** np.arange(_K) * np.linspace(1, 2, _K)
    bad = [
        SparseVector(_N, where[::2], values[::2]),
        SparseVector(_N, where, -3 * values),
        SparseVector(_N, where + 1, values),
        SparseVector.from_dense(5 * np.random.default_rng(0).standard_normal(_N)),
    ]

    def score(estimate: SparseVector) -> float:
        x = SparseVector(_N, where, values).with_info(k=_K, noise_l1=0.01, noise_l2=0.001)
        return _checked_score(metric, x, estimate)

    exact, others = score(SparseVector(_N, where, values)), [score(each) for each in bad]
    with recording(verdict.faults, "On an estimate that is all zero"):
        others.append(score(SparseVector(_N, [], [])))
    sign = 1 if metric.better == "higher" else -1
    if any(sign * exact > sign * other for other in others):
        return
    if all(other == exact for other in others):
        raise Fault(
            f"It gives {exact:g} to the exact estimate and to every wrong one. Make compute() "
            "compare the estimate with x."
        )
    worst = max(others, key=lambda other: sign * other)
    raise Fault(
        f'It has the wrong direction: it declares better = "{metric.better}", but gives {exact:g} '
        f"to the exact estimate and {worst:g} to a wrong one. "
        f'Set better = "{"lower" if sign > 0 else "higher"}".'
    )


def _checked_score(metric: Metric, x: SparseVector, estimate: SparseVector) -> float:
    before = [SparseVector(v.n, v.indices, v.values) for v in (x, estimate)]
    score = metric.score(x, estimate)
    if [x, estimate] != before:
        raise Fault("It changes its inputs, which other metrics score next. Work on copies.")
    if math.isnan(score):
        raise Fault("It gives NaN, which hides a failed trial. Give the worst score instead.")
    if metric.score(x, estimate) != score:
        raise Fault("It is not repeatable. Make compute() depend on its arguments alone.")
    if metric.kind == "rate" and score not in (0, 1):
        raise Fault(f'It gives {score:g}, but a rate is 0 or 1. Set kind = "fraction" or "value".')
    if metric.kind == "fraction" and not 0 <= score <= 1:
        raise Fault(f'It gives {score:g}, but a fraction is from 0 to 1. Set kind = "value".')
    return score
