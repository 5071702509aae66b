"""The design that is least likely to fail within a budget, among those that decode quickly.

A fault is a true coordinate that the filter loses, or a median that comes out wrong. Their
expected number is modelled for k entries of equal magnitude and random sign, which can cancel
in a bucket, and for entries of one sign, which spoil more medians. A design is not told which it
will meet.
"""

import bisect
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench_list_recovery._failure_model import (
    at_least,
    best_estimator,
    decoding_cost,
    fewer_than,
    occupancy,
    one_sided,
    signed_sum,
)
from csbench_list_recovery._layout import (
    MOST_ROWS,
    SMALL_N,
    CodeShape,
    Layout,
    Request,
    field_sizes,
    message_length,
)
from csbench_list_recovery._paths import PATIENCE, Path, least_power

#: About two seconds for one decode of noisy measurements. A random code can only scan.
_MOST_COST = 2e9
_MOST_SCAN_COST = 1.2e11
#: All designs with fewer expected faults than this count as equally safe.
_NEGLIGIBLE = 1e-6
#: The model cannot tell apart designs whose expected faults are within this factor.
_RESOLUTION = 1.1
#: For a Reed-Solomon code, a fault on a signal of one sign counts this much of one on random signs.
_ONE_SIGN_WEIGHT = 0.1
#: A layout that uses less than this share of its budget is chosen only if there is no other.
_WELL_SPENT = 0.8
#: The shares of the budget to try giving the filter.
_FILTER_SHARES = (0.12, 0.2, 0.3, 0.4, 0.55, 0.8)
#: The code lengths to try: each up to 11, and then odd ones that grow by a fifth.
_LENGTHS = sorted({*range(1, 12), *(round(12 * 1.2**step) | 1 for step in range(36))})
_LONGEST_RANDOM_CODE = 64
_OUTER_FIELDS = (8, 16, 32, 64, 256, 2048)
#: Lists longer than k help with tails, but let in false candidates once they fill the alphabet.
_ALPHABET_PER_LISTED = 16


class _Draft(NamedTuple):
    faults: float
    layout: Layout
    agreement: int


@lru_cache(maxsize=1024)
def budget_layout(request: Request, k: int, m: int) -> Layout | None:
    """The best layout of at most ``m`` rows, or None if there is none."""
    budget = min(m, MOST_ROWS)
    drafts = [
        draft
        for outline in dict.fromkeys(_FAMILIES[request.family](request, k, budget))
        for draft in _drafts(request, outline, k, budget)
    ]
    limit = _MOST_SCAN_COST if request.family == "random-code" else _MOST_COST
    for _, equals in itertools.groupby(sorted(drafts, key=_safety), key=_safety):
        ranked = []
        for draft in equals:
            for layout in _finished(request, draft, k):
                path, cost = decoding_cost(layout, PATIENCE)
                if cost <= limit:
                    ranked.append((_preference(layout, budget, path, cost), draft.faults, layout))
        if ranked:
            return min(ranked, key=lambda each: each[:2])[2]
    return None


def _preference(layout: Layout, budget: int, path: Path, cost: float) -> tuple[float, ...]:
    """Ranks equally safe layouts. Rows, long lists and a low agreement all withstand noise."""
    code = layout.codes[0]
    return (
        layout.rows < _WELL_SPENT * budget,
        max(cost, PATIENCE),
        path != "algebraic",
        -layout.list_size,
        round(code.agreement / code.length, 1),
    )


def _safety(draft: _Draft) -> int:
    return math.ceil(math.log(max(draft.faults / _NEGLIGIBLE, 1), _RESOLUTION))


