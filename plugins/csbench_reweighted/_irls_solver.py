"""The rounds of ``irls``."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg, lsmr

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
#: A round's solution is wanted to this share of the smoothing.
_ACCURACY = 0.01
#: Columns with more entries than this are applied by products, and not stored.
_MOST_ENTRIES = 2 * 10**6
#: The most steps of an iterative solver. They are enough for well-conditioned columns.
_MOST_STEPS = 200


class Whitened:
    """``A x = y`` with columns and ``y`` scaled to norm 1, and the means to whiten its rows."""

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
        self._whitener: Array | None = None
        if operator.row_norm is None:
            norms = operator.column_norms()
            self.factors = np.divide(1.0, norms, out=np.zeros(self.n), where=norms > 0)
            self._whitener = _whitener(operator.entries @ sparse.diags_array(self.factors))
        else:
            self.factors = np.full(self.n, math.sqrt(self.n / rows) / operator.row_norm)
        self.rank: int = rows if self._whitener is None else self._whitener.shape[0]

    def precondition(self, measurements: Array) -> Array:
        """``(B B^H)^-1 measurements``, where ``B`` is the matrix of unit columns."""
        if self._whitener is None:
            return np.asarray(measurements * (self.rank / self.n))
        return np.asarray(((self._whitener @ measurements).conj() @ self._whitener).conj())

    def least_norm(self, measurements: Array) -> Array:
        """The shortest signal with these measurements."""
        return np.asarray(self._operator.rmatvec(self.precondition(measurements)) * self.factors)

    def columns(self, indices: Array) -> Any:
        """Some unit columns: an array if that is quick to get and small, and else an operator."""
        operator, factors = self._operator, self.factors[indices]
        if operator.quick_columns and indices.size * self.y.size <= _MOST_ENTRIES:
            return operator.columns(indices) * factors

        def forward(values: Array) -> Array:
            x = np.zeros(self.n, self.y.dtype)
            x[indices] = values * factors
            return np.asarray(operator.matvec(x))

        shape = (self.y.size, indices.size)
        return LinearOperator(
            shape, forward, lambda y: operator.rmatvec(y)[indices] * factors, dtype=self.y.dtype
        )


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


def weighted_solution(
    system: Whitened, large: Array, weights: Array, start: Array, accuracy: float
) -> Array:
    """The fit with the least sum of ``|x|^2 / w``; ``w`` is ``weights`` on ``large``, else 1.

    By Woodbury's identity it is a vector on ``large``, plus the shortest signal that fits the rest.
    Conjugate gradients find that vector from ``start``, to about ``accuracy`` in each entry.
    """
    columns, ridges = system.columns(large), 1 / (weights - 1)

    def correlate(measurements: Array) -> Array:
        return np.asarray((system.precondition(measurements).conj() @ columns).conj())

    normal = LinearOperator(
        (large.size, large.size),
        lambda v: correlate(columns @ v) + ridges * v,
        dtype=system.y.dtype,
    )
    gain = system.rank / system.n
    extra, _ = cg(
        normal,
        correlate(system.y),
        start * (1 - 1 / weights),
        rtol=0,
        atol=gain * accuracy * math.sqrt(large.size),
        maxiter=_MOST_STEPS,
        M=sparse.diags_array(1 / (gain + ridges)),
    )
    x = system.least_norm(system.y - columns @ extra)
    x[large] += extra
    return x


def minimise(system: Whitened, p: float, decay: float, most_rounds: int) -> csbench.SparseVector:
    """Reweight until least squares on the large entries fits, or the smoothing stops falling."""
    x = system.least_norm(system.y)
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
        if large.size:
            x = weighted_solution(system, large, weights[large], x[large], _ACCURACY * smoothing)
        mark, idle = (smoothing, 0) if smoothing < _PROGRESS * mark else (mark, idle + 1)
        if smoothing < next_fit:
            next_fit = _TRY_FIT * smoothing
            if not (estimate := _fit(system, large)).info["stalled"]:
                return estimate.with_info(iterations=rounds)
    return _fit(system, large).with_info(iterations=rounds)


def _fit(system: Whitened, support: Array) -> csbench.SparseVector:
    """Least squares on ``support``, less the entries that noise or rounding could explain."""
    # The largest of n normal deviates is about sqrt(2 ln n).
    least = max(math.sqrt(2 * math.log(system.n) * system.noise), _EXACT_FIT)
    values, residual = system.y[:0], system.y
    while support.size:
        columns = system.columns(support)
        if isinstance(columns, np.ndarray):
            fitted = linalg.lstsq(columns, system.y, _DEPENDENT, lapack_driver="gelsy")[0]
        else:
            fitted = lsmr(columns, system.y, atol=1e-14, btol=1e-14, maxiter=_MOST_STEPS)[0]
        kept = np.abs(fitted) > least
        if kept.all():
            values, residual = fitted, system.y - columns @ fitted
            break
        support = support[kept]
    freedom = max(system.y.size - support.size, 0)
    allowed = math.sqrt(system.noise * (freedom + 4 * math.sqrt(2 * freedom)))
    stalled = bool(np.linalg.norm(residual) > max(allowed, _EXACT_FIT))
    x = values * system.factors[support] * system.unit
    return csbench.SparseVector(system.n, support, x).with_info(stalled=stalled)
