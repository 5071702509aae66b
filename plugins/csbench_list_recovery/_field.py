"""Arithmetic in prime fields and in GF(2^m), on tables of logarithms.

An element is an integer below the field's size: a residue, or the bits of a polynomial over GF(2).
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import compiled

Elements = NDArray[np.uint16]


class Field(NamedTuple):
    """A finite field, in a form that compiled code takes."""

    size: int
    binary: bool
    #: Zero has a logarithm so large that any sum with it lands among the zeros of ``exp``.
    log: NDArray[np.uint32]
    exp: Elements


@lru_cache(maxsize=64)
def finite_field(size: int) -> Field:
    """The field with ``size`` elements, which must be one of ``field_sizes()``."""
    binary = size % 2 == 0
    # The first primitive polynomial, or the first primitive root.
    choices = range(size + 1, 2 * size, 2) if binary else range(2, size)
    cycles = (_cycle(size, binary, choice) for choice in choices)
    powers = next(cycle for cycle in cycles if len(cycle) == size - 1)
    log = np.full(size, 2 * (size - 1), np.uint32)
    log[powers] = np.arange(size - 1)
    exp = np.zeros(4 * size, np.uint16)
    exp[: 2 * (size - 1)] = powers * 2
    return Field(size, binary, log, exp)


def _cycle(size: int, binary: bool, choice: int) -> list[int]:
    """The powers of x modulo the polynomial ``choice``, or of ``choice`` modulo a prime."""
    powers = [1]
    while True:
        last = powers[-1]
        following = min(2 * last, 2 * last ^ choice) if binary else last * choice % size
        if following == 1:
            return powers
        powers.append(following)


def products(field: Field, a: NDArray[Any], b: NDArray[Any]) -> Elements:
    """Products entry by entry, with broadcasting."""
    return np.asarray(field.exp[field.log[a] + field.log[b]])


def power_table(field: Field, values: NDArray[Any], count: int) -> Elements:
    """``values[i] ** e`` at ``[i, e]``, for ``e < count``."""
    exponents = np.arange(count)
    table: Elements = field.exp[np.outer(field.log[values], exponents) % (field.size - 1)]
    table[values == 0, 1:] = 0
    return table


def derivative_table(field: Field, values: NDArray[Any], count: int, orders: int) -> Elements:
    """The Hasse derivative of order ``r`` of ``x ** e`` at ``values[i]``, at ``[i, r, e]``."""
    characteristic = 2 if field.binary else field.size
    powers = power_table(field, values, count)
    table = np.zeros((values.size, orders, count), np.uint16)
    table[:, 0] = powers
    for order in range(1, min(orders, count)):
        binomials = np.array([math.comb(e, order) % characteristic for e in range(order, count)])
        table[:, order, order:] = products(field, binomials, powers[:, : count - order])
    return table


@compiled
def add(field: Field, a: Any, b: Any) -> Any:
    if field.binary:
        return np.int64(a) ^ np.int64(b)
    total = np.int64(a) + np.int64(b)
    return total - field.size if total >= field.size else total


@compiled
def negative(field: Field, a: Any) -> Any:
    return np.int64(a) if field.binary or a == 0 else field.size - np.int64(a)


@compiled
def multiply(field: Field, a: Any, b: Any) -> Any:
    return np.int64(field.exp[field.log[a] + field.log[b]])


@compiled
def inverse(field: Field, a: Any) -> Any:
    return np.int64(field.exp[field.size - 1 - np.int64(field.log[a])])


@compiled
def add_multiple(field: Field, target: Elements, source: Elements, factor: Any) -> None:
    """Add ``factor * source`` to the start of ``target``: the inner loop of all the algebra."""
    if field.binary:
        log, exp, shift = field.log, field.exp, field.log[factor]
        for i in range(source.size):
            target[i] ^= exp[log[source[i]] + shift]
        return
    # Shoup's multiplication needs no division, and below 2^15 it fits 16-bit vector lanes.
    prime, plain = np.uint16(field.size), np.uint16(factor)
    scaled = np.uint16((factor << 16) // field.size)
    for i in range(source.size):
        quotient = np.uint16((np.uint32(source[i]) * np.uint32(scaled)) >> np.uint32(16))
        product = np.uint16(source[i] * plain - quotient * prime)
        total = np.uint16(min(product, np.uint16(product - prime)) + target[i])
        target[i] = min(total, np.uint16(total - prime))
