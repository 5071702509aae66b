"""How this package's loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from csbench.kernels import compiled

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: No kernel here allocates. So numba need not count references to the arrays that they pass
#: around, which would double the time of peeling. Its own string routines use the same switch.
#: Inlining spares the copying of named tuples of arrays from call to call.
OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True}


def kernel(function: _Function) -> _Function:
    return compiled(**OPTIONS)(function)
