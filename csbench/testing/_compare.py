"""Whether two things are the same."""

import pickle
import sys
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csbench._core.component import Component

#: Sums in another order differ by less than this, relative to the largest entry, even in float32.
_ROUNDING = 1e-5
_CONTAINERS = (list, dict, set, np.ndarray, int, float, np.random.Generator)


def agree(first: ArrayLike, second: ArrayLike) -> bool:
    """Whether two arrays have one shape and differ only by rounding."""
    a, b = np.asarray(first), np.asarray(second)
    if a.shape != b.shape:
        return False
    return bool(np.abs(a - b).max(initial=0) <= _ROUNDING * np.abs(a).max(initial=0))


def memory_of(component: Component) -> dict[str, bytes]:
    """A snapshot of the places where a component could keep something: by name, their content."""
    cls = type(component)
    module = getattr(sys.modules.get(cls.__module__), "__dict__", {})
    # A class that was sent from another process has no module, but its methods have their globals.
    methods = (item for ancestor in cls.__mro__ for item in vars(ancestor).values())
    sent = [
        method.__globals__
        for method in methods
        if isinstance(method, FunctionType) and method.__module__ == cls.__module__
    ]
    shared = {name: item for space in (module, *sent, vars(cls)) for name, item in space.items()}
    places: dict[str, Any] = {
        name: item
        for name, item in shared.items()
        if isinstance(item, _CONTAINERS) and not name.startswith("__")
    }
    places |= vars(component) | (component.__pydantic_private__ or {})
    snapshot = {}
    for name, item in places.items():
        with suppress(Exception):  # What cannot be pickled can still show in the results.
            snapshot[name] = pickle.dumps(item)
    return snapshot
