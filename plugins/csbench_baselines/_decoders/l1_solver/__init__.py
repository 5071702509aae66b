"""The solver behind ``l1-fast`` and ``lasso``: three methods, tried until one has a certificate."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from csbench_baselines._decoders.l1_solver import _first_order, _interior_point, _working_set
from csbench_baselines._decoders.l1_solver._problem import Problem, Solution, certificate
from csbench_baselines._linalg.any_columns import fit, unit_scales
from csbench_baselines._linalg.columns import Array, DenseColumns, SparseColumns
from csbench_baselines._linalg.operator_columns import MOST_ENTRIES, CachedColumns, OperatorColumns
from csbench_baselines._linalg.row_weights import has_tiny_entries, row_weights
from csbench_baselines._linalg.system import EXACT_FIT

__all__ = ["Problem", "Solution", "best_fit", "certificate", "minimise"]

#: The largest side of a square array: the Gram matrix of a working set, or the interior point's.
_LARGEST_SIDE = math.isqrt(MOST_ENTRIES)
#: The interior point takes seconds on so many real rows. It is used on no more of an operator's.
_MOST_OPERATOR_ROWS = 1500
#: On a stored matrix it is the last resort up to this many, where it takes minutes and a gigabyte.
_MOST_STORED_ROWS = 8192
#: The first-order method's steps when the interior point can take over, and when nothing can.
_TRIAL_STEPS, _FULL_STEPS = 250, 1000
#: A solution that is off by more than this may mean that the constraints cannot be met.
_INACCURATE = 1e-4
#: Of the smallest penalty that gives x = 0. With it, the lasso is all but the best fit of least
#: L1 norm, and it exists whatever ``y`` is.
_FAINT_PENALTY = 1e-6
#: So a smaller misfit than this does not show that nothing fits.
_UNRESOLVED = 10 * _FAINT_PENALTY
#: Undoing so faint a penalty lengthens ``x`` by less than this factor, unless it amplifies noise.
_UNSHRUNK = 1.01


def minimise(problem: Problem, correlations: Array | None = None) -> Solution:
    """The optimum; or, if the constraints cannot be met, about the best fit of least norm.

    ``correlations`` is ``problem.correlate(problem.y)``, if the caller has that already.
    """
    if correlations is None:
        correlations = problem.correlate(problem.y)
    # With correlations near 1, nothing overflows or vanishes whatever the scale of the matrix.
    gain = 2.0 ** -math.frexp(np.abs(correlations).max())[1]
    problem = replace(problem, scales=gain * problem.scales, penalty=gain * problem.penalty)
    is_suspect = has_tiny_entries(problem.y)
    solution = _on_balanced_rows(problem) if is_suspect else None
    solution = solution or _minimise(problem, gain * correlations)
    if not (solution.is_certified or is_suspect):
        balanced = _on_balanced_rows(problem)
        solution = balanced if balanced and balanced.error < solution.error else solution
    if not problem.penalty and solution.error > _INACCURATE:
        solution = _or_best_fit(problem, solution)
    return replace(solution, values=gain * solution.values, dual=gain * solution.dual)


def _on_balanced_rows(problem: Problem) -> Solution | None:
    """Basis pursuit's optimum, if the rows of a stored matrix have to be scaled to find it."""
    columns = problem.columns
    if not problem.is_exact or not isinstance(columns, DenseColumns | SparseColumns):
        return None
    weights = row_weights(lambda x: columns.combine(problem.scales * x), columns.width, problem.y)
    if weights is None:
        return None
    balanced = replace(problem, columns=columns.scale_rows(weights), y=weights * problem.y)
    solution = _minimise(balanced)
    if solution.error > _INACCURATE:
        return None
    return replace(solution, dual=weights * solution.dual)


def _or_best_fit(problem: Problem, solution: Solution) -> Solution:
    """The better fit of two: a solution that is far from certified, and ``best_fit``."""
    misfit = _misfit(problem, solution)
    if solution.path == "first-order" and misfit <= problem.radius + _INACCURATE:
        return solution
    nearest = best_fit(problem)
    image = problem.take(nearest.support).combine(nearest.values)
    least_misfit = float(np.linalg.norm(problem.y - image))
    if misfit <= max(problem.radius, least_misfit) + EXACT_FIT:
        return replace(solution, feasible=misfit <= problem.radius + _UNRESOLVED)
    # Many signals may fit equally well, and the best fit chose among them on unit columns.
    if nearest.is_certified and (size := float(np.linalg.norm(image))):
        least = _minimise(replace(problem, y=image / size, radius=0.0))
        if least.is_certified:
            nearest = replace(least, values=size * least.values)
    error = certificate(problem, nearest.support, nearest.values, nearest.dual)
    return replace(nearest, error=error, feasible=least_misfit <= problem.radius + _UNRESOLVED)


