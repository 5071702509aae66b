"""L1 minimisation as a cvxpy model."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse.linalg import lsmr

from csbench_baselines._linalg.system import EXACT_FIT, Array

#: Beside a largest measurement of 1, a misfit that no converging solve leaves.
_BROKEN = 1e-2


def minimise(matrix: Any, y: Array, radius: float, nonnegative: bool) -> tuple[Array, str, int]:
    """The least ``|x|_1`` with ``|matrix @ x - y| <= radius``, the status and the iterations.

    If nothing fits that well, the status says so and ``x`` fits what of ``y`` lies in the range.
    """
    # Clarabel's tolerances are partly absolute, so give it entries near 1.
    gain = float(abs(matrix).max()) or 1.0
    peak = float(np.abs(y).max()) or 1.0
    matrix, y, radius = matrix / gain, y / peak, radius / peak
    x, status, iterations = _solve(matrix, y, radius, nonnegative)
    if x is None:
        nearest = lsmr(matrix, y, atol=EXACT_FIT, btol=EXACT_FIT, maxiter=10 * y.size)[0]
        x, _, _ = _solve(matrix, matrix @ nearest, 0.0, nonnegative)
    return np.zeros(matrix.shape[1]) if x is None else x * (peak / gain), status, iterations


def _solve(
    matrix: Any, y: Array, radius: float, nonnegative: bool
) -> tuple[Array | None, str, int]:
    x = cp.Variable(matrix.shape[1], nonneg=nonnegative, complex=np.iscomplexobj(y))
    fit = cp.norm2(matrix @ x - y) <= radius if radius else matrix @ x == y
    problem = cp.Problem(cp.Minimize(cp.sum(x) if nonnegative else cp.norm1(x)), [fit])
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL, max_threads=1)
    except cp.SolverError:
        return None, "solver_error", 0
    # A solve that broke down can leave any numbers at all.
    fits = x.value is not None and np.abs(matrix @ x.value - y).max() <= radius + _BROKEN
    return x.value if fits else None, problem.status, problem.solver_stats.num_iters or 0
