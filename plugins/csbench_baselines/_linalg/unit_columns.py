"""A system's columns at unit norm, for decoders that need only products."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsmr

import csbench
from csbench_baselines._designs.dense import DctRows
from csbench_baselines._linalg.columns import as_columns
from csbench_baselines._linalg.least_squares import least_squares
from csbench_baselines._linalg.system import EXACT_FIT, Array, System, inverse

#: Past this many columns, iterating is cheaper than factoring their Gram matrix.
_DIRECT_FIT = 1000
#: Enough for well-conditioned columns; on others, recovery has failed whatever the fit.
_FIT_STEPS = 200
#: Up to this many entries for each of n, writing columns out beats the FFTs of an iterative fit.
_DCT_ENTRIES_PER_N = 25
#: Each probe gives the mean squared column norm to within about sqrt(2 / m).
_PROBES = 4


class Dictionary:
    """``A`` with its columns scaled to unit norm, and ``y`` likewise."""

    def __init__(self, A: csbench.Matrix, y: Array) -> None:
        self._system = system = System.of_products(A, y)
        self.y = system.y
        self.rows, self.n = system.matrix.shape
        stored = not isinstance(system.matrix, LinearOperator)
        self._columns = as_columns(system.matrix) if stored else None
        self._dct = A if isinstance(A, DctRows) else None
        if self._columns:
            norms = self._columns.norms()
        elif self._dct:  # its columns are known to be alike
            norms = np.full(self.n, self._mean_norm())
        else:
            # A user's operator is to give the answer of its array, so it gets the exact norms.
            norms = system.matrix.column_norms(rough=not isinstance(A, csbench.ExplicitMatrix))
        self._factors = inverse(norms)

    def _mean_norm(self) -> float:
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, self.rows))
        images = [self._system.matrix.rmatvec(probe.astype(self.y.dtype)) for probe in probes]
        return float(np.linalg.norm(images) / np.sqrt(_PROBES * self.n))

    def correlate(self, residual: Array) -> Array:
        """Every column's inner product with ``residual``."""
        if self._columns:
            return np.asarray(self._factors * self._columns.correlate(residual))
        return np.asarray(self._factors * self._system.matrix.rmatvec(residual))

    def combine(self, support: Array, values: Array) -> Array:
        """The measurements of the signal with these non-zeros."""
        weights = values * self._factors[support]
        if self._columns:
            return self._columns.take(support).combine(weights)
        x = np.zeros(self.n, self.y.dtype)
        x[support] = weights
        return np.asarray(self._system.matrix.matvec(x), self.y.dtype)

    def fit(self, support: Array) -> tuple[Array, Array]:
        """The least-squares values on ``support``, and the residual."""
        if self._dct and self.rows * support.size <= _DCT_ENTRIES_PER_N * self.n:
            entries = self._dct.columns(support) * self._factors[support]
            return least_squares(as_columns(entries.astype(self.y.dtype, copy=False)), self.y)
        if not self._columns:
            products = (lambda x: self.combine(support, x), lambda r: self.correlate(r)[support])
            return self._iterate(support.size, *products)
        part = self._columns.take(support, self._factors[support])
        if support.size > _DIRECT_FIT:
            return self._iterate(support.size, part.combine, part.correlate)
        return least_squares(part, self.y)

    def _iterate(self, width: int, forward: Any, adjoint: Any) -> tuple[Array, Array]:
        part = LinearOperator((self.rows, width), forward, adjoint, dtype=self.y.dtype)
        tolerance = EXACT_FIT / 100
        values = lsmr(part, self.y, atol=tolerance, btol=tolerance, maxiter=_FIT_STEPS)[0]
        values = values.astype(self.y.dtype)
        return values, self.y - forward(values)

    def estimate(self, support: Array, values: Array, **info: float | str) -> csbench.SparseVector:
        """The signal with these coefficients, less those that are rounding error."""
        kept = np.abs(values) > 100 * EXACT_FIT
        return self._system.estimate(support[kept], (values * self._factors[support])[kept], **info)