def best_fit(problem: Problem) -> Solution:
    """About the best fit to ``y`` that there is: a faint lasso on unit columns, then a refit."""
    unit = replace(problem, scales=unit_scales(problem.columns), radius=0.0)
    peak = unit.peak(unit.correlate(unit.y))
    solution = _minimise(replace(unit, penalty=max(_FAINT_PENALTY * peak, EXACT_FIT)))
    present = unit.scales[solution.support] > 0
    support, values = solution.support[present], solution.values[present]
    if solution.is_certified and support.size:
        part = unit.take(support)
        refit = values + fit(part, unit.y - part.combine(values))[0]
        present = np.abs(refit) > EXACT_FIT
        is_allowed = not problem.nonnegative or (refit[present] > 0).all()
        if is_allowed and np.abs(refit).sum() <= _UNSHRUNK * np.abs(values).sum():
            support, values = support[present], refit[present]
    values = values * (unit.scales[support] / problem.scales[support])
    return replace(solution, support=support, values=values)


def _misfit(problem: Problem, solution: Solution) -> float:
    image = problem.take(solution.support).combine(solution.values)
    return float(np.nan_to_num(np.linalg.norm(problem.y - image), nan=np.inf))


def _minimise(problem: Problem, correlations: Array | None = None) -> Solution:
    """The first solution that is certified, or else the one with the least error."""
    if correlations is None:
        correlations = problem.correlate(problem.y)
    fits = np.linalg.norm(problem.y) <= problem.radius
    zero = Solution(np.arange(0), np.zeros(0, problem.y.dtype), problem.y, 0.0, 0, "zero")
    if fits or problem.peak(correlations) <= problem.penalty:
        return replace(zero, feasible=bool(fits or problem.penalty))
    # Zero is the point to beat, so that no failure returns something worse.
    best = replace(zero, error=1.0)
    for solution in _attempts(problem, correlations):
        best = min(best, solution, key=lambda point: point.error)
        if best.is_certified:
            break
    return best


def _attempts(problem: Problem, correlations: Array) -> Iterator[Solution]:
    """The solutions of the methods that suit the problem, the cheapest first."""
    if isinstance(problem.columns, OperatorColumns):
        return _on_products(problem, correlations, problem.columns.operator)
    return _on_entries(problem, correlations)


def _on_entries(problem: Problem, correlations: Array) -> Iterator[Solution]:
    rows, start, vertices = problem.y.view(float).size, problem.y, list[Solution]()
    if not problem.is_complex:
        first, *vertices = _working_set.solve(problem, correlations, _LARGEST_SIDE)
        yield first
        start = first.dual if first.dual.any() else start
    if rows > _LARGEST_SIDE:
        yield _first_order.solve(problem, _FULL_STEPS, persist=rows > _MOST_STORED_ROWS)
    if rows > _MOST_STORED_ROWS:
        yield from vertices
        return
    yield (interior := _interior_point.solve(problem, start, 2 * problem.columns.width))
    yield from vertices
    # The normal equations can lose the last digits when the noise is as faint as float32's.
    if interior.error <= _INACCURATE and rows <= _LARGEST_SIDE:
        yield _first_order.solve(problem, _FULL_STEPS, persist=False)


def _on_products(problem: Problem, correlations: Array, operator: Any) -> Iterator[Solution]:
    rows = problem.y.view(float).size
    is_short, widest = rows <= _MOST_OPERATOR_ROWS, MOST_ENTRIES // rows
    steps = _TRIAL_STEPS if is_short else _FULL_STEPS
    yield (rough := _first_order.solve(problem, steps, persist=not is_short))
    # The exact methods take over if the columns that they need fit in their fixed memory.
    problem, vertices = replace(problem, columns=CachedColumns(operator)), list[Solution]()
    if not problem.is_complex and (is_short or 2 * rough.support.size <= min(widest, rows)):
        first, *vertices = _working_set.solve(problem, correlations, min(widest, _LARGEST_SIDE))
        yield first
    if is_short:
        yield _interior_point.solve(problem, problem.y, widest)
    yield from vertices
