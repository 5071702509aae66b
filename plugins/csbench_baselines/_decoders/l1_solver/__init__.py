"""The solver behind ``l1-fast`` and ``lasso``."""

from dataclasses import replace

import numpy as np

from csbench_baselines._decoders.l1_solver import _active_set, _interior_point
from csbench_baselines._decoders.l1_solver._problem import Problem, Solution

__all__ = ["Problem", "Solution", "minimise"]

#: A solution that is off by more than this is none: the constraints cannot be met.
_INACCURATE = 1e-4
#: Of the smallest penalty that gives x = 0. With it, the lasso is all but the best fit of least
#: L1 norm, and it exists whatever ``y`` is.
_FAINT_PENALTY = 1e-6


def minimise(problem: Problem) -> Solution:
    """The optimum; or, if the constraints cannot be met, nearly the best fit of least norm."""
    correlations = problem.columns.correlate(problem.y)
    peak = problem.peak(correlations)
    fits = np.linalg.norm(problem.y) <= problem.radius
    if fits or peak <= problem.penalty:
        feasible = bool(fits or problem.penalty)
        return Solution(np.arange(0), np.zeros(0), problem.y, 0.0, 0, "zero", feasible)
    start = problem.y
    if not problem.is_complex:
        solution = _active_set.solve(problem, correlations)
        if solution.is_certified:
            return solution
        start = solution.dual
    solution = _interior_point.solve(problem, start)
    if solution.error <= _INACCURATE or problem.penalty:
        return solution
    relaxed = replace(problem, radius=0.0, penalty=_FAINT_PENALTY * peak)
    return replace(_interior_point.solve(relaxed, problem.y), feasible=False)
