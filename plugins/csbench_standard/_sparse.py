"""Exactly sparse signals: k non-zeros at uniformly random places, drawn in O(k) at any n."""

import cmath
import contextlib
import math
import numbers
from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_serializer, field_validator, model_validator

import csbench

_STIRLING_FROM = 10**6
#: Magnitudes count as continuous if they span this share of the largest, and at least this much.
_LEAST_SPREAD = 0.1


def scatter(n: int, values: NDArray[Any], rng: np.random.Generator) -> csbench.SparseVector:
    """``values`` at distinct random places, in time and memory proportional to their number."""
    # numpy permutes all of range(n) only when more than a fiftieth of it is asked for.
    return csbench.SparseVector(n, rng.choice(n, values.size, replace=False), values)


def place_bits(n: int, k: int) -> float:
    """log2 of n choose k: the information in the places that ``scatter`` draws."""
    k = min(k, n - k)
    # At large n a difference of lgammas has no digits left, so Stirling gives n! / (n - k)!.
    if n > _STIRLING_FROM:
        falling = k * math.log(n) - (n - k + 0.5) * math.log1p(-k / n) - k
    else:
        falling = math.lgamma(n + 1) - math.lgamma(n - k + 1)
    return max(falling - math.lgamma(k + 1), 0.0) / math.log(2)


def signs(count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Independent, fair draws of -1 and +1."""
    return 2.0 * rng.integers(2, size=count) - 1.0


class ExactlySparse(csbench.Signal):
    """A model that differs from the others only in its amplitudes."""

    @abstractmethod
    def amplitudes(self, k: int, rng: np.random.Generator) -> NDArray[Any]:
        """The ``k`` non-zero values."""

    def sample(self, n: int, k: int, rng: np.random.Generator) -> csbench.SparseVector:
        return scatter(n, self.amplitudes(k, rng), rng)


class Ternary(ExactlySparse):
    """Non-zeros are +1 or -1, with equal chance.

    This is the signal of Berinde and Indyk's sparse-recovery experiments. Equal magnitudes are
    the hard case for greedy decoders, and can cancel in a binary matrix's rows.
    """

    name = "ternary"

    def amplitudes(self, k: int, rng: np.random.Generator) -> NDArray[Any]:
        return signs(k, rng)

    def information(self, n: int, k: int) -> tuple[float, float]:
        return place_bits(n, k), float(k)

    def prior(self, n: int, k: int) -> csbench.Prior:
        return csbench.Prior(k=k, alphabet=(-1.0, 1.0), min_amplitude=1.0)


class Binary(ExactlySparse):
    """Every non-zero is 1."""

    name = "binary"

    def amplitudes(self, k: int, rng: np.random.Generator) -> NDArray[Any]:
        return np.ones(k)

    def information(self, n: int, k: int) -> tuple[float, float]:
        return place_bits(n, k), 0.0

    def prior(self, n: int, k: int) -> csbench.Prior:
        return csbench.Prior(k=k, alphabet=(1.0,), min_amplitude=1.0, nonnegative=True)


class Gaussian(ExactlySparse):
    """Non-zeros are standard normal.

    The smallest of them is about 1/k, and no decoder is promised a least amplitude.
    """

    name = "gaussian"

    def amplitudes(self, k: int, rng: np.random.Generator) -> NDArray[Any]:
        return rng.standard_normal(k)

    def information(self, n: int, k: int) -> tuple[float, float]:
        return place_bits(n, k), math.inf


class Uniform(ExactlySparse):
    """Magnitudes are uniform between ``low`` and ``high``, with or without random signs."""

    name = "uniform"

    low: float = Field(1.0, ge=0)
    """The least magnitude."""
    high: float = Field(10.0, gt=0)
    """The greatest magnitude."""
    signed: bool = True
    """Whether each non-zero is negative half of the time."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low = {self.low:g} should be at most high = {self.high:g}")
        return self

    def amplitudes(self, k: int, rng: np.random.Generator) -> NDArray[Any]:
        # 1 - random() is never 0, so that low = 0 still gives k non-zeros.
        magnitudes = self.low + (self.high - self.low) * (1.0 - rng.random(k))
        return magnitudes * signs(k, rng) if self.signed else magnitudes

    def information(self, n: int, k: int) -> tuple[float, float]:
        if self.high - self.low >= _LEAST_SPREAD * max(self.high, 1):
            return place_bits(n, k), math.inf
        return place_bits(n, k), float(k) if self.signed else 0.0

    def prior(self, n: int, k: int) -> csbench.Prior:
        return csbench.Prior(k=k, min_amplitude=self.low or None, nonnegative=not self.signed)


class Constellation(ExactlySparse):
    """Non-zeros are drawn uniformly from a finite alphabet, real or complex.

    In a suite, a complex symbol is a pair or a string: ``alphabet = [1, [0, 1], "-1-2j"]``.
    """

    name = "constellation"

    alphabet: tuple[complex, ...] = Field((-3, -1, 1, 3), validate_default=True)
    """The distinct non-zero symbols: numbers, [real, imaginary] pairs or strings like "1+2j"."""

    @field_validator("alphabet", mode="before")
    @classmethod
    def _read_alphabet(cls, given: object) -> tuple[complex, ...]:
        if not isinstance(given, list | tuple | np.ndarray) or len(given) == 0:
            raise ValueError("should be a list of one or more symbols")
        symbols = tuple(_read_symbol(symbol) for symbol in given)
        if not all(symbol and cmath.isfinite(symbol) for symbol in symbols):
            raise ValueError("should hold only finite, non-zero symbols")
        if len(set(symbols)) < len(symbols):
            raise ValueError("should not repeat a symbol")
        return symbols

    @field_serializer("alphabet")
    def _write_alphabet(self, alphabet: tuple[complex, ...]) -> list[float | list[float]]:
        return [[z.real, z.imag] if z.imag else float(z.real) for z in alphabet]

    def _symbols(self) -> NDArray[Any]:
        symbols = np.array(self.alphabet, complex)
        return symbols if self.is_complex() else symbols.real

    def amplitudes(self, k: int, rng: np.random.Generator) -> NDArray[Any]:
        return rng.choice(self._symbols(), k)

    def information(self, n: int, k: int) -> tuple[float, float]:
        return place_bits(n, k), k * math.log2(len(self.alphabet))

    def prior(self, n: int, k: int) -> csbench.Prior:
        symbols = self._symbols()
        return csbench.Prior(
            k=k,
            alphabet=self.alphabet,
            min_amplitude=float(np.abs(symbols).min()),
            nonnegative=not self.is_complex() and bool((symbols > 0).all()),
        )

    def is_complex(self) -> bool:
        return any(symbol.imag for symbol in self.alphabet)


def _read_symbol(symbol: Any) -> complex:
    with contextlib.suppress(ValueError, OverflowError):
        if isinstance(symbol, str):
            return complex(symbol.replace(" ", ""))
        if _is_number(symbol, numbers.Complex):
            return complex(symbol)
        is_pair = isinstance(symbol, list | tuple) and len(symbol) == 2
        if is_pair and all(_is_number(part, numbers.Real) for part in symbol):
            return complex(*symbol)
    raise ValueError('should hold numbers, [real, imaginary] pairs or strings like "1+2j"')


def _is_number(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
