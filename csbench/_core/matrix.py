"""A built measurement matrix."""

from abc import ABC, abstractmethod
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csbench._core.errors import InputError
from csbench._core.limits import ENTRIES
from csbench._core.vector import SparseVector, as_vector

#: A 2-D ndarray or a scipy sparse array.
Entries: TypeAlias = Any
#: The numbers that a signal is made of.
Field: TypeAlias = Literal["real", "complex"]


def check_entries(count: int) -> None:
    """Refuse to write out a matrix with more stored entries than the limit."""
    ENTRIES.check("the matrix, written out,", count)


class Matrix(ABC):
    """A linear map from signals of length ``n`` to ``rows`` measurements.

    Subclass this for a matrix that is computed and not stored, and implement ``apply``,
    ``write_out`` and ``entries``. Callers use ``measure``, ``to_matrix`` and ``to_operator``.
    """

    def __init__(self, n: int, rows: int, *, is_complex: bool = False) -> None:
        self.n = int(n)
        self.rows = int(rows)
        self.is_complex = is_complex
        #: The structure that decoders can ask for. ``Design.build`` adds the design's traits.
        self.traits: frozenset[str] = frozenset()
        #: Whether the signals are known to be real or complex. ``Design.build`` sets it.
        self.field: Field | None = None
        self._written_out: Entries | None = None

    @property
    def real_measurements(self) -> int:
        """The real numbers in ``y``; a complex entry counts two."""
        return self.rows * (2 if self.is_complex or self.field == "complex" else 1)

    def measure(self, x: SparseVector | ArrayLike) -> NDArray[Any]:
        """``A @ x`` as a 1-D array."""
        return self.apply(as_vector(x, self.n, "the signal"))

    @abstractmethod
    def apply(self, x: SparseVector) -> NDArray[Any]:
        """``A @ x`` for a checked ``x``, which may be complex."""

    @abstractmethod
    def write_out(self) -> Entries:
        """The ``rows`` by ``n`` matrix, as an ndarray or a scipy sparse array (best CSC)."""

    def entries(self) -> int:
        """About how many entries ``write_out`` would store."""
        return self.rows * self.n

    def to_matrix(self) -> Entries:
        """The matrix as an ndarray or a scipy CSC array. It is cached: do not change it."""
        if self._written_out is None:
            check_entries(self.entries())
            self._written_out = _standard_form(self.write_out())
        return self._written_out

    def to_operator(self) -> Any:
        """The matrix as a scipy ``LinearOperator``. Override this if products can be fast."""
        from scipy.sparse.linalg import aslinearoperator

        return aslinearoperator(self.to_matrix())

    def has_complex_signal(self, y: NDArray[Any]) -> bool:
        """Whether ``y`` should be explained by a complex signal. In doubt, it is."""
        return self.field == "complex" or (self.field is None and np.iscomplexobj(y))

    def real_system(self, y: NDArray[Any]) -> tuple[Entries, NDArray[np.float64]]:
        """A real matrix and right-hand side with the same real solutions as ``A x = y``.

        A complex row becomes two rows, so that no measurement is wasted.
        """
        matrix = self.to_matrix()
        if not self.is_complex:
            return matrix, np.ascontiguousarray(y.real)
        stacked_y = np.concatenate([y.real, y.imag])
        if isinstance(matrix, np.ndarray):
            return np.vstack([matrix.real, matrix.imag]), stacked_y
        from scipy import sparse

        stacked = sparse.vstack([matrix.real, matrix.imag], format="csc")
        stacked.eliminate_zeros()
        return stacked, stacked_y


class ExplicitMatrix(Matrix):
    """A stored matrix: a 2-D array, a scipy sparse array or a scipy ``LinearOperator``."""

    def __init__(self, matrix: Any) -> None:
        self._operator = None
        if hasattr(matrix, "rmatvec"):
            from scipy.sparse.linalg import aslinearoperator

            matrix = self._operator = aslinearoperator(matrix)
        else:
            matrix = _standard_form(matrix)
        rows, n = matrix.shape
        super().__init__(n, rows, is_complex=np.dtype(matrix.dtype).kind == "c")
        if self._operator is None:
            self._written_out = matrix

    def apply(self, x: SparseVector) -> NDArray[Any]:
        if self._operator is None:
            return np.asarray(self.to_matrix()[:, x.indices] @ x.values)
        dense = x.to_dense()
        if np.iscomplexobj(dense) and not self.is_complex:
            # Real operators commonly drop the imaginary part of what they are given.
            return np.asarray(self._operator @ dense.real + 1j * (self._operator @ dense.imag))
        return np.asarray(
            self._operator @ dense.astype(np.result_type(dense, self._operator.dtype))
        )

    def write_out(self) -> Entries:
        if self._operator is None:
            return self._written_out
        identity = np.eye(self.rows, dtype=self._operator.dtype)
        return np.array([self._operator.rmatvec(unit).conj() for unit in identity])

    def to_operator(self) -> Any:
        return super().to_operator() if self._operator is None else self._operator


def as_matrix(A: Any) -> Matrix:
    """``A`` itself, or a user's array or operator wrapped and checked."""
    if isinstance(A, Matrix):
        return A
    wrapped = ExplicitMatrix(A)
    if wrapped._written_out is not None:
        stored = stored_values(wrapped.to_matrix())
        if not np.isfinite(stored).all():
            raise InputError("the matrix holds NaN or infinity")
        if is_binary(stored):
            wrapped.traits = frozenset({"binary"})
    return wrapped


def stored_values(matrix: Entries) -> NDArray[Any]:
    """The entries that a dense or sparse matrix stores."""
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.data)


def is_binary(values: NDArray[Any]) -> bool:
    """Whether ``values`` are real zeros and ones."""
    return not np.iscomplexobj(values) and bool(((values == 0) | (values == 1)).all())


def _standard_form(matrix: Any) -> Entries:
    if hasattr(matrix, "tocsc"):
        from scipy import sparse

        matrix = sparse.csc_array(matrix)
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
    else:
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biufc" or 0 in matrix.shape:
        raise InputError(
            f"a matrix must be a non-empty 2-D array of numbers, got {matrix.dtype} "
            f"of shape {matrix.shape}"
        )
    return matrix.astype(np.complex128 if matrix.dtype.kind == "c" else np.float64, copy=False)
