import flint
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from csbench_list_recovery import _field
from csbench_list_recovery._extension import extension_field, is_irreducible
from csbench_list_recovery._layout import LARGEST_FIELD, field_sizes
from csbench_list_recovery._roots import polynomial_roots
from tests.plugins.list_recovery.oracle import flint_field

SIZES = [3, 4, 7, 8, 16, 64, 256, 367, 4096, 32749, 32768]
SEEDS = st.integers(0, 2**32)


def test_fields_on_offer_are_the_odd_primes_and_the_powers_of_two():
    expected = [
        q for q in range(3, LARGEST_FIELD + 1) if flint.fmpz(q).is_prime() or q.bit_count() == 1
    ]
    assert list(field_sizes()) == expected


@pytest.mark.parametrize("size", SIZES)
def test_arithmetic_agrees_with_flint(size):
    field, oracle = _field.finite_field(size), flint_field(size)
    numbers = {0, 1, size - 1, *np.random.default_rng(size).integers(size, size=12).tolist()}
    for a in numbers:
        x = oracle.element(a)
        assert _field.negative(field, a) == oracle.number(-x)
        assert a == 0 or _field.inverse(field, a) == oracle.number(x**-1)
        for b in numbers:
            assert _field.add(field, a, b) == oracle.number(x + oracle.element(b))
            assert _field.multiply(field, a, b) == oracle.number(x * oracle.element(b))


@pytest.mark.parametrize("size", SIZES)
def test_add_multiple_agrees_with_flint_and_leaves_the_rest_alone(size):
    oracle, rng = flint_field(size), np.random.default_rng(size)
    for factor in (0, 1, size - 1, int(rng.integers(size))):
        # Long enough for the vector loop and its remainder, with the extremes that could overflow.
        target, source = (rng.integers(size, size=count).astype(np.uint16) for count in (150, 141))
        target[:3] = source[:3] = size - 1
        expected = oracle.polynomial(target) + oracle.polynomial(source) * oracle.element(factor)
        _field.add_multiple(_field.finite_field(size), target, source, factor)
        assert target.tolist() == oracle.coefficients(expected, 150)


@pytest.mark.parametrize("size", [3, 7, 16])
def test_hasse_derivatives_are_the_taylor_coefficients(size):
    oracle = flint_field(size)
    table = _field.derivative_table(_field.finite_field(size), np.arange(size), 10, 4)
    for value in range(size):
        for exponent in range(10):
            shifted = oracle.polynomial([value, 1]) ** exponent
            assert table[value, :, exponent].tolist() == oracle.coefficients(shifted, 10)[:4]


@given(st.sampled_from([4, 8, 32]), st.integers(2, 6), SEEDS)
def test_irreducibility_agrees_with_flint(size, degree, seed):
    lower = np.random.default_rng(seed).integers(size, size=degree).astype(np.uint16)
    expected = flint_field(size).polynomial([*lower, 1]).is_irreducible()
    assert is_irreducible(_field.finite_field(size), lower) == expected


@pytest.mark.parametrize(("size", "degree"), [(4, 2), (16, 3), (64, 5), (32, 13)])
def test_extension_arithmetic_agrees_with_flint(size, degree):
    extension, oracle = extension_field(size, degree), flint_field(size)
    modulus = oracle.polynomial([*extension.modulus, 1])
    assert modulus.is_irreducible()
    pairs = np.random.default_rng(0).integers(size, size=(20, degree, 2)).astype(np.uint16)
    for pair in pairs[pairs[:, :, 1].any(axis=1)]:
        a, b = map(oracle.polynomial, pair.T)
        assert oracle.polynomial(extension.scale(pair, pair[:, 1])[:, 0]) == a * b % modulus
        assert oracle.polynomial(extension.squares(pair)[:, 0]) == a * a % modulus
        assert oracle.polynomial(extension.monic(pair)[:, 0]) * b % modulus == a


@given(st.sampled_from([(4, 2), (4, 3), (8, 2)]), st.integers(0, 12), SEEDS)
def test_roots_over_the_extension_are_those_of_brute_force(field, degree, seed):
    size, dimension = field
    extension, oracle = extension_field(size, dimension), flint_field(size)
    modulus = oracle.polynomial([*extension.modulus, 1])
    rng = np.random.default_rng(seed)
    polynomial = rng.integers(size, size=(dimension, degree + 1)).astype(np.uint16)
    polynomial[0, -1] = 1
    columns = [oracle.polynomial(column) for column in polynomial.T]

    def is_root(element):
        z = oracle.polynomial(element)
        return (sum(c * z**power for power, c in enumerate(columns)) % modulus).is_zero()

    expected = [list(each) for each in np.ndindex(*[size] * dimension) if is_root(each)]
    assert sorted(extension.roots(polynomial)) == expected


def test_every_element_is_found_as_a_root_of_the_field_polynomial_squared():
    polynomial = np.zeros((2, 33), np.uint16)
    polynomial[0, [2, 32]] = 1
    assert sorted(extension_field(4, 2).roots(polynomial)) == list(map(list, np.ndindex(4, 4)))


@given(st.sampled_from([5, 8, 367]), st.integers(1, 5), SEEDS)
def test_roth_ruckenstein_finds_the_factors_of_a_product(size, count, seed):
    oracle = flint_field(size)
    roots = np.random.default_rng(seed).integers(size, size=(count, 3)).tolist()
    zero = oracle.polynomial([])
    product = [oracle.polynomial([0, 0, 1])]
    for root in map(oracle.polynomial, [*roots, roots[0]]):
        product = [a - b * root for a, b in zip([zero, *product], [*product, zero], strict=True)]
    table = np.array([oracle.coefficients(row, 20) for row in product], np.uint16)
    found = polynomial_roots(_field.finite_field(size), table, 3)
    assert sorted(map(tuple, found)) == sorted(set(map(tuple, roots)))
