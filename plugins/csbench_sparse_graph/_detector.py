"""What a design brings to the shared loops: a column's signature, and a search within a bin.

A detector is a ``NamedTuple`` of numbers and arrays with the methods below. numba compiles the
shared loops once for each such class, with its methods built in, and caches the result on disk.
So a run compiles only the designs that it uses, and no call is dispatched at run time.
"""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numba import types
from numba.extending import overload_method
from numpy.typing import NDArray

from csbench_sparse_graph._kernel import OPTIONS, kernel

#: The rows of one bin, or a signature: float64, or complex128 if the design or the signal is.
Row: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.int64]

#: The most candidates that ``locate`` may give.
MOST_CANDIDATES = 64
#: What ``locate`` returns when the bin's error is too large to tell its columns apart.
BLURRED = -1


class Detector(Protocol):
    def signature(self, index: int, out: Row) -> None:
        """Write what a coefficient of 1 at ``index`` adds to each of its bins."""

    def locate(self, bin_: int, row: Row, limit: float, scratch: Row, out: Indices) -> int:
        """Write the columns that ``row`` may be a multiple of, and count them.

        ``limit`` is the energy that noise and rounding can account for. The caller checks each
        candidate against the graph and the row, so a wrong one does no harm.
        """


class QuickDetector(Detector, Protocol):
    """Short cuts for the peeling loop. A detector may leave out any of them."""

    def fixed_width(self) -> int:
        """The rows of a bin, if that is a constant and all of them are verified. Otherwise 0."""

    def is_crowded(self, row: Row, limit: float) -> bool:
        """Whether a quick test shows that the bin holds more than one coefficient."""

    def quick_signature(self, index: int, out: Row) -> None:
        """``signature``, but for the last digit."""


class PairDetector(Detector, Protocol):
    def locate_pair(self, row: Row, limit: float, out: Indices) -> bool:
        """Write two columns that ``row`` may be a combination of, if there are such."""


class IndexCode(Protocol):
    def decode(self, soft: NDArray[np.float64]) -> int:
        """The index whose codeword, with 0 as +1 and 1 as -1, was received as ``soft``."""


@kernel
def power(value: complex) -> float:
    """The squared magnitude of a real or complex number."""
    return value.real * value.real + value.imag * value.imag


def _expose(name: str, declaration: Any) -> None:
    # numba wants a function with the method's own parameters, which returns what to compile.
    overload_method(types.BaseNamedTuple, name, strict=False, jit_options=OPTIONS)(declaration)


def _cannot_tell(self: Any, row: Row, limit: float) -> bool:
    return False


def _method(owner: Any, name: str) -> Any:
    return getattr(owner.instance_class, name, None)


_expose("signature", lambda self, index, out: _method(self, "signature"))
_expose("is_crowded", lambda self, row, limit: _method(self, "is_crowded") or _cannot_tell)
_expose(
    "quick_signature",
    lambda self, index, out: _method(self, "quick_signature") or _method(self, "signature"),
)
_expose("fixed_width", lambda self: _method(self, "fixed_width") or (lambda self: 0))
_expose("locate", lambda self, bin_, row, limit, scratch, out: _method(self, "locate"))
_expose("locate_pair", lambda self, row, limit, out: _method(self, "locate_pair"))
_expose("decode", lambda self, soft: _method(self, "decode"))
