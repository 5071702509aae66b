"""Roth and Ruckenstein's search for the polynomials f with Q(x, f(x)) = 0."""

import numpy as np

from csbench.kernels import compiled
from csbench_list_recovery._encoding import Indices
from csbench_list_recovery._field import Elements, Field, add, add_multiple, multiply


def polynomial_roots(field: Field, polynomial: Elements, dimension: int) -> list[list[int]]:
    """The coefficients, lowest first, of every root of degree below ``dimension``.

    ``polynomial[j, a]`` goes with ``y**j * x**a``. The start of a power series that is a root may
    come out too, so the caller checks what it gets.
    """
    if dimension == 0:
        return [[]]
    used = np.flatnonzero(polynomial.any(axis=0))
    polynomial = polynomial[:, used[0] : used[-1] + 1]
    values = np.zeros(field.size, np.int64)
    _evaluate_everywhere(field, np.trim_zeros(polynomial[:, 0], "b").astype(np.int64), values)
    return [
        [constant, *rest]
        for constant in np.flatnonzero(values == 0).tolist()
        for rest in polynomial_roots(field, _substitute(field, polynomial, constant), dimension - 1)
    ]


def _substitute(field: Field, polynomial: Elements, constant: int) -> Elements:
    """Q(x, x y + constant)."""
    shifted = polynomial.copy()
    _shift(field, shifted, constant)
    height, width = shifted.shape
    sheared = np.zeros((height, width + height - 1), np.uint16)
    for power, row in enumerate(shifted):
        sheared[power, power : power + width] = row
    return sheared


@compiled
def _shift(field: Field, polynomial: Elements, constant: int) -> None:
    """Replace y by y + constant, by Horner's rule."""
    degree = polynomial.shape[0] - 1
    for done in range(degree):
        for power in range(degree - 1, done - 1, -1):
            add_multiple(field, polynomial[power], polynomial[power + 1], constant)


@compiled
def _evaluate_everywhere(field: Field, coefficients: Indices, values: Indices) -> None:
    for power in range(coefficients.size - 1, -1, -1):
        for y in range(field.size):
            values[y] = add(field, multiply(field, values[y], y), coefficients[power])
