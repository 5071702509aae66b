"""One interface to dense and sparse matrices, for solvers that work on a few columns at a time.

A call costs microseconds, where indexing a scipy array would cost more than the arithmetic.
Vectors have the matrix's own type: all real or all complex.
"""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from csbench_baselines import _column_kernels as kernels

Array = NDArray[Any]

#: Past this share of non-zeros, BLAS on all entries is faster than loops over the stored ones.
_DENSE_SHARE = 0.2


class Columns(ABC):
    """A matrix ``A`` of ``height`` rows and ``width`` columns."""

    height: int
    width: int
    dtype: np.dtype[Any]

    @abstractmethod
    def combine(self, x: Array) -> Array:
        """``A x``."""

    @abstractmethod
    def correlate(self, residual: Array) -> Array:
        """``A^H residual``."""

    @abstractmethod
    def take(self, chosen: Array, factors: Array | None = None) -> Self:
        """The ``chosen`` columns, each times its factor."""

    @abstractmethod
    def norms(self) -> Array:
        """The norm of each column."""

    @abstractmethod
    def gram(self) -> Array:
        """The lower triangle of ``A^H A``, in Fortran order."""

    @abstractmethod
    def outer(self, weights: Array) -> Array:
        """The lower triangle of ``A diag(weights) A^H``, in Fortran order, for weights >= 0."""

    @abstractmethod
    def split_rows(self) -> Self:
        """A complex matrix with each row replaced by its real part and then its imaginary part."""


class DenseColumns(Columns):
    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self.height, self.width = matrix.shape
        self.dtype = matrix.dtype

    def combine(self, x: Array) -> Array:
        return np.asarray(self._matrix @ x)

    def correlate(self, residual: Array) -> Array:
        return np.asarray(residual.conj() @ self._matrix).conj()

    def take(self, chosen: Array, factors: Array | None = None) -> Self:
        part = self._matrix.T[chosen].T
        if factors is not None:
            part *= factors
        return type(self)(part)

    def norms(self) -> Array:
        return np.asarray(np.sqrt(np.vecdot(self._matrix, self._matrix, axis=0).real))

    def gram(self) -> Array:
        return self._square(self._matrix, adjoint_first=True)

    def outer(self, weights: Array) -> Array:
        return self._square(self._matrix * np.sqrt(weights), adjoint_first=False)

    def split_rows(self) -> Self:
        return type(self)(np.ascontiguousarray(self._matrix.T).view(float).T)

    @staticmethod
    def _square(matrix: Array, adjoint_first: bool) -> Array:
        product = blas.zherk if np.iscomplexobj(matrix) else blas.dsyrk
        return np.asarray(product(1.0, matrix, trans=2 * adjoint_first, lower=True))


class SparseColumns(Columns):
    def __init__(self, starts: Array, rows: Array, values: Array, height: int) -> None:
        self._stored = (starts, rows, values)
        self.height, self.width = height, starts.size - 1
        self.dtype = values.dtype

    def combine(self, x: Array) -> Array:
        out = np.zeros(self.height, self.dtype)
        kernels.combine(*self._stored, x, out)
        return out

    def correlate(self, residual: Array) -> Array:
        out = np.empty(self.width, self.dtype)
        kernels.correlate(*self._stored, residual, out)
        return out

    def take(self, chosen: Array, factors: Array | None = None) -> Self:
        factors = np.ones(chosen.size) if factors is None else factors
        part = kernels.gather(*self._stored, chosen, factors.astype(self.dtype, copy=False))
        return type(self)(*part, self.height)

    def norms(self) -> Array:
        out = np.empty(self.width)
        kernels.square_norms(self._stored[0], self._stored[2], out)
        return np.sqrt(out)

    def gram(self) -> Array:
        adjoint = type(self)(*kernels.transpose(*self._stored, self.height), self.width)
        return adjoint.outer(np.ones(self.height))

    def outer(self, weights: Array) -> Array:
        upper = np.zeros((self.height, self.height), self.dtype)
        kernels.add_outer(*self._stored, weights, upper)
        return upper.T.conj() if self.dtype.kind == "c" else upper.T

    def split_rows(self) -> Self:
        starts, rows, values = self._stored
        pairs = np.column_stack([2 * rows, 2 * rows + 1]).ravel()
        return type(self)(2 * starts, pairs, values.view(float), 2 * self.height)


def as_columns(matrix: Any) -> Columns:
    """An ndarray or a canonical scipy CSC array, in the faster of the two forms."""
    if isinstance(matrix, np.ndarray):
        return DenseColumns(matrix)
    if matrix.nnz > _DENSE_SHARE * matrix.shape[0] * matrix.shape[1]:
        return DenseColumns(matrix.toarray(order="F"))
    return SparseColumns(*compressed(matrix), matrix.shape[0])


def compressed(matrix: Any) -> tuple[Array, Array, Array]:
    """A scipy CSC array as the kernels take it."""
    rows = matrix.indices.astype(np.int32, copy=False).view(np.uint32)
    return matrix.indptr.astype(np.uint64), rows, np.ascontiguousarray(matrix.data)
