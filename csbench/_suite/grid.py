"""The ``[grid]`` table: its keys, and the problems that they span."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from csbench._core.errors import LARGEST_N, InputError, problem_size, unknown, whole_number
from csbench._store.rows import SWEEP_PREFIXES

SEARCH = "search"
_OWN_SIZING = "own"
_SPARSITY = ("k", "k_per_n", "k_power", "k_per_m")
_BUDGET = ("m", "m_per_k", "m_per_n")
#: Keys that say the same thing in different ways, so that a grid has at most one of each group.
_ALTERNATIVES = (_SPARSITY, _BUDGET, ("snr_db", "noise_std"))
#: A float64 has no more than this to round away.
_MOST_BITS = 52


def _number(low: float, high: float, *, open_low: bool = False) -> Callable[[str, Any], float]:
    def check(key: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{key} must be a number, got {value!r}")
        if not low <= value <= high or (open_low and value == low):
            least = "above" if open_low else "at least"
            raise InputError(f"{key} must be {least} {low:g} and at most {high:g}, got {value}")
        return float(value)

    return check


def _count(key: str, value: Any) -> int:
    if whole_number(key, value, 1) > LARGEST_N:
        raise InputError(f"{key} is past the limit of 2^62")
    return int(value)


def _budget(key: str, value: Any) -> int | str:
    if value in (SEARCH, _OWN_SIZING):
        return str(value)
    if isinstance(value, str):
        raise InputError(f'm must be a whole number, "{SEARCH}" or "{_OWN_SIZING}", got {value!r}')
    return _count(key, value)


def _bits(key: str, value: Any) -> int:
    if _count(key, value) > _MOST_BITS:
        raise InputError(f"bits must be at most {_MOST_BITS}, got {value}")
    return int(value)


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "n": _count,
    "k": _count,
    "k_per_n": _number(0, 1, open_low=True),
    "k_power": _number(0, 1),
    "k_per_m": _number(0, 1e18, open_low=True),
    "m": _budget,
    "m_per_k": _number(0, 1e18, open_low=True),
    "m_per_n": _number(0, 1e18, open_low=True),
    "snr_db": _number(-300, 300),
    "noise_std": _number(0, 1e100),
    "bits": _bits,
}


@dataclass(frozen=True)
class Point:
    """One combination of a grid's values."""

    n: int
    k: int
    #: None for a search, and for the design's own sizing.
    m: int | None
    searched: bool
    snr_db: float | None
    noise_std: float | None
    bits: int | None
    swept: tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Grid:
    axes: Mapping[str, list[Any]]

    def updated(self, table: Mapping[str, Any]) -> "Grid":
        """This grid with the keys of ``table`` in place of their like."""
        given = {key: _axis(key, values) for key, values in _flattened(table)}
        replaced = set(given)
        for group in _ALTERNATIVES:
            chosen = [key for key in group if key in given]
            if len(chosen) > 1:
                raise InputError(f"give either {chosen[0]} or {chosen[1]}, not both")
            replaced.update(group if chosen else ())
        return Grid({**{k: v for k, v in self.axes.items() if k not in replaced}, **given})

    def size(self) -> int:
        return math.prod(len(values) for values in self.axes.values())

    def points(self) -> list[Point]:
        """Every combination, once, even where two round to the same sizes."""
        if "n" not in self.axes:
            raise InputError("n is missing")
        if not any(key in self.axes for key in _SPARSITY):
            raise InputError(f"k is missing; give one of {', '.join(_SPARSITY)}")
        choices = itertools.product(*self.axes.values())
        return list(dict.fromkeys(_point(dict(zip(self.axes, c, strict=True))) for c in choices))


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    # TOML reads an unquoted decoder.rounds as a nested table.
    for key, values in table.items():
        if f"{key}." in SWEEP_PREFIXES and isinstance(values, dict):
            yield from ((f"{key}.{option}", inner) for option, inner in values.items())
        else:
            yield key, values


def _axis(key: str, given: Any) -> list[Any]:
    values = given if isinstance(given, list) else [given]
    if key not in _CHECKS and not key.startswith(SWEEP_PREFIXES):
        raise InputError(unknown("key", key, _CHECKS))
    if not values:
        raise InputError(f"{key} is an empty list")
    if key in _CHECKS:
        values = [_CHECKS[key](key, value) for value in values]
    elif not all(isinstance(value, int | float | str) for value in values):
        raise InputError(f"{key} can be swept over numbers, strings or booleans only")
    if key == "m" and SEARCH in values and len(values) > 1:
        raise InputError(f'm = "{SEARCH}" cannot be listed with other budgets')
    return values


def _rounded(value: float) -> int:
    return max(1, math.floor(value + 0.5))


def _point(choice: Mapping[str, Any]) -> Point:
    n = choice["n"]
    m = _rounded(choice["m_per_n"] * n) if "m_per_n" in choice else choice.get("m")
    searched = m == SEARCH
    m = None if isinstance(m, str) else m
    if "k_per_m" in choice:
        if m is None:
            raise InputError("k_per_m needs a fixed budget: give m or m_per_n")
        k = _rounded(choice["k_per_m"] * m)
    elif "k" in choice:
        k = choice["k"]
    else:
        k = _rounded(choice["k_per_n"] * n if "k_per_n" in choice else n ** choice["k_power"])
    problem_size(n, k)
    return Point(
        n=n,
        k=k,
        m=_rounded(choice["m_per_k"] * k) if "m_per_k" in choice else m,
        searched=searched,
        snr_db=choice.get("snr_db"),
        noise_std=choice.get("noise_std"),
        bits=choice.get("bits"),
        swept=tuple(sorted(item for item in choice.items() if item[0].startswith(SWEEP_PREFIXES))),
    )
