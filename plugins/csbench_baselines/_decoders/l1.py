"""Decoders that minimise the L1 norm."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

import csbench
from csbench_baselines._linalg.system import Array, System, inverse, largest
from csbench_baselines._phase_transition import transition

#: Clarabel stops at a gap of 1e-8 and leaves no entry exactly zero. Below this share of the
#: largest, an entry is its rounding of zero.
_SOLVER_ZERO = 1e-7


class L1(csbench.Decoder):
    """Basis pursuit by cvxpy and Clarabel: the reference for ``l1-fast``.

    It minimises ``|x|_1`` subject to ``A x = y``: Chen, Donoho and Saunders, "Atomic decomposition
    by basis pursuit". Told of noise, it asks only for ``|A x - y|^2 <= m s^2 (1 + 2 sqrt(2 / m))``,
    where ``s`` is the noise on each of the ``m`` real measurements. Told that the signal is
    non-negative, it adds ``x >= 0``. A complex entry costs its modulus. Building the model counts
    as decoding, and ``solver_status`` records how Clarabel ended.
    """

    name = "l1"
    uses = ("noise_std", "nonnegative")
    complex_signals = True
    allow_correction = True

    def solve(self, A: csbench.Matrix, y: Array, prior: csbench.Prior) -> csbench.SparseVector:
        from csbench_baselines._decoders.l1_cvxpy import minimise

        system = System.of(A, y, prior.noise_std)
        radius = system.noise_radius
        if np.linalg.norm(system.y) <= radius:
            return system.estimate(np.arange(0), np.zeros(0), solver_status="optimal", iterations=0)
        nonnegative = prior.nonnegative and not system.is_complex
        x, status, iterations = minimise(system.matrix, system.y, radius, nonnegative)
        support = np.flatnonzero(np.abs(x) > _SOLVER_ZERO * np.abs(x).max())
        return system.estimate(support, x[support], solver_status=status, iterations=iterations)

    def theory(
        self, design: csbench.Design, n: int, k: int, m: int, prior: csbench.Prior
    ) -> Mapping[str, float]:
        return transition(design, n, k, prior)


class L1Fast(L1):
    """Basis pursuit with the optimum of ``l1``, by a solver made for the problem.

    It takes the same forms: denoising, non-negative and complex. While the solution's support is
    small beside ``m``, an active-set method finds it in a few dozen products with ``A``. Otherwise
    an interior point takes over, at one product and one ``m`` by ``m`` Cholesky factorisation a
    step. Either ends when a dual point proves the objective optimal to 1e-8; ``gap`` is that
    bound, and ``path`` says which ran. If no signal fits ``y``, ``solver_status`` says so, and the
    estimate is close to the best fit of least norm.
    """

    name = "l1-fast"

    def solve(self, A: csbench.Matrix, y: Array, prior: csbench.Prior) -> csbench.SparseVector:
        from csbench_baselines._decoders.l1_solver import Problem, minimise
        from csbench_baselines._linalg.columns import as_columns

        system = System.of(A, y, prior.noise_std)
        nonnegative = prior.nonnegative and not system.is_complex
        columns = as_columns(system.matrix)
        solution = minimise(Problem(columns, system.y, system.noise_radius, 0.0, nonnegative))
        return system.estimate(solution.support, solution.values, **solution.diagnostics())


class Lasso(csbench.Decoder):
    """Least squares with an L1 penalty set by the noise level.

    It minimises ``|A x - y|^2 / 2 + t |x|_1`` on columns scaled to unit norm: Tibshirani,
    "Regression shrinkage and selection via the lasso". The penalty is ``t = s sqrt(2 ln n)`` for
    noise ``s``, as in Chen, Donoho and Saunders, "Atomic decomposition by basis pursuit"; for
    complex signals, ``s sqrt(ln n)``. Without noise it takes the limit, basis pursuit. The solver
    and the costs are those of ``l1-fast``.
    """

    name = "lasso"
    uses = ("k", "noise_std", "nonnegative")
    complex_signals = True
    allow_correction = True

    strength: float = Field(1.0, gt=0, le=1000)
    """The penalty, as a multiple of the standard one."""
    refit: bool = False
    """Undo the shrinkage: least squares on the k largest entries, or on all if k is not known."""

    def solve(self, A: csbench.Matrix, y: Array, prior: csbench.Prior) -> csbench.SparseVector:
        from csbench_baselines._decoders.l1_solver import Problem, minimise
        from csbench_baselines._linalg.columns import as_columns
        from csbench_baselines._linalg.least_squares import least_squares

        system = System.of(A, y, prior.noise_std)
        columns = as_columns(system.matrix)
        factors = inverse(columns.norms())
        columns = columns.take(np.arange(A.n), factors)
        universal = math.sqrt((1 if system.is_complex else 2) * math.log(A.n))
        penalty = self.strength * universal * system.noise_std
        nonnegative = prior.nonnegative and not system.is_complex
        solution = minimise(Problem(columns, system.y, 0.0, penalty, nonnegative))
        support, values = solution.support, solution.values
        if self.refit:
            support = support[largest(np.abs(values), prior.k or A.n)]
            values, _ = least_squares(columns.take(support), system.y)
        return system.estimate(support, values * factors[support], **solution.diagnostics())

    def uses_on(self, design: csbench.Design) -> tuple[str, ...]:
        return self.uses if self.refit else ("noise_std", "nonnegative")
