"""``A x = y`` as ``B u = b``, where ``B`` has columns of norm 1 and ``b`` has norm 1."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lsmr

import csbench
from csbench_bayesian._graded import GradedMatrix

Array = NDArray[Any]

EPSILON = float(np.finfo(float).eps)
#: A residual this small is rounding error, unless a column is too weak to show beside it.
_EXACT_FIT = 1e-11
#: An exact fit resolves the entry under the weakest column to this share of a typical entry.
_RESOLUTION = 1e-5
#: Eigenvalues of ``B B^H`` below this share of the largest come from dependent rows.
_DEPENDENT = 1e-12
#: Least squares iterates when the columns would have more entries than this.
_MOST_ENTRIES = 2 * 10**6
#: Enough for well-conditioned columns; on others, recovery has failed whatever the fit.
_FIT_STEPS = 200


class Spectrum(NamedTuple):
    """The non-zero eigenvalues of ``B B^H``, and their eigenvectors."""

    values: Array
    #: None when the rows are orthogonal already.
    vectors: Array | None


class System:
    """The scaled system, over the signal's own field. ``u = norms * x / x_unit``."""

    def __init__(self, A: csbench.Matrix, y: Array, noise_std: float) -> None:
        operator, b, strengths = _operator(A, y)
        self.rows, self.n = operator.shape
        self._operator = operator
        if operator.row_norm is None:
            norms = operator.column_norms()
        else:
            norms = np.full(self.n, operator.row_norm * math.sqrt(self.rows / self.n))
        self._factors = np.divide(1.0, norms, out=np.zeros(self.n), where=norms > 0)
        norms = norms * strengths
        y_unit, strongest = float(linalg.norm(b)) or 1.0, float(norms.max()) or 1.0
        self.y: Array = b / y_unit
        self.y_unit = y_unit
        #: The norms of the columns of ``A``, over the largest.
        self.norms: Array = norms / strongest
        self.x_unit = y_unit / strongest
        #: The variance of the stated noise on one entry of ``self.y``.
        self.noise = min(noise_std / y_unit, 1.0) ** 2 * y.size / b.size
        self.weakest = float(self.norms.min(where=self.norms > 0, initial=1.0))
        #: The norm of a residual that is only rounding error.
        self.exact = max(min(_EXACT_FIT, _RESOLUTION * self.weakest), 4 * EPSILON)
        self.quick_columns: bool = operator.quick_columns

    def forward(self, u: Array) -> Array:
        """``B u``."""
        return np.asarray(self._operator.matvec(u * self._factors))

    def adjoint(self, residual: Array) -> Array:
        """``B^H residual``."""
        return np.asarray(self._operator.rmatvec(residual) * self._factors)

    def columns(self, indices: Array) -> Array:
        """Some columns of ``B``, as a dense array."""
        return np.asarray(self._operator.columns(indices) * self._factors[indices])

    def combine(self, support: Array, values: Array) -> Array:
        """``B u`` for the ``u`` with these non-zeros."""
        u = np.zeros(self.n, self.y.dtype)
        u[support] = values
        return self.forward(u)

    def misfit(self, support: Array, values: Array) -> float:
        """The norm of the residual."""
        return float(np.linalg.norm(self.y - self.combine(support, values)))

    def allowed_misfit(self, fitted: int = 0) -> float:
        """The largest residual that noise explains, after least squares on so many values."""
        freedom = max(self.rows - fitted, 0)
        # Four standard deviations above the mean of a chi-squared variable.
        return max(self.exact, math.sqrt(self.noise * (freedom + 4 * math.sqrt(2 * freedom))))

    def least_squares(self, support: Array, start: Array) -> Array:
        """The values on ``support`` that fit best.

        It solves for the change from ``start``, so that small values keep their digits.
        """
        if not support.size:
            return start
        residual = self.y - self.combine(support, start)
        if self.quick_columns and support.size * self.rows <= _MOST_ENTRIES:
            columns = self.columns(support)
            change = linalg.lstsq(columns, residual, _DEPENDENT, lapack_driver="gelsy")[0]
        else:
            part = LinearOperator(
                (self.rows, support.size),
                lambda values: self.combine(support, values),
                lambda vector: self.adjoint(vector)[support],
                dtype=self.y.dtype,
            )
            change = lsmr(part, residual, atol=1e-13, btol=1e-13, maxiter=_FIT_STEPS)[0]
        return np.asarray(start + change)

    @cached_property
    def spectrum(self) -> Spectrum:
        """Nothing to compute for orthogonal rows, and one factorisation for others."""
        if self._operator.row_norm is not None:
            return Spectrum(np.full(self.rows, self.n / self.rows), None)
        scaled = self._operator.entries @ sparse.diags_array(self._factors)
        if self.rows > self.n:
            vectors, roots, _ = linalg.svd(_dense(scaled), full_matrices=False)
            values = roots**2
        else:
            values, vectors = linalg.eigh(_dense(scaled @ scaled.conj().T), driver="evd")
        kept = values > _DEPENDENT * values.max()
        return Spectrum(values[kept], vectors[:, kept])

    def estimate(
        self, support: Array, values: Array, alphabet: tuple[complex, ...] | None = None
    ) -> csbench.SparseVector:
        """The ``x`` of a ``u``, in the caller's units, and on the alphabet to the last digit."""
        x = values / self.norms[support] * self.x_unit
        return csbench.SparseVector(self.n, support, nearest(x, alphabet) if alphabet else x)


def nearest(x: Array, alphabet: tuple[complex, ...]) -> Array:
    """The symbol nearest to each entry."""
    symbols = np.array(alphabet)
    return np.asarray(symbols[np.abs(x[:, None] - symbols).argmin(axis=1)])


def _operator(A: csbench.Matrix, y: Array) -> tuple[Any, Array, Array | float]:
    """An operator that has orthogonal rows or stored entries, its ``y``, and column strengths."""
    complex_signal = A.has_complex_signal(y)
    if isinstance(A, GradedMatrix):
        operator, b = A.ungraded.operator_system(y.astype(complex) if complex_signal else y)
        return operator, b, A.strengths
    operator, b = A.operator_system(y)
    if operator.entries is None and operator.row_norm is None:
        entries, b = (A.to_matrix(), b) if complex_signal else A.real_system(y)
        operator, b = csbench.ExplicitMatrix(entries).operator_system(b)
    return operator, b, 1.0


def _dense(matrix: Any) -> Array:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)
