"""One interface to dense and sparse matrices, for solvers that work on a few columns at a time.

A call costs microseconds, where indexing a scipy array would cost more than the arithmetic.
Vectors have the matrix's own type: all real or all complex.
"""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from csbench_baselines._linalg import column_kernels as kernels

Array = NDArray[Any]

#: Past this share of non-zeros, BLAS on all entries is faster than loops over the stored ones.
_DENSE_SHARE = 0.2
#: So many scaled columns stay in the cache until BLAS has read them.
_BLOCK = 256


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
    def add_outer(self, weights: Array, lower: Array) -> None:
        """Add ``A diag(weights) A^H`` to a lower triangle in Fortran order, for weights >= 0."""

    @abstractmethod
    def split_rows(self) -> Self:
        """A complex matrix with each row replaced by its real part and then its imaginary part."""


class DenseColumns(Columns):
    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.height, self.width = matrix.shape
        self.dtype = matrix.dtype
        self._square = blas.zherk if np.iscomplexobj(matrix) else blas.dsyrk

    def combine(self, x: Array) -> Array:
        return np.asarray(self.matrix @ x)

    def correlate(self, residual: Array) -> Array:
        return np.asarray(residual.conj() @ self.matrix).conj()

    def take(self, chosen: Array, factors: Array | None = None) -> Self:
        if self.matrix.flags.c_contiguous:
            part = np.asfortranarray(self.matrix.take(chosen, axis=1))
        else:
            part = self.matrix.T[chosen].T
        if factors is not None:
            part *= factors
        return type(self)(part)

    def norms(self) -> Array:
        return np.asarray(np.sqrt(np.vecdot(self.matrix.T, self.matrix.T).real))

    def gram(self) -> Array:
        return np.asarray(self._square(1.0, self.matrix, trans=2, lower=True))

    def add_outer(self, weights: Array, lower: Array) -> None:
        roots = np.sqrt(weights)
        for start in range(0, self.width, _BLOCK):
            block = self.matrix[:, start : start + _BLOCK] * roots[start : start + _BLOCK]
            self._square(1.0, block, 1.0, lower, lower=True, overwrite_c=True)

    def split_rows(self) -> Self:
        return type(self)(np.ascontiguousarray(self.matrix.T).view(float).T)

    def scale_rows(self, weights: Array) -> Self:
        return type(self)(weights[:, np.newaxis] * self.matrix)


class SparseColumns(Columns):
    def __init__(self, starts: Array, rows: Array, values: Array, height: int) -> None:
        self.stored = (starts, rows, values)
        self.height, self.width = height, starts.size - 1
        self.dtype = values.dtype

    def combine(self, x: Array) -> Array:
        out = np.zeros(self.height, self.dtype)
        kernels.combine(*self.stored, x, out)
        return out

    def correlate(self, residual: Array) -> Array:
        out = np.empty(self.width, self.dtype)
        kernels.correlate(*self.stored, residual, out)
        return out

    def take(self, chosen: Array, factors: Array | None = None) -> Self:
        factors = np.ones(chosen.size) if factors is None else factors
        part = kernels.gather(*self.stored, chosen, factors.astype(self.dtype, copy=False))
        return type(self)(*part, self.height)

    def norms(self) -> Array:
        out = np.empty(self.width)
        kernels.square_norms(self.stored[0], self.stored[2], out)
        return np.sqrt(out)

    def gram(self) -> Array:
        adjoint = type(self)(*kernels.transpose(*self.stored, self.height), self.width)
        lower = np.zeros((self.width, self.width), self.dtype, order="F")
        adjoint.add_outer(np.ones(self.height), lower)
        return lower

    def add_outer(self, weights: Array, lower: Array) -> None:
        kernels.add_outer(*self.stored, weights, lower.T)

    def split_rows(self) -> Self:
        starts, rows, values = self.stored
        pairs = np.column_stack([2 * rows, 2 * rows + 1]).ravel()
        return type(self)(2 * starts, pairs, values.view(float), 2 * self.height)

    def scale_rows(self, weights: Array) -> Self:
        starts, rows, values = self.stored
        return type(self)(starts, rows, weights[rows] * values, self.height)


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