def _drafts(request: Request, outline: Layout, k: int, budget: int) -> Iterator[_Draft]:
    """The outline with an estimation matrix in the spare rows, at each agreement worth trying."""
    if request.family == "reed-solomon":
        faults = _reed_solomon_faults(outline.codes[0], k)
    else:
        spare = budget - outline.filter_rows
        if spare < 1:
            return
        repetitions, spoiled = best_estimator(spare, k)
        codes, lost, admitted = (_recursion_failures if outline.branches else _chain_failures)(
            outline, k
        )
        outline = Layout(codes, k, repetitions, spare // repetitions, outline.branches)
        faults = k * lost + (k + admitted) * spoiled
    code = outline.codes[0]
    lowest = max(math.ceil(code.length / 2), 1 if code.random else code.dimension)
    enough = max(faults[lowest:].min() * _RESOLUTION, _NEGLIGIBLE)
    good = lowest + np.flatnonzero(faults[lowest:] <= enough)
    # A higher agreement than the best loses coordinates, but may be all that decodes in time.
    higher = (good[-1] + code.length) // 2, code.length
    for agreement in sorted({good[0], good[good.size // 2], good[-1], *higher}):
        yield _Draft(float(faults[agreement]), outline, int(agreement))


def _finished(request: Request, draft: _Draft, k: int) -> Iterator[Layout]:
    """The draft with its agreement in place, for each list size worth trying."""
    outer, *inner = draft.layout.codes
    codes = [replace(outer, agreement=draft.agreement), *inner]
    if request.branches:
        codes = [replace(code, agreement=draft.agreement) for code in codes]
    roomy = min(request.list_size(k), codes[-1].alphabet // _ALPHABET_PER_LISTED)
    for size in sorted({k, max(k, roomy)}):
        powered = tuple(
            replace(code, power=least_power(code, size * code.length)) if code.order > 1 else code
            for code in codes
        )
        yield replace(draft.layout, codes=powered, list_size=size)


def _reed_solomon_faults(code: CodeShape, k: int) -> NDArray[np.float64]:
    """The expected faults by agreement, where the filter's rows give the medians too."""
    # Of the other columns, this share has the same symbol at a position: none if size <= field.
    collision = max(0.0, code.size / code.field - 1) / max(1, code.size - 1)
    lost = fewer_than(code.length, signed_sum(k - 1, collision, 1))
    spoiled = one_sided(code.length, 1 - signed_sum(k - 1, collision, 0))[0]
    admitted = one_sided(code.length, 1 - signed_sum(k, collision, 0))
    signed = k * (lost + spoiled) + (code.size - k) * admitted
    # With one sign nothing cancels, but every collision pushes a median the same way.
    shared, hit = (at_least(code.length, 1 - (1 - collision) ** others) for others in (k - 1, k))
    positive = k * shared[code.length // 2 + 1] + (code.size - k) * hit
    return np.asarray(signed + _ONE_SIGN_WEIGHT * positive / (1 + positive))


_Failures = tuple[tuple[CodeShape, ...], NDArray[np.float64], NDArray[np.float64]]


def _chain_failures(outline: Layout, k: int) -> _Failures:
    """The codes, and for each outer agreement the chances of a loss and of a false candidate."""
    codes: list[CodeShape] = []
    inner_lost = inner_admitted = 0.0
    for code in reversed(outline.codes):
        lost = fewer_than(code.length, inner_lost + signed_sum(k - 1, 1 / code.alphabet, 1))
        admitted = at_least(code.length, inner_admitted + occupancy(k, code.alphabet))
        lowest = 1 if code.random else code.dimension
        best = lowest + int((k * lost + code.size * admitted)[lowest:].argmin())
        codes.insert(0, replace(code, agreement=best))
        inner_lost, inner_admitted = lost[best], admitted[best]
    return tuple(codes), lost, outline.codes[0].size * admitted


def _recursion_failures(outline: Layout, k: int) -> _Failures:
    """The same for a recursion, whose nodes share one alphabet, length and agreement."""
    root = outline.codes[0]
    nodes = sum(outline.branches**level for level in range(len(outline.codes)))
    lost = fewer_than(root.length, signed_sum(k - 1, 1 / root.alphabet, 1))
    admitted = at_least(root.length, occupancy(k, root.alphabet))
    # False candidates push true ones out of a node's list only once they outnumber them.
    crowded = np.minimum(1, outline.combinations * admitted / k) ** 4
    # A small root must withstand the scan that stands in when signed entries cancel in a chunk.
    checked = root.size if root.size <= SMALL_N else outline.combinations
    return outline.codes, nodes * (lost + crowded), checked * admitted


def _reed_solomon(request: Request, k: int, budget: int) -> Iterator[Layout]:
    sizes = [request.field] if request.field else field_sizes()
    # The largest field for each length, and the fields around the point where length = field.
    places = {bisect.bisect_right(sizes, budget // length) - 1 for length in _LENGTHS}
    middle = bisect.bisect_right(sizes, math.isqrt(budget))
    places |= {middle - 1, middle, bisect.bisect_right(sizes, budget // (request.length or 1)) - 1}
    for field in (sizes[place] for place in sorted(places) if 0 <= place < len(sizes)):
        longest, dimension = min(field, budget // field), message_length(request.n, field)
        # An even length adds nothing to a median, but it does help the filter.
        for length in [request.length] if request.length else [longest - 1, longest]:
            if dimension <= length <= longest:
                yield Layout((CodeShape(request.n, field, length, length),), k)


def _parvaresh_vardy(request: Request, k: int, budget: int) -> Iterator[Layout]:
    """As in Corollary 2.6, the levels have about the same rate."""
    for chain in request.field_chains():
        # Only the innermost field's size counts in the rows, and trying all for the others is slow.
        if any(q != request.field and q not in _OUTER_FIELDS for _, q in chain[:-1]):
            continue
        dimensions = [message_length(size, field) for size, field in chain]
        fewest = math.prod(dimensions) * chain[-1][1] ** request.order
        for rows in (fewest, *(share * budget for share in _FILTER_SHARES)):
            if not fewest <= rows < budget:
                continue
            codes: list[CodeShape] = []
            room = rows / fewest
            for level, (size, field) in reversed(list(enumerate(chain))):
                stretched = round(dimensions[level] * room ** (1 / (level + 1)))
                length = (level == 0 and request.length) or min(field, stretched)
                room /= length / dimensions[level]
                codes.insert(0, CodeShape(size, field, length, length, request.order))
            if all(code.dimension <= code.length <= code.field for code in codes):
                yield Layout(tuple(codes), k)


def _random_code(request: Request, k: int, budget: int) -> Iterator[Layout]:
    for alphabet, length in _random_shapes(budget, 1):
        yield Layout((CodeShape(request.n, alphabet, length, length, random=True),), k)


def _recursive(request: Request, k: int, budget: int) -> Iterator[Layout]:
    for sizes in request.node_sizes():
        empty = tuple(CodeShape(size, 0, 0, 0, random=True) for size in sizes)
        leaves = Layout(empty, k, branches=request.branches).filter_rows
        nodes = sum(request.branches**level for level in range(len(sizes)))
        for alphabet, length in _random_shapes(budget - leaves, nodes):
            codes = tuple(CodeShape(size, alphabet, length, length, random=True) for size in sizes)
            yield Layout(codes, k, branches=request.branches)
        if leaves <= budget * _FILTER_SHARES[0]:
            return  # Another level would cost more rows than its smaller leaves save.


def _random_shapes(budget: int, nodes: int) -> Iterator[tuple[int, int]]:
    """The alphabets and lengths at which the random codes use a given share of the budget."""
    for share in _FILTER_SHARES:
        for length in _LENGTHS:
            alphabet = int(share * budget) // (nodes * length)
            if alphabet >= 2 and length <= _LONGEST_RANDOM_CODE:
                yield alphabet, length


_FAMILIES = {
    "reed-solomon": _reed_solomon,
    "parvaresh-vardy": _parvaresh_vardy,
    "random-code": _random_code,
    "recursive": _recursive,
}
