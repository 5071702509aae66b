"""List recovery past the algebraic radius: interpolate through a few positions, then verify."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from csbench.kernels import compiled
from csbench_list_recovery._encoding import Indices, Lists
from csbench_list_recovery._field import Field, add, inverse, multiply, negative
from csbench_list_recovery._layout import CodeShape
from csbench_list_recovery._paths import Cover

_BATCH = 2**18


def interpolants(field: Field, shape: CodeShape, cover: Cover, listed: Lists) -> Iterator[Indices]:
    """Batches of messages, among which is every one with the shape's agreement.

    Such a message is listed at ``dimension`` positions of some block of the cover, and those
    symbols determine it. Of a Parvaresh-Vardy symbol only the first element is needed.
    """
    first_elements = listed.reshape(shape.length, -1, field.size).any(axis=1)
    sizes = first_elements.sum(axis=1)
    choices = np.zeros((shape.length, sizes.max()), np.int64)
    choices[np.arange(sizes.max()) < sizes[:, None]] = np.nonzero(first_elements)[1]
    dimension = shape.dimension
    # Any positions will do, and those with the shortest lists cost least.
    blocks = np.argsort(sizes, kind="stable")[: cover.blocks * cover.width]
    for block in blocks.reshape(cover.blocks, cover.width).tolist():
        for subset in itertools.combinations(block, dimension):
            positions = np.array(subset)
            basis = np.zeros((dimension, dimension), np.int64)
            _lagrange(field, positions, basis)
            count = math.prod(sizes[positions].tolist())
            for start in range(0, count, _BATCH):
                out = np.empty(min(_BATCH, count - start), np.int64)
                message = np.zeros(dimension, np.int64)
                _combine(field, basis, choices[positions], sizes[positions], start, message, out)
                yield out[(out >= 0) & (out < shape.size)]


@compiled
def _lagrange(field: Field, points: Indices, basis: Indices) -> None:
    """Row i becomes the coefficients of the polynomial that is 1 at point i and 0 at the rest."""
    for i in range(points.size):
        basis[i, 0] = 1
        for j in range(points.size):
            if j == i:
                continue
            minus_root = negative(field, points[j])
            scale = inverse(field, add(field, points[i], minus_root))
            for power in range(points.size - 1, -1, -1):
                lower = basis[i, power - 1] if power else 0
                term = add(field, lower, multiply(field, basis[i, power], minus_root))
                basis[i, power] = multiply(field, term, scale)


@compiled
def _combine(
    field: Field,
    basis: Indices,
    choices: Indices,
    sizes: Indices,
    start: int,
    message: Indices,
    out: Indices,
) -> None:
    """The index of the message through each choice of symbols, or -1 if it overflows."""
    largest = (2**63 - 1) // field.size - 1
    for i in range(out.size):
        rest = start + i
        for point in range(sizes.size):
            value = choices[point, rest % sizes[point]]
            rest //= sizes[point]
            for power in range(sizes.size):
                term = multiply(field, value, basis[point, power])
                message[power] = add(field, message[power], term)
        index = 0
        for power in range(sizes.size - 1, -1, -1):
            index = index * field.size + message[power] if 0 <= index <= largest else -1
            message[power] = 0
        out[i] = index
