"""Compiled building blocks for plugins: a typed ``njit``, and columns drawn from a hash.

A sub-linear design stores no matrix. It derives column ``j`` from ``hash64(key, j)``, which costs
a few multiplications and is the same on every machine. The functions here can be called from
compiled code; from Python, pass keys and hashes as ``numpy.uint64``.

Importing this module loads numba, so import it from the module that holds your kernels, and
import that module inside ``make`` or ``solve``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numpy.typing import NDArray

from csbench._kernel_cache import KernelCache

__all__ = ["below", "compiled", "distinct", "hash64", "normal", "uniform"]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Integer = int | np.integer[Any]


@overload
def compiled(function: _Function, /) -> _Function: ...
@overload
def compiled(**options: Any) -> Callable[[_Function], _Function]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """``numba.njit`` with numpy's division and a safe disk cache, keeping the function's type.

    The machine code is compiled again when the function, or anything that it calls or reads, has
    changed.

    Parameters
    ----------
    function
        The function to compile.
    **options
        Options of ``numba.njit``. ``cache=False`` keeps nothing on disk.

    Returns
    -------
    callable
        The compiled function, or a decorator if only options are given.

    Examples
    --------
    >>> @compiled
    ... def total(values):
    ...     return values.sum()
    >>> total(np.arange(4.0))
    6.0
    """
    cached = options.pop("cache", True)

    def jit(plain: Any) -> Any:
        kernel = numba.njit(**{"error_model": "numpy", **options})(plain)
        if cached and kernel is not plain:  # NUMBA_DISABLE_JIT leaves it as it is
            kernel._cache = KernelCache(kernel)
        return kernel

    return jit if function is None else jit(function)


# The increment and the finaliser of SplitMix64: Steele, Lea and Flood, "Fast splittable
# pseudorandom number generators".
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


@compiled
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@compiled
def hash64(key: _Integer, index: _Integer) -> np.uint64:
    """64 well-mixed bits. Nest it for independent streams: ``hash64(hash64(seed, j), row)``.

    Parameters
    ----------
    key, index : int
        Which stream, and which of its numbers. Both are below 2^64.

    Returns
    -------
    int
        A hash below 2^64, which is the same on every machine.

    Examples
    --------
    >>> hash64(7, 0) == hash64(7, 0) != hash64(7, 1)
    True
    """
    return _mix(_mix(np.uint64(key) + _GOLDEN) + np.uint64(index) * _GOLDEN)


@compiled
def uniform(bits: _Integer) -> float:
    """A hash as a float in [0, 1).

    Parameters
    ----------
    bits : int
        A result of ``hash64``.

    Returns
    -------
    float

    Examples
    --------
    >>> uniform(np.uint64(2**63))
    0.5
    """
    return float(np.uint64(bits) >> np.uint64(11)) * 2.0**-53


@compiled
def below(bits: _Integer, bound: int) -> int:
    """A hash as an integer in [0, bound).

    Parameters
    ----------
    bits : int
        A result of ``hash64``.
    bound : int
        Well under 2^53.

    Returns
    -------
    int

    Examples
    --------
    >>> below(np.uint64(2**63), 10)
    5
    """
    return int(uniform(bits) * bound)


@compiled
def normal(bits: _Integer) -> float:
    """A hash as a standard normal number, by Box and Muller's transform.

    Parameters
    ----------
    bits : int
        A result of ``hash64``.

    Returns
    -------
    float

    Examples
    --------
    >>> draws = [normal(np.uint64(hash64(7, index))) for index in range(2000)]
    >>> round(float(np.std(draws)), 1)
    1.0
    """
    radius = np.sqrt(-2.0 * np.log(1.0 - uniform(bits)))
    return float(radius * np.cos(2.0 * np.pi * uniform(hash64(bits, 1))))


@compiled
def distinct(key: _Integer, bound: int, out: NDArray[np.int64]) -> None:
    """Fill ``out`` with a uniform choice of distinct integers in [0, bound), by Floyd's method.

    It costs ``len(out)`` hashes and ``len(out) ** 2`` comparisons.

    Parameters
    ----------
    key : int
        Decides the choice.
    bound : int
        At least ``len(out)``.
    out : ndarray of int64
        Where the choice is written.

    Examples
    --------
    >>> out = np.empty(3, np.int64)
    >>> distinct(7, 3, out)
    >>> sorted(out.tolist())
    [0, 1, 2]
    """
    for drawn in range(out.size):
        top = bound - out.size + drawn
        pick = below(hash64(key, drawn), top + 1)
        for earlier in range(drawn):
            if out[earlier] == pick:
                pick = top
                break
        out[drawn] = pick
