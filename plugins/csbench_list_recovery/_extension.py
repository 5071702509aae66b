"""The field GF(q)[x] / E(x) for a binary q, and the roots of polynomials over it.

An element is its coefficients in x, lowest first. A polynomial in Z is an array with a column for
each power of Z, so that scaling it is a few passes of ``add_multiple`` along the rows. The zero
polynomial has no columns. E is monic, and ``modulus`` holds its other coefficients.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from csbench.kernels import compiled, hash64
from csbench_list_recovery._field import Elements, Field, add_multiple, finite_field


class Extension(NamedTuple):
    """An extension of a binary field."""

    base: Field
    modulus: Elements

    @property
    def degree(self) -> int:
        return self.modulus.size

    @property
    def base_bits(self) -> int:
        return self.base.size.bit_length() - 1

    def unit(self, bit: int) -> Elements:
        """The element in which only this bit is set."""
        element = np.zeros(self.degree, np.uint16)
        element[bit // self.base_bits] = 1 << bit % self.base_bits
        return element

    def reduce(self, polynomials: Elements) -> Elements:
        """Each column, a polynomial in x of any degree, modulo E."""
        padding = np.zeros((self.degree, polynomials.shape[1]), np.uint16)
        reduced = np.ascontiguousarray(np.vstack([polynomials, padding]))
        _fold(self.base, self.modulus, reduced)
        return reduced[: self.degree]

    def squares(self, elements: Elements) -> Elements:
        """The square of each column; in characteristic 2 there are no cross terms."""
        spread = np.zeros((2 * self.degree, elements.shape[1]), np.uint16)
        spread[::2] = self.base.exp[2 * self.base.log[elements]]
        _fold(self.base, self.modulus, spread)
        return spread[: self.degree]

    def scale(self, polynomial: Elements, factor: Elements) -> Elements:
        product = np.zeros(polynomial.shape, np.uint16)
        _add_product(self.base, self.modulus, product, 0, polynomial, factor.copy())
        return product

    def monic(self, polynomial: Elements) -> Elements:
        lead = polynomial[:, -1].copy()
        return self.scale(polynomial, _invert(self.base, self.modulus, lead))

    def divide(self, dividend: Elements, divisor: Elements) -> tuple[Elements, Elements]:
        """The quotient and the remainder, for a monic divisor."""
        both, degree = dividend.copy(), divisor.shape[1] - 1
        _long_division(self.base, self.modulus, both, divisor[:, :degree].copy())
        return _trimmed(both[:, degree:]), _trimmed(both[:, :degree])

    def gcd(self, monic: Elements, other: Elements) -> Elements:
        other = self.divide(other, monic)[1]
        while other.shape[1]:
            divisor = self.monic(other)
            monic, other = divisor, self.divide(monic, divisor)[1]
        return monic

    def frobenius_powers(self, monic: Elements, count: int) -> list[Elements]:
        """Z^(2^i) modulo a polynomial, for i from 0 to ``count``."""
        z = np.zeros((self.degree, 2), np.uint16)
        z[0, 1] = 1
        powers = [self.divide(z, monic)[1]]
        for _ in range(count):
            square = np.zeros((self.degree, 2 * powers[-1].shape[1]), np.uint16)
            square[:, ::2] = self.squares(powers[-1])
            powers.append(self.divide(square, monic)[1])
        return powers

    def roots(self, polynomial: Elements) -> list[list[int]]:
        """The distinct roots of a non-zero polynomial, by Berlekamp's trace algorithm.

        The gcd with Z^(field size) - Z keeps the linear factors. The trace of ``b * Z`` is 0 or 1
        at each root, and as b runs through a basis it tells any two roots apart.
        """
        bits = self.degree * self.base_bits
        monic = self.monic(_trimmed(polynomial))
        *powers, last = self.frobenius_powers(monic, bits)
        linear_part = self.gcd(monic, _sum([last, powers[0]]))
        powers = [self.divide(power, linear_part)[1] for power in powers]
        factors = [linear_part]
        for bit in range(bits):
            if all(factor.shape[1] <= 2 for factor in factors):
                break
            conjugate, terms = self.unit(bit)[:, None], []
            for power in powers:
                terms.append(self.scale(power, conjugate[:, 0]))
                conjugate = self.squares(conjugate)
            trace = _sum(terms)
            factors = [part for factor in factors for part in self._split(factor, trace)]
        return [factor[:, 0].tolist() for factor in factors if factor.shape[1] == 2]

    def _split(self, factor: Elements, trace: Elements) -> list[Elements]:
        if factor.shape[1] <= 2:
            return [factor]
        common = self.gcd(factor, trace)
        return [part for part in (common, self.divide(factor, common)[0]) if part.shape[1] > 1]


@lru_cache(maxsize=64)
def extension_field(size: int, degree: int) -> Extension:
    """The extension by the first irreducible polynomial in a fixed pseudo-random sequence."""
    base = finite_field(size)
    draws = (int(hash64(np.uint64(size), i)) % size for i in itertools.count())
    while True:
        modulus = np.fromiter(draws, np.uint16, degree)
        if is_irreducible(base, modulus):
            return Extension(base, modulus)


def is_irreducible(base: Field, modulus: Elements) -> bool:
    """Ben-Or's test: no factor in common with Z^(q^d) - Z, for d up to half the degree."""
    ground = Extension(base, np.zeros(1, np.uint16))
    monic = np.append(modulus, np.uint16(1))[None, :]
    step = ground.base_bits
    z, *powers = ground.frobenius_powers(monic, step * (modulus.size // 2))[::step]
    return all(ground.gcd(monic, _sum([power, z])).shape[1] == 1 for power in powers)


def _trimmed(polynomial: Elements) -> Elements:
    used = np.flatnonzero(polynomial.any(axis=0))
    return polynomial[:, : used[-1] + 1 if used.size else 0].copy()


def _sum(polynomials: list[Elements]) -> Elements:
    total = np.zeros((len(polynomials[0]), max(each.shape[1] for each in polynomials)), np.uint16)
    for each in polynomials:
        total[:, : each.shape[1]] ^= each
    return total


@compiled
def _fold(base: Field, modulus: Elements, rows: Elements) -> None:
    """Reduce the columns modulo E, leaving the result in the first rows."""
    for top in range(rows.shape[0] - 1, modulus.size - 1, -1):
        for i in range(modulus.size):
            add_multiple(base, rows[top - modulus.size + i], rows[top], np.int64(modulus[i]))


@compiled
def _add_product(
    base: Field, modulus: Elements, target: Elements, shift: int, source: Elements, factor: Elements
) -> None:
    """Add ``factor * Z**shift * source`` to ``target``; ``factor`` is used up."""
    for row in range(modulus.size):
        for i in range(modulus.size):
            add_multiple(base, target[i, shift:], source[row], np.int64(factor[i]))
        carry = np.int64(factor[-1])
        for i in range(modulus.size - 1, 0, -1):
            factor[i] = factor[i - 1]
        factor[0] = 0
        add_multiple(base, factor, modulus, carry)


@compiled
def _long_division(base: Field, modulus: Elements, both: Elements, lower: Elements) -> None:
    """Divide by Z^d + ``lower``, leaving the remainder in d columns and then the quotient."""
    lead = np.empty(modulus.size, np.uint16)
    for top in range(both.shape[1] - 1, lower.shape[1] - 1, -1):
        for i in range(modulus.size):
            lead[i] = both[i, top]
        _add_product(base, modulus, both, top - lower.shape[1], lower, lead)


@compiled
def _invert(base: Field, modulus: Elements, element: Elements) -> Elements:
    """Solve ``element * inverse = 1`` as a linear system over the base field."""
    degree = modulus.size
    # Row i is element * x^i, followed by x^i; elimination turns the first row into 1, inverse.
    rows = np.zeros((degree, 2 * degree), np.uint16)
    for i in range(degree):
        rows[i, degree + i] = 1
        for j in range(degree):
            rows[i, j] = element[j] if i == 0 else rows[i - 1, j - 1] if j else 0
        if i:
            add_multiple(base, rows[i], modulus, np.int64(rows[i - 1, degree - 1]))
    for column in range(degree - 1, -1, -1):
        for row in range(column):
            if rows[column, column] == 0:
                add_multiple(base, rows[column], rows[row], np.int64(1))
        reciprocal = base.size - 1 - np.int64(base.log[rows[column, column]])
        for row in range(column):
            ratio = base.exp[base.log[rows[row, column]] + reciprocal]
            add_multiple(base, rows[row], rows[column], np.int64(ratio))
    result = np.zeros(degree, np.uint16)
    scale = base.exp[base.size - 1 - np.int64(base.log[rows[0, 0]])]
    add_multiple(base, result, rows[0, degree:], np.int64(scale))
    return result
