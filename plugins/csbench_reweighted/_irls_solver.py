"""The rounds of ``irls``."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

import csbench

Array = NDArray[Any]

#: A residual this small, beside a ``y`` of norm 1, is rounding error.
_EXACT_FIT = 1e-11
#: Eigenvalues of a Gram matrix below this share of the largest come from dependent vectors.
_DEPENDENT = 1e-12
#: At most this share of the rows have weights of their own.
_LARGE_SHARE = 0.6
#: It has stalled when so many rounds fail to lower the smoothing to this share.
_PATIENCE, _PROGRESS = 10, 0.95
#: Least squares is first tried at this share of the first smoothing, and again each time that the
#: smoothing has fallen to this share.
_TRY_FIT = 0.1


class Whitened:
    """``A x = y`` with columns scaled to norm 1 and ``y`` too, and then with orthonormal rows."""

    def __init__(self, A: csbench.Matrix, y: Array, noise_std: float) -> None:
        operator, b = A.operator_system(y)
        if operator.entries is None and operator.row_norm is None:
            entries, b = (A.to_matrix(), b) if A.has_complex_signal(y) else A.real_system(y)
            operator, b = csbench.ExplicitMatrix(entries).operator_system(b)
        self._operator, (rows, self.n) = operator, operator.shape
        self.unit = float(linalg.norm(b)) or 1.0
        self.y = b / self.unit
        #: The variance of the stated noise on one entry of ``self.y``.
        self.noise = min(noise_std / self.unit, 1.0) ** 2 * y.size / b.size
        if operator.row_norm is None:
            norms = operator.column_norms()
            self.factors = np.divide(1.0, norms, out=np.zeros(self.n), where=norms > 0)
            self._whitener = _whitener(operator.entries @ sparse.diags_array(self.factors))
        else:
            self.factors = np.full(self.n, math.sqrt(self.n / rows) / operator.row_norm)
            self._whitener = sparse.eye_array(rows, format="csr") * math.sqrt(rows / self.n)
        self.rank: int = self._whitener.shape[0]

    def whiten(self, vectors: Array) -> Array:
        """Measurements or columns, in the coordinates where the rows are orthonormal."""
        return np.asarray(self._whitener @ vectors)

    def columns(self, indices: Array) -> Array:
        """Some unit columns, not whitened."""
        return np.asarray(self._operator.columns(indices) * self.factors[indices])

    def least_norm(self, whitened: Array) -> Array:
        """The shortest signal with these whitened measurements."""
        measurements = (whitened.conj() @ self._whitener).conj()
        return np.asarray(self._operator.rmatvec(measurements) * self.factors)


def _whitener(matrix: Any) -> Array:
    """``W`` such that ``W @ matrix`` has orthonormal rows, with dependent rows left out."""
    is_wide = matrix.shape[0] <= matrix.shape[1]
    small = matrix @ matrix.conj().T if is_wide else matrix
    small = small.toarray() if sparse.issparse(small) else small
    if is_wide:
        values, vectors = linalg.eigh(small, driver="evd")
    else:
        vectors, roots, _ = linalg.svd(small, full_matrices=False)
        values = roots**2
    kept = values > _DEPENDENT * values.max()
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).conj().T)


def weighted_solution(system: Whitened, large: Array, weights: Array) -> Array:
    """The fit with the least sum of ``|x|^2 / w``; ``w`` is ``weights`` on ``large``, else 1."""
    y, columns = system.whiten(system.y), system.whiten(system.columns(large))
    # Woodbury's identity turns I + C (w - 1) C^H into a system of the order of `large`.
    gram = columns.conj().T @ columns
    gram[np.diag_indices(large.size)] += np.maximum(1 / (weights - 1), _DEPENDENT)
    extra = np.linalg.solve(gram, columns.conj().T @ y)
    x = system.least_norm(y - columns @ extra)
    x[large] += extra
    return x


def minimise(system: Whitened, p: float, decay: float, most_rounds: int) -> csbench.SparseVector:
    """Reweight until least squares on the large entries fits, or the smoothing stops falling."""
    x = system.least_norm(system.whiten(system.y))
    is_determined = system.rank == np.count_nonzero(system.factors)
    large = np.flatnonzero(x) if is_determined else np.arange(0)
    most = max(int(_LARGE_SHARE * system.rank), 1)
    smoothing = mark = float(np.abs(x).max())
    next_fit, idle, rounds = _TRY_FIT * smoothing, 0, 0
    while not is_determined and smoothing and rounds < most_rounds and idle < _PATIENCE:
        rounds += 1
        sizes = np.abs(x)
        bound = float(np.partition(sizes, -most - 1)[-most - 1])
        smoothing = min(smoothing, max(decay * smoothing, bound))
        weights = (sizes / smoothing) ** (2 - p)
        large = np.flatnonzero(weights > 1)
        large = large[np.argsort(-sizes[large])[:most]]
        x = weighted_solution(system, large, weights[large])
        mark, idle = (smoothing, 0) if smoothing < _PROGRESS * mark else (mark, idle + 1)
        if smoothing < next_fit:
            next_fit = _TRY_FIT * smoothing
            if not (estimate := _fit(system, large)).info["stalled"]:
                return estimate.with_info(iterations=rounds)
    return _fit(system, large).with_info(iterations=rounds)


def _fit(system: Whitened, support: Array) -> csbench.SparseVector:
    """Least squares on ``support``, less the entries that noise or rounding could explain."""
    columns = system.columns(support)
    # The largest of n normal deviates is about sqrt(2 ln n).
    least = max(math.sqrt(2 * math.log(system.n) * system.noise), _EXACT_FIT)
    values = system.y[:0]
    while support.size:
        values = linalg.lstsq(columns, system.y, _DEPENDENT, lapack_driver="gelsy")[0]
        kept = np.abs(values) > least
        if kept.all():
            break
        support, columns, values = support[kept], columns[:, kept], values[kept]
    freedom = max(system.y.size - support.size, 0)
    allowed = math.sqrt(system.noise * (freedom + 4 * math.sqrt(2 * freedom)))
    stalled = bool(np.linalg.norm(system.y - columns @ values) > max(allowed, _EXACT_FIT))
    x = values * system.factors[support] * system.unit
    return csbench.SparseVector(system.n, support, x).with_info(stalled=stalled)
