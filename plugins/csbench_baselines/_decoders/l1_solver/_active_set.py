"""Follow the lasso's path in long strides, while its support is small beside the row count.

On a given support with given signs, the solution at every penalty has a closed form. Each step
lowers the penalty, drops the entries whose sign flipped and adds the columns that violate the
dual constraint: a primal-dual active-set method with continuation. It needs no ``m`` by ``m``
matrix. Near the phase transition the support outgrows the limit, and it gives up.
"""

import math

import numpy as np

from csbench_baselines._decoders.l1_solver._problem import CERTIFIED, Problem, Solution, certificate
from csbench_baselines._linalg.columns import Array
from csbench_baselines._linalg.least_squares import Cholesky
from csbench_baselines._linalg.system import EXACT_FIT, largest

#: Past this share of the rows, many columns entering at once overshoot, and the steps cycle.
_LARGEST_SHARE = 0.4
#: The penalty shrinks by at most this factor in a step.
_STRIDE = 0.7
#: Enough strides to cross ten decades, and steps to settle at the end.
_MOST_STEPS = 100
#: Steps in a row at one penalty, with room for every violator, after which it is cycling.
_PATIENCE = 12
#: So many columns may always enter at once; later, half as many as there are already.
_ENTRANTS = 16


def solve(problem: Problem, correlations: Array) -> Solution:
    """The optimum of a real problem, or an uncertified solution whose dual is a warm start."""
    columns, y = problem.columns, problem.y
    level = _STRIDE * problem.peak(correlations)
    support, signs, dual = np.arange(0), np.zeros(0), y / level
    correlations = correlations / level
    entering = _violators(problem, correlations, support)
    step = waited = 0
    while step < _MOST_STEPS and waited < _PATIENCE:
        step += 1
        room = max(_ENTRANTS, support.size // 2)
        crowded = entering.size > room
        entering = entering[largest(np.abs(correlations[entering]), room)]
        support = np.concatenate([support, entering])
        signs = np.concatenate([signs, np.sign(correlations[entering])])
        if not 0 < support.size <= _LARGEST_SHARE * columns.height:
            break
        fit, misfit, shrinkage, direction = _closed_form(problem, support, signs)
        goal = _final_level(problem, misfit, direction)
        previous = level
        level = max(goal, level if crowded else _STRIDE * level)
        waited = 0 if crowded or (level != goal and level < previous) else waited + 1
        values = fit - level * shrinkage
        dual = direction + misfit / level
        correlations = columns.correlate(dual)
        entering = _violators(problem, correlations, support)
        kept = values > 0
        if not entering.size and (level == goal or not misfit.any()):
            values = fit - goal * shrinkage
            # At an exact fit, the columns that only shape the dual hold rounding error.
            present = np.abs(values) > EXACT_FIT * np.abs(values).max()
            if (values[present] > 0).all():
                support, values = support[present], (signs * values)[present]
                error = certificate(problem, support, values, dual)
                return Solution(support, values, dual, error, step, "active-set")
        support, signs = support[kept], signs[kept]
    return Solution(support[:0], signs[:0], dual, math.inf, step, "active-set")


def _violators(problem: Problem, correlations: Array, support: Array) -> Array:
    # A column that only touches the bound may mean several optima. Counting it as a violator
    # leaves those to the interior point, which returns a blend of them as Clarabel does.
    violated = problem.pull(correlations) > 1 - CERTIFIED
    violated[support] = False
    return np.flatnonzero(violated)


def _closed_form(
    problem: Problem, support: Array, signs: Array
) -> tuple[Array, Array, Array, Array]:
    """At penalty t, ``|x| = fit - t shrinkage`` and the residual is ``misfit + t direction``."""
    part, y = problem.columns.take(support, signs), problem.y
    normal = Cholesky(part.gram())
    fit = normal.solve(part.correlate(y))
    misfit = y - part.combine(fit)
    if np.linalg.norm(misfit) <= EXACT_FIT:
        fit += normal.solve(part.correlate(misfit))
        misfit = np.zeros(y.size)
    shrinkage = normal.solve(np.ones(support.size))
    return fit, misfit, shrinkage, part.combine(shrinkage)


def _final_level(problem: Problem, misfit: Array, direction: Array) -> float:
    """The penalty that solves the problem on this support; 0 if none fits well enough."""
    slack, reach = problem.radius**2 - misfit @ misfit, direction @ direction
    return math.sqrt(slack / reach) if slack > 0 and reach > 0 else problem.penalty
