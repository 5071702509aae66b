"""Orthogonal matching pursuit."""

import math

import numpy as np
from pydantic import Field

import csbench
from csbench_baselines._linalg.system import EXACT_FIT, Array, System, largest


class Omp(csbench.Decoder):
    """Orthogonal matching pursuit by scikit-learn: the reference for ``omp-fast``.

    Each step adds the column most correlated with the residual and refits by least squares:
    Tropp and Gilbert, "Signal recovery from random measurements via orthogonal matching pursuit".
    Columns are compared at unit norm, and ties are broken repeatably. Told ``k``, it takes ``k``
    steps; otherwise it runs until the residual is down to the noise. A step costs ``O(m n)``,
    since scikit-learn needs a dense matrix. It takes no complex numbers either, so complex signals
    go to the solver of ``omp-fast``; ``path`` says which ran.
    """

    name = "omp"
    uses = ("k", "noise_std")
    complex_signals = True
    allow_correction = True

    steps_per_k: float = Field(1.0, ge=1, le=100)
    """Take up to this many times k steps, then keep the k largest entries and refit. Extra steps
    repair early wrong choices."""

    def solve(self, A: csbench.Matrix, y: Array, prior: csbench.Prior) -> csbench.SparseVector:
        from csbench_baselines._linalg.columns import as_columns
        from csbench_baselines._linalg.least_squares import least_squares

        system = System.of(A, y, prior.noise_std)
        steps, radius = min(system.matrix.shape), max(system.noise_radius, EXACT_FIT)
        if prior.k:
            steps, radius = min(steps, math.ceil(self.steps_per_k * prior.k)), 0.0
        if np.linalg.norm(system.y) <= radius:
            return system.estimate(np.arange(0), np.zeros(0), iterations=0)
        path, chosen = self._choose(system, steps, radius)
        columns, support = as_columns(system.matrix), np.sort(chosen)
        values, _ = least_squares(columns.take(support), system.y)
        if prior.k and support.size > prior.k:
            support = support[largest(np.abs(values), prior.k)]
            values, _ = least_squares(columns.take(support), system.y)
        # Once the fit is exact, a column that was chosen wrongly holds only rounding error.
        kept = np.abs(values) * columns.take(support).norms() > EXACT_FIT
        return system.estimate(support[kept], values[kept], iterations=chosen.size, path=path)

    def _choose(self, system: System, steps: int, radius: float) -> tuple[str, Array]:
        from csbench_baselines._decoders import omp_solvers

        if system.is_complex:
            return "products", omp_solvers.with_products(system, steps, radius)
        return "scikit-learn", omp_solvers.with_scikit_learn(system, steps, radius)


class OmpFast(Omp):
    """Orthogonal matching pursuit with the answers of ``omp``, made for sparse matrices.

    It never makes the matrix dense: step ``s`` costs one pass over the non-zeros and ``O(s^2)``
    for the Cholesky factor.
    """

    name = "omp-fast"

    def _choose(self, system: System, steps: int, radius: float) -> tuple[str, Array]:
        from csbench_baselines._decoders import omp_solvers

        return "products", omp_solvers.with_products(system, steps, radius)
