"""Which ways of list recovery are correct for a code and its lists, and what each costs.

Costs are rough nanoseconds. They come from counting operations and never from a clock, so the
choice of a path is the same on every machine.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench_list_recovery._layout import CodeShape

Path = Literal["algebraic", "subsets", "scan", "recursion"]

#: Higher multiplicities barely widen the decoding radius, while the cost is their fifth power.
MOST_MULTIPLICITY = 8
#: Interpolation that costs less than this is used even where another path is cheaper.
PATIENCE = 2e7
#: The same under the theorems' sizing. It is higher, so that the paper's own algorithm runs.
THEOREM_PATIENCE = 2e9

_VECTOR_STEP = 0.1
_TABLE_STEP = 1.2
_SYMBOL = 4.0
_CALL = 1e4


class Interpolation(NamedTuple):
    """The size of an interpolating polynomial. It has more coefficients than constraints."""

    multiplicity: int
    #: Its total degree in the variables that stand for the symbols.
    degree: int
    #: The monomials in those variables.
    terms: int
    constraints: int


class Cover(NamedTuple):
    """Disjoint blocks of positions. In one, enough symbols are listed to determine a message."""

    blocks: int
    width: int


def plan_interpolation(shape: CodeShape, points: int) -> Interpolation | None:
    """The least multiplicity and degree that work, or None outside the algebraic radius.

    Put a codeword's polynomials into one of weighted degree below ``multiplicity * agreement``
    that vanishes on all listed points. The result has more roots than its degree, so it is zero.
    """
    weight = shape.dimension - 1
    for multiplicity in range(1, MOST_MULTIPLICITY + 1):
        bound = multiplicity * shape.agreement
        constraints = points * math.comb(multiplicity + shape.order, shape.order + 1)
        terms, coefficients = _monomial_counts(shape.order, shape.power, weight, bound)
        if coefficients[-1] > constraints:
            degree = int(coefficients.searchsorted(constraints, side="right"))
            return Interpolation(multiplicity, degree, int(terms[degree]), constraints)
    return None


@lru_cache(maxsize=1024)
def _monomial_counts(
    order: int, power: int, weight: int, bound: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Up to each total degree: the monomials in the symbols' variables, and those with x too."""
    degrees = np.arange((bound - 1) // weight + 1)
    # Exponents below the power keep distinct monomials distinct when Y_i becomes Z^(power^i).
    single = np.ones(degrees.size if order == 1 else min(power, degrees.size), np.int64)
    counts = single
    for _ in range(order - 1):
        counts = np.convolve(counts, single)[: degrees.size]
    return counts.cumsum(), (counts * (bound - weight * degrees[: counts.size])).cumsum()


def root_bound(shape: CodeShape, plan: Interpolation) -> int:
    """The degree of the polynomial whose roots are the messages, and so the longest output."""
    if shape.order == 1:
        return plan.degree
    return int(min(plan.degree * shape.power ** (shape.order - 1), shape.power**shape.order))


def plan_cover(shape: CodeShape) -> Cover | None:
    """The narrowest blocks that the allowed misses cannot all spoil."""
    misses = shape.length - shape.agreement
    for width in range(shape.dimension, shape.length + 1):
        blocks = misses // (width - shape.dimension + 1) + 1
        if blocks * width <= shape.length:
            return Cover(blocks, width)
    return None


def check_cost(shape: CodeShape, list_size: float) -> float:
    """The cost of turning down one wrong codeword."""
    miss_rate = 1 - min(list_size, shape.alphabet) / (shape.alphabet + 1)
    return _SYMBOL * (2 + min(shape.length, (shape.length - shape.agreement + 1) / miss_rate))


def path_costs(shape: CodeShape, points: int) -> dict[Path, float]:
    """The cost of each path that finds every codeword, given ``points`` listed symbols in all."""
    list_size = min(points / shape.length, shape.alphabet)
    check = check_cost(shape, list_size)
    costs: dict[Path, float] = {"scan": shape.size * check}
    if shape.random:
        return costs
    if shape.order == 1:
        votes = _TABLE_STEP * points + _SYMBOL * shape.length + shape.field
        costs["scan"] = math.ceil(shape.size / shape.field) * votes
    if cover := plan_cover(shape):
        messages = float(min(list_size, shape.field)) ** shape.dimension
        each = _CALL + messages * (check + _SYMBOL * shape.dimension**2)
        costs["subsets"] = cover.blocks * math.comb(cover.width, shape.dimension) * each
    if plan := plan_interpolation(shape, points):
        costs["algebraic"] = _algebraic_cost(shape, plan)
    return costs


def _algebraic_cost(shape: CodeShape, plan: Interpolation) -> float:
    basis = plan.terms * plan.constraints / 2
    step = _VECTOR_STEP if shape.field % 2 else _TABLE_STEP
    updates = step * plan.constraints * basis
    evaluations = _TABLE_STEP * basis * (shape.length * plan.multiplicity + 4 * plan.terms)
    roots = root_bound(shape, plan)
    if shape.order == 1:
        finding = roots * shape.dimension * (_CALL + _SYMBOL * shape.field)
    else:
        bits = shape.dimension * math.log2(shape.field)
        finding = bits * (_CALL + _TABLE_STEP * (roots * shape.dimension) ** 2)
    return updates + evaluations + finding


def choose_path(shape: CodeShape, points: int, patience: float) -> tuple[Path, float]:
    """The algebraic path where it is correct and quick enough, and else the cheapest."""
    costs = path_costs(shape, points)
    if costs.get("algebraic", math.inf) <= patience:
        return "algebraic", costs["algebraic"]
    if not shape.may_scan and len(costs) > 1:
        del costs["scan"]
    return min(costs.items(), key=lambda item: item[1])


def least_power(shape: CodeShape, points: int) -> int:
    """The least power of two that puts ``points`` within the radius; root finding grows with it."""
    weight, power = shape.dimension - 1, 2
    while shape.order > 1 and power * weight < shape.agreement:
        if _monomial_counts(shape.order, power, weight, shape.agreement)[1][-1] > points:
            break
        power *= 2
    return power
