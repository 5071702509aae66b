"""The peeling loop that every sparse-graph design shares (Li, Pawar and Ramchandran, 3.2)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench_sparse_graph._detector import BLURRED, Detector, Indices, PairDetector, Row, power
from csbench_sparse_graph._graph import Graph, degree_if_held
from csbench_sparse_graph._kernel import kernel
from csbench_sparse_graph._verify import ROUNDING, Rule, energy, energy_limit, fit_one, fit_two

#: In ``Bins.peeled``: this bin has given its coefficient. That each gives only once ends the loop.
SPENT = 1 << 30
#: More rounds, or coefficients in a bin, than can occur.
UNLIMITED = SPENT - 1


class Bins(NamedTuple):
    """What is left of the measurements."""

    #: One row for each bin.
    residual: NDArray[Any]
    drift: NDArray[np.float64]
    #: How many coefficients have been taken out of each bin.
    peeled: NDArray[np.int32]


class Found(NamedTuple):
    """Coefficients in the order found. An index that recurs corrects its earlier value."""

    indices: Indices
    values: NDArray[Any]
    variances: NDArray[np.float64]


class Work(NamedTuple):
    """Scratch space, so that the loop allocates nothing."""

    #: Two lists of bins: this round's and the next one's. The first starts with every bin.
    queues: Indices
    #: The round that each bin is queued for; 1 at the start.
    due: NDArray[np.int32]
    candidates: Indices
    #: The bins and the signatures of up to two coefficients.
    degrees: Indices
    edges: Indices
    signatures: NDArray[Any]


@kernel
def peel(
    graph: Graph,
    detector: Any,
    rule: Rule,
    bins: Bins,
    work: Work,
    found: Found,
    max_rounds: int,
    max_peeled: int,
    waiting: NDArray[np.int64] | None,
) -> tuple[int, int, int]:
    """Peel until no bin gives a coefficient; count coefficients, rounds and blurred bins.

    A round takes the coefficients that were alone in a bin when it began, as density evolution
    assumes. ``waiting``, if given, has room for two numbers a bin, and is zero. It lists the bins
    that failed, which are tried as pairs whenever the queue runs dry.
    """
    residual, drift, peeled = bins
    queues, due, _, degrees, edges, signatures = work
    width = residual.shape[1]
    count = rounds = blurred = waiters = sweep = 0
    queued = graph.bins
    as_pairs = False
    while queued and rounds < max_rounds:
        sweep += 1
        now, then = (sweep + 1) & 1, sweep & 1
        visits, queued, before = queued, 0, count
        for visit in range(visits):
            bin_ = queues[now, visit]
            if due[bin_] != sweep or peeled[bin_] >= max_peeled:
                continue
            if drift[bin_] > rule.drift_ceiling:
                blurred += 1
                continue
            row = residual[bin_]
            limit = energy_limit(rule, width, drift[bin_])
            if energy(row, rule.check_from) <= limit:
                continue

            if waiting is not None and as_pairs:
                taken = _take_two(graph, detector, rule, bin_, row, drift[bin_], work, found, count)
            else:
                suggested = detector.locate(bin_, row, limit, signatures[0], work.candidates)
                blurred += suggested == BLURRED
                taken = 0
                if suggested > 0:
                    taken = _take_one(
                        graph, detector, rule, bin_, row, drift[bin_], work, found, count, suggested
                    )
                if waiting is not None and not taken and not waiting[1, bin_]:
                    waiting[0, waiters], waiting[1, bin_] = bin_, 1
                    waiters += 1

            for slot in range(taken):
                peeled[bin_] = SPENT
                value = found.values[count]
                error = found.variances[count] + ROUNDING * power(value)
                error *= energy(signatures[slot], 0)
                count += 1
                for edge in range(degrees[slot]):
                    other = edges[slot, edge]
                    for place in range(width):
                        residual[other, place] -= value * signatures[slot, place]
                    drift[other] += error
                    peeled[other] += 1
                    if due[other] <= sweep and peeled[other] < max_peeled:
                        due[other] = sweep + 1
                        queues[then, queued] = other
                        queued += 1

        rounds += count > before
        as_pairs = queued == 0
        if waiting is not None and as_pairs:
            for place in range(waiters):
                bin_ = waiting[0, place]
                queues[then, place], due[bin_], waiting[1, bin_] = bin_, sweep + 1, 0
            queued, waiters = waiters, 0
    return count, rounds, blurred


@kernel
def _take_one(
    graph: Graph,
    detector: Detector,
    rule: Rule,
    bin_: int,
    row: Row,
    drift: float,
    work: Work,
    found: Found,
    count: int,
    suggested: int,
) -> int:
    """Record, after ``count`` others, the best candidate that explains ``row``; give 1 or 0."""
    edges, signature = work.edges[0], work.signatures[0]
    least, best = energy_limit(rule, row.size, drift), -1
    for place in range(suggested):
        index = work.candidates[place]
        work.degrees[0] = degree_if_held(graph, index, bin_, edges)
        if work.degrees[0]:
            detector.signature(index, signature)
            value, variance, misfit = fit_one(rule, row, signature, drift)
            if misfit <= least:
                least, best = misfit, place
                found.indices[count] = index
                found.values[count], found.variances[count] = value, variance
    if 0 <= best < suggested - 1:  # a later, worse candidate has used the scratch space
        work.degrees[0] = degree_if_held(graph, found.indices[count], bin_, edges)
        detector.signature(found.indices[count], signature)
    return int(best >= 0)


@kernel
def _take_two(
    graph: Graph,
    detector: PairDetector,
    rule: Rule,
    bin_: int,
    row: Row,
    drift: float,
    work: Work,
    found: Found,
    count: int,
) -> int:
    """Record, after ``count`` others, two coefficients that explain ``row``; give 2 or 0."""
    limit = energy_limit(rule, row.size, drift)
    if not detector.locate_pair(row, limit, work.candidates):
        return 0
    for slot in range(2):
        index = found.indices[count + slot] = work.candidates[slot]
        work.degrees[slot] = degree_if_held(graph, index, bin_, work.edges[slot])
        if not work.degrees[slot]:
            return 0
        detector.signature(index, work.signatures[slot])
    u, v, variance, misfit = fit_two(rule, row, work.signatures[0], work.signatures[1], drift)
    found.values[count], found.values[count + 1] = u, v
    found.variances[count] = found.variances[count + 1] = variance
    return 2 if misfit <= limit else 0


@kernel
def unexplained(rule: Rule, bins: Bins, out: NDArray[np.bool_]) -> None:
    """Mark the bins that hold more than noise and drift account for."""
    for bin_ in range(out.size):
        limit = energy_limit(rule, bins.residual.shape[1], bins.drift[bin_])
        out[bin_] = energy(bins.residual[bin_], rule.check_from) > limit
