"""The one type for signals and estimates."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csbench._core.errors import InputError, whole_number


def as_numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    """``values`` as a finite, contiguous 1-D array of float64 or complex128."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, got {array.dtype}")
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, got shape {array.shape}")
    array = np.ascontiguousarray(array, np.complex128 if array.dtype.kind == "c" else np.float64)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


class SparseVector:
    """A vector of length ``n``, stored as its non-zeros.

    ``indices`` is int64 and increasing; ``values`` is float64 or complex128, finite and free of
    zeros. ``info`` holds what the vector's maker has to say about it, such as a decoder's
    diagnostics, and takes no part in equality.
    """

    __slots__ = ("indices", "info", "n", "values")

    def __init__(self, n: int, indices: ArrayLike, values: ArrayLike) -> None:
        self.n = whole_number("n", n, 1)
        where, entries = np.asarray(indices), as_numbers(values, "the vector")
        if where.size and where.dtype.kind not in "iu":
            raise InputError(f"indices must be integers, got {where.dtype}")
        if where.shape != entries.shape:
            raise InputError(f"got indices of shape {where.shape} for {entries.size} values")
        where = where.astype(np.int64, copy=False)
        if not (where[1:] > where[:-1]).all():
            order = np.argsort(where)
            where, entries = where[order], entries[order]
            repeated = where[1:][where[1:] == where[:-1]]
            if repeated.size:
                raise InputError(f"index {repeated[0]} is repeated")
        if where.size and (where[0] < 0 or where[-1] >= self.n):
            outlier = where[0] if where[0] < 0 else where[-1]
            raise InputError(f"index {outlier} is outside a vector of length {self.n}")
        kept = entries != 0
        self.indices: NDArray[np.int64] = where[kept]
        self.values: NDArray[Any] = entries[kept]
        self.info: Mapping[str, Any] = {}

    @classmethod
    def from_dense(cls, x: ArrayLike) -> Self:
        """The non-zeros of a 1-D array."""
        dense = as_numbers(x, "the vector")
        indices = np.flatnonzero(dense)
        return cls(dense.size, indices, dense[indices])

    def to_dense(self) -> NDArray[Any]:
        """All ``n`` entries."""
        dense = np.zeros(self.n, self.values.dtype)
        dense[self.indices] = self.values
        return dense

    def with_info(self, **info: float | str) -> Self:
        """This vector with more ``info``: numbers, booleans or short strings."""
        noted = copy.copy(self)
        noted.info = {**self.info, **info}
        return noted

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseVector):
            return NotImplemented
        return (
            self.n == other.n
            and np.array_equal(self.indices, other.indices)
            and np.array_equal(self.values, other.values)
        )

    def __repr__(self) -> str:
        return f"SparseVector(n={self.n}, indices={self.indices!r}, values={self.values!r})"


def as_vector(x: SparseVector | ArrayLike, n: int | None, name: str) -> SparseVector:
    """``x``, dense or sparse, as a SparseVector; of length ``n`` unless that is None."""
    vector = x if isinstance(x, SparseVector) else SparseVector.from_dense(as_numbers(x, name))
    if n is not None and vector.n != n:
        raise InputError(f"{name} has length {vector.n}, but should have length {n}")
    return vector
