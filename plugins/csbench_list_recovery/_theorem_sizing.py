"""The smallest design that meets the conditions of the paper's theorems."""

import dataclasses
import math
from collections.abc import Iterator
from functools import lru_cache

from csbench_list_recovery._failure_model import decoding_cost
from csbench_list_recovery._layout import (
    MOST_ROWS,
    CodeShape,
    Layout,
    Request,
    field_sizes,
    message_length,
)
from csbench_list_recovery._paths import (
    THEOREM_PATIENCE,
    least_power,
    plan_interpolation,
    root_bound,
)

#: About two minutes for one decode of noisy measurements.
_MOST_COST = 1.2e11

# Theorem 3.6 leaves its constants open. With these, a bucket is clean 15 times in 16, and a
# spoiled median is rare even among all n columns.
_BUCKETS_PER_K = 16
_TABLES_PER_BIT = 2
_FEWEST_TABLES = 15


@lru_cache(maxsize=256)
def theorem_layout(request: Request, k: int) -> Layout | None:
    """The layout with the fewest rows, or None if all are past the limits of size and cost."""
    list_size = request.list_size(k)
    tables = buckets = 0
    if request.family != "reed-solomon":
        bits = math.log2(request.n / k)
        tables = max(_FEWEST_TABLES, math.ceil(_TABLES_PER_BIT * bits / request.epsilon)) | 1
        buckets = math.ceil(_BUCKETS_PER_K * k / request.epsilon)
    layouts = [
        Layout(codes, list_size, tables, buckets, request.branches, guaranteed=True)
        for codes in _FAMILIES[request.family](request, list_size)
    ]
    for layout in sorted(layouts, key=lambda layout: layout.rows):
        if layout.rows <= MOST_ROWS and decoding_cost(layout, THEOREM_PATIENCE)[1] <= _MOST_COST:
            return layout
    return None


def _reed_solomon(request: Request, list_size: int) -> Iterator[tuple[CodeShape, ...]]:
    """Section 3.1: the length is the field's size, and exceeds 8 c d times the dimension."""
    for field in [request.field] if request.field else field_sizes():
        length = request.length or field
        if field >= length > 8 * list_size * message_length(request.n, field):
            yield (CodeShape(request.n, field, length, math.ceil(length / 2)),)
            return


def _parvaresh_vardy(request: Request, list_size: int) -> Iterator[tuple[CodeShape, ...]]:
    """Inequality (1) at every level, for a share of agreement that compounds to one half."""
    for chain in request.field_chains():
        codes: list[CodeShape] = []
        listed = list_size
        for level, (size, field) in reversed(list(enumerate(chain))):
            found = _shortest_code(request, size, field, listed, None if level else request.length)
            if found is None:
                break
            # The next code out must take all that this one can return, not merely the first lists.
            shape, listed = found
            codes.insert(0, shape)
        else:
            yield tuple(codes)


def _shortest_code(
    request: Request, size: int, field: int, listed: int, length: int | None
) -> tuple[CodeShape, int] | None:
    """One level that meets inequality (1), and the most codewords that it can return."""
    share, order = 1 - 0.5 ** (1 / request.levels), request.order
    # The paper drops the factor s + 1 for Reed-Solomon codes, which then need multiplicities.
    factor = order + 1 if order > 1 else 1
    stretch = (factor / share) ** (1 + 1 / order) * listed ** (1 / order)
    least = math.floor(stretch * message_length(size, field)) + 1
    for tried in range(max(least, length or 0), min(field, length or field) + 1):
        shape = CodeShape(size, field, tried, math.ceil(share * tried), order)
        shape = dataclasses.replace(shape, power=least_power(shape, listed * tried))
        if plan := plan_interpolation(shape, listed * tried):
            return shape, root_bound(shape, plan)
    return None


def _random_shape(size: int, list_size: int) -> CodeShape:
    """Appendix B.2: an alphabet above 4 e^6 times the list size, and 4 log2(size) positions."""
    alphabet = math.floor(4 * math.e**6 * list_size) + 1
    length = math.ceil(4 * math.log2(max(size, 2)))
    return CodeShape(size, alphabet, length, math.ceil(length / 2), random=True)


def _random_code(request: Request, list_size: int) -> Iterator[tuple[CodeShape, ...]]:
    yield (_random_shape(request.n, list_size),)


def _recursive(request: Request, list_size: int) -> Iterator[tuple[CodeShape, ...]]:
    """Theorem 4.1 on Corollary 3.9, down to where the identity is the smaller filter."""
    for sizes in request.node_sizes():
        yield tuple(_random_shape(size, list_size) for size in sizes)


_FAMILIES = {
    "reed-solomon": _reed_solomon,
    "parvaresh-vardy": _parvaresh_vardy,
    "random-code": _random_code,
    "recursive": _recursive,
}
