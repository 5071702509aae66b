"""Fields and codes by python-flint and brute force, sharing no arithmetic with the plugin."""

from functools import cache

import flint
import numpy as np

from csbench_list_recovery._extension import extension_field
from csbench_list_recovery._field import finite_field


class FlintField:
    """The plugin's numbering of a field's elements, on FLINT's arithmetic."""

    def __init__(self, size):
        self.size = size
        self.prime, self.degree = (2, size.bit_length() - 1) if size % 2 == 0 else (size, 1)
        if self.degree == 1:
            self.context = flint.fq_default_ctx(size, 1)
        else:
            # The defining polynomial is a convention, and FLINT checks that it is irreducible.
            lower = int(finite_field(size).exp[self.degree])
            modulus = flint.fmpz_mod_poly_ctx(2)([*self._digits(lower), 1])
            self.context = flint.fq_default_ctx(modulus=modulus)
        self.ring = flint.fq_default_poly_ctx(self.context)

    def _digits(self, number):
        return [int(number) // self.prime**place % self.prime for place in range(self.degree)]

    def element(self, number):
        return self.context(self._digits(number))

    def number(self, element):
        return sum(int(digit) * self.prime**place for place, digit in enumerate(element.to_list()))

    def polynomial(self, coefficients):
        return self.ring([self.element(each) for each in coefficients])

    def coefficients(self, polynomial, count):
        numbers = [self.number(each) for each in polynomial.coeffs()]
        return numbers + [0] * (count - len(numbers))


flint_field = cache(FlintField)


def codeword(shape, index):
    """The symbols of one Reed-Solomon or Parvaresh-Vardy codeword, from the definition."""
    field, q = flint_field(shape.field), shape.field
    polynomials = [field.polynomial(index // q**place % q for place in range(shape.dimension))]
    while len(polynomials) < shape.order:
        modulus = field.polynomial([*extension_field(q, shape.dimension).modulus, 1])
        polynomials.append(polynomials[-1] ** shape.power % modulus)
    return [
        sum(field.number(f(point)) * q**place for place, f in enumerate(polynomials))
        for point in map(field.element, range(shape.length))
    ]


def agreements(codebook, listed):
    """How many symbols of each codeword are listed."""
    return listed[np.arange(codebook.shape[1]), codebook].sum(axis=1)


def planted_lists(rng, codebook, alphabet, list_size, agreement, planted):
    """Full lists, with codewords in them at one less than, exactly, or above the agreement."""
    length = codebook.shape[1]
    slots = rng.integers(alphabet, size=(length, list_size))
    for slot in range(min(planted, list_size)):
        kept = rng.choice(
            [agreement - 1, agreement, agreement, rng.integers(agreement, length + 1)]
        )
        positions = rng.permutation(length)[:kept]
        slots[positions, slot] = codebook[rng.integers(len(codebook)), positions]
    listed = np.zeros((length, alphabet), bool)
    listed[np.arange(length)[:, None], slots] = True
    return listed
