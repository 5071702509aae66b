"""Two implementations of orthogonal matching pursuit that choose the same columns.

Each takes at most ``steps`` columns, stops once the residual's norm is within ``radius``, and
returns the positions of the columns that it chose.
"""

import warnings

import numpy as np
from scipy.linalg import get_blas_funcs

from csbench_baselines._columns import DenseColumns, as_columns
from csbench_baselines._system import Array, System, inverse

#: Equal magnitudes on a binary matrix make correlations tie exactly, and rounding would choose
#: among them. Shortening later columns by up to this share gives the first of them instead.
_TIE_BREAK = 1e-8
#: scikit-learn's bound on a squared correlation and on a squared pivot, below which it stops.
_NEGLIGIBLE = float(np.finfo(float).eps)


def with_scikit_learn(system: System, steps: int, radius: float) -> Array:
    """scikit-learn's ``orthogonal_mp``, on a dense copy with unit columns. Real systems only."""
    from sklearn.linear_model import orthogonal_mp

    matrix = system.matrix
    dense = np.array(matrix, order="F") if isinstance(matrix, np.ndarray) else matrix.toarray("F")
    dense *= _unit_factors(DenseColumns(dense).norms())
    # Its tolerance overrides the count, and reserves a square array as wide as the matrix.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")
        if not radius:
            x = orthogonal_mp(dense, system.y, n_nonzero_coefs=steps, copy_X=False)
            return np.flatnonzero(x)
        path = orthogonal_mp(dense, system.y, n_nonzero_coefs=steps, return_path=True)
    x = np.zeros(dense.shape[1])
    for x in path.reshape(dense.shape[1], -1).T:
        support = np.flatnonzero(x)
        if np.linalg.norm(system.y - dense[:, support] @ x[support]) <= radius:
            break
    return np.flatnonzero(x)


def with_products(system: System, steps: int, radius: float) -> Array:
    """The same steps on the matrix as it is stored, with a growing Cholesky factor."""
    columns = as_columns(system.matrix)
    factors = _unit_factors(columns.norms())
    substitute = get_blas_funcs("tpsv", (system.y,))
    # The upper factor, packed by columns, so that growing it is appending to it.
    factor = np.empty(steps * (steps + 1) // 2, system.y.dtype)
    projections = np.empty(steps, system.y.dtype)
    support = np.empty(steps, np.int64)
    residual = system.y
    for size in range(steps):
        scores = np.abs(columns.correlate(residual))
        scores *= factors
        support[size] = best = scores.argmax()
        if scores[best] ** 2 < _NEGLIGIBLE or best in support[:size]:
            return support[:size]
        chosen = columns.take(support[: size + 1], factors[support[: size + 1]])
        atom = chosen.combine(np.eye(1, size + 1, size, system.y.dtype)[0])
        overlap = chosen.correlate(atom)
        above = substitute(size, factor, overlap[:size], trans=2) if size else overlap[:0]
        pivot = (overlap[size] - np.vdot(above, above)).real
        if pivot <= _NEGLIGIBLE:
            return support[:size]
        start = size * (size + 1) // 2
        factor[start : start + size], factor[start + size] = above, np.sqrt(pivot)
        projections[size] = np.vdot(atom, residual) / np.sqrt(pivot)
        residual = system.y - chosen.combine(substitute(size + 1, factor, projections[: size + 1]))
        if np.linalg.norm(residual) <= radius:
            return support[: size + 1]
    return support


def _unit_factors(norms: Array) -> Array:
    return np.asarray(inverse(norms) * np.linspace(1, 1 - _TIE_BREAK, norms.size))
