"""L1 minimisation in three forms, and the certificate that ends a solve.

Basis pursuit, its denoising form and the lasso share one dual::

    maximise  <y, v> - radius |v| - penalty |v|^2 / 2   subject to  |A^H v|_inf <= 1

Every ``v`` that meets the constraint bounds the optimum from below.
"""

from dataclasses import dataclass

import numpy as np

from csbench_baselines._linalg.columns import Array, Columns

#: The relative duality gap and infeasibility that certify an optimum; Clarabel's own bound.
CERTIFIED = 1e-8


@dataclass(frozen=True)
class Problem:
    """Minimise ``|x|_1`` subject to ``|A x - y| <= radius``, for ``y`` of norm 1 or 0.

    With a ``penalty`` in place of the radius, minimise ``|x|_1 + |A x - y|^2 / (2 penalty)``.
    """

    columns: Columns
    y: Array
    radius: float = 0.0
    penalty: float = 0.0
    nonnegative: bool = False

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.y))

    def pull(self, correlations: Array) -> Array:
        """What the dual constraint bounds, column by column."""
        return correlations if self.nonnegative else np.abs(correlations)

    def peak(self, correlations: Array) -> float:
        return float(self.pull(correlations).max())

    def error(self, norm: float, residual: Array, dual: Array) -> float:
        """The larger of the relative gap and the infeasibility.

        ``norm`` and ``residual`` are those of a primal point; ``dual`` must be feasible.
        """
        misfit, length = float(np.linalg.norm(residual)), float(np.linalg.norm(dual))
        lower = np.vdot(self.y, dual).real - self.radius * length - self.penalty * length**2 / 2
        if self.penalty:
            upper, excess = norm + misfit**2 / (2 * self.penalty), 0.0
        else:
            upper, excess = norm, misfit - self.radius
        return float(max(abs(upper - lower) / upper, excess)) if upper else np.inf


@dataclass(frozen=True)
class Solution:
    """A primal point, and the dual point that shows how far it can be from the optimum."""

    support: Array
    values: Array
    dual: Array
    #: As ``Problem.error`` gives it.
    error: float
    iterations: int
    path: str
    #: Whether the problem had a solution, as far as the solver could tell.
    feasible: bool = True

    @property
    def is_certified(self) -> bool:
        return self.error <= CERTIFIED

    def diagnostics(self) -> dict[str, float | str]:
        """What a decoder reports. The status is in cvxpy's words."""
        status = "optimal" if self.is_certified else "optimal_inaccurate"
        return {
            "solver_status": status if self.feasible else "infeasible",
            "gap": min(self.error, 1.0),
            "iterations": self.iterations,
            "path": self.path,
        }


def certificate(problem: Problem, support: Array, values: Array, dual: Array) -> float:
    """``Problem.error`` from the two points alone, trusting nothing that a solver kept."""
    if problem.nonnegative and (values < 0).any():
        return np.inf
    residual = problem.y - problem.columns.take(support).combine(values)
    feasible = dual / max(1.0, problem.peak(problem.columns.correlate(dual)))
    return problem.error(float(np.abs(values).sum()), residual, feasible)
