"""Two implementations of orthogonal matching pursuit that choose the same columns.

Each takes at most ``steps`` columns, stops once the residual's norm is within ``radius``, and
returns the positions of the columns that it chose.
"""

import warnings

import numpy as np
from scipy.linalg import get_blas_funcs

from csbench_baselines._linalg.columns import DenseColumns, as_columns
from csbench_baselines._linalg.system import Array, System, inverse

#: Equal magnitudes on a binary matrix make correlations vanish or tie exactly. Rounding would
#: settle a tie, and scikit-learn ends for good on choosing a column that is orthogonal to ``y``.
#: So both choose their columns for ``y`` plus a fixed pseudo-random vector of this norm.
_DITHER = 1e-10
#: Equal columns still tie. Shortening later columns by up to this share gives the first.
_TIE_BREAK = 1e-8
#: scikit-learn's bound on a squared pivot, below which a column counts as dependent.
_NEGLIGIBLE = float(np.finfo(float).eps)
#: Its bound on correlations is absolute too. Magnifying ``y`` lifts the dither far above it.
_MAGNIFICATION = 2.0**60
_FIRST_STEPS = 32


def with_scikit_learn(system: System, steps: int, radius: float) -> Array:
    """scikit-learn's ``orthogonal_mp``, on a dense copy with unit columns. Real systems only."""
    from sklearn.linear_model import orthogonal_mp

    matrix, y = system.matrix, _dithered(system.y) * _MAGNIFICATION
    dense = np.array(matrix, order="F") if isinstance(matrix, np.ndarray) else matrix.toarray("F")
    dense *= _unit_factors(DenseColumns(dense).norms())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")

        def fit(count: int) -> tuple[Array, bool]:
            """The columns of so many steps, and whether no more steps are wanted."""
            x = orthogonal_mp(dense, y, n_nonzero_coefs=count).reshape(-1)
            support = np.flatnonzero(x)
            misfit = np.linalg.norm(y - dense[:, support] @ x[support]) / _MAGNIFICATION
            return support, count == steps or bool(misfit <= max(radius, _DITHER))

        if not radius:
            return np.flatnonzero(orthogonal_mp(dense, y, n_nonzero_coefs=steps, copy_X=False))
        # Both `tol` and `return_path` reserve an n by n array. So double the count until the fit is
        # good enough, and then get the path from the chosen columns alone, where it is the same.
        count = min(steps, _FIRST_STEPS)
        support, is_done = fit(count)
        while not is_done:
            count = min(steps, 2 * count)
            support, is_done = fit(count)
        if support.size < 2:
            return support
        chosen = dense[:, support]
        path = orthogonal_mp(chosen, y, n_nonzero_coefs=support.size, return_path=True)
    path = path.reshape(support.size, -1)
    misfits = np.linalg.norm(y[:, np.newaxis] - chosen @ path, axis=0) / _MAGNIFICATION
    good = np.flatnonzero(misfits <= max(radius, _DITHER))
    return support[path[:, good[0]] != 0] if good.size else support


def with_products(system: System, steps: int, radius: float) -> Array:
    """The same steps on the matrix as it is stored, with a growing Cholesky factor."""
    columns, y = as_columns(system.matrix), _dithered(system.y)
    factors = _unit_factors(columns.norms())
    substitute = get_blas_funcs("tpsv", (y,))
    # The upper factor, packed by columns, so that growing it is appending to it.
    factor = np.empty(steps * (steps + 1) // 2, y.dtype)
    projections = np.empty(steps, y.dtype)
    support = np.empty(steps, np.int64)
    residual = y
    for size in range(steps):
        scores = np.abs(columns.correlate(residual))
        scores *= factors
        support[size] = best = scores.argmax()
        if best in support[:size]:
            return support[:size]
        chosen = columns.take(support[: size + 1], factors[support[: size + 1]])
        atom = chosen.combine(np.eye(1, size + 1, size, y.dtype)[0])
        overlap = chosen.correlate(atom)
        above = substitute(size, factor, overlap[:size], trans=2) if size else overlap[:0]
        pivot = (overlap[size] - np.vdot(above, above)).real
        if pivot <= _NEGLIGIBLE:
            return support[:size]
        start = size * (size + 1) // 2
        factor[start : start + size], factor[start + size] = above, np.sqrt(pivot)
        projections[size] = np.vdot(atom, residual) / np.sqrt(pivot)
        residual = y - chosen.combine(substitute(size + 1, factor, projections[: size + 1]))
        if np.linalg.norm(residual) <= max(radius, _DITHER):
            return support[: size + 1]
    return support


def _dithered(y: Array) -> Array:
    dither = np.random.default_rng(0).normal(size=y.size)
    return np.asarray(y + _DITHER / np.linalg.norm(dither) * dither)


def _unit_factors(norms: Array) -> Array:
    return np.asarray(inverse(norms) * np.linspace(1, 1 - _TIE_BREAK, norms.size))
