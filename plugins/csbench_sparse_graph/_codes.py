"""Binary linear codes for a column's index: their construction, which is done once for each size.

A code is given by its generator as one mask for each code bit. That bit of index j's codeword is
the parity of ``mask & j``.
"""

import random
from collections import Counter
from functools import cache
from itertools import combinations
from typing import NamedTuple

#: The checks on each position of a (3,6)-regular code.
COLUMN_WEIGHT = 3
#: The fewest checks that can give twice as many positions three each, no two the same three.
FEWEST_CHECKS = 6
#: Exchanges tried for each position. Longer searches find no fewer short cycles.
_EXCHANGES = 150
#: Two positions on the same checks make a codeword of weight 2, which is far worse than a cycle.
_TWIN_COST = 100
#: Primitive polynomials over GF(2), by degree.
_MODULI = {4: 0b10011, 5: 0b100101, 6: 0b1000011}


class RegularCode(NamedTuple):
    """A (3,6)-regular parity-check code of rate 1/2, in systematic form."""

    #: For each position, its three checks.
    checks: tuple[tuple[int, ...], ...]
    #: For each position, the message bits that it is the sum of.
    masks: tuple[int, ...]
    #: For each message bit, the position that holds it.
    message: tuple[int, ...]


class ConcatenatedCode(NamedTuple):
    """An outer code on symbols, each of which has its own inner code of rate 1/2."""

    outer: RegularCode
    symbol_bits: int
    #: For each outer position and each symbol, the inner codeword.
    inner: tuple[tuple[int, ...], ...]
    masks: tuple[int, ...]


def ldpc_checks(bits: int) -> int:
    return max(bits, FEWEST_CHECKS)


def concatenated_shape(bits: int) -> tuple[int, int]:
    """The outer code's message symbols, and the bits of a symbol: about log2 log2 n."""
    symbol_bits = max((bits - 1).bit_length(), min(_MODULI))
    return ldpc_checks(-(-bits // symbol_bits)), symbol_bits


@cache
def regular_code(check_count: int) -> RegularCode:
    """A random code with as many message bits as checks, and few cycles of length four."""
    checks = _tanner_graph(check_count)
    rows = [
        sum(1 << position for position, own in enumerate(checks) if check in own)
        for check in range(check_count)
    ]
    pivots: dict[int, int] = {}
    for row in rows:
        for position, pivot_row in pivots.items():
            if row >> position & 1:
                row ^= pivot_row
        if row:
            lead = row.bit_length() - 1
            pivots = {p: r ^ row if r >> lead & 1 else r for p, r in pivots.items()} | {lead: row}
    # Dependent checks leave extra free positions, which stay zero.
    message = [position for position in range(len(checks)) if position not in pivots][:check_count]
    masks = [
        sum(
            1 << bit
            for bit, source in enumerate(message)
            if pivots.get(position, 1 << position) >> source & 1
        )
        for position in range(len(checks))
    ]
    return RegularCode(tuple(checks), tuple(masks), tuple(message))


def _tanner_graph(check_count: int) -> list[tuple[int, ...]]:
    """Start from a regular graph, and exchange the ends of two edges whenever that is no worse."""
    draw = random.Random(check_count).random  # the one method whose stream Python guarantees
    length = 2 * check_count
    columns = [
        tuple(sorted((position + step) % check_count for step in range(COLUMN_WEIGHT)))
        for position in range(length)
    ]
    shared: Counter[tuple[int, ...]] = Counter()

    def enter(column: tuple[int, ...], change: int) -> int:
        """Add or remove a column, and give the change in cost."""
        cost = 0
        for part in (*combinations(column, 2), column):
            others = shared[part] - (change < 0)
            cost += change * others * (_TWIN_COST if part is column else 1)
            shared[part] += change
        return cost

    def replace(old: list[tuple[int, ...]], new: list[tuple[int, ...]]) -> int:
        return sum(enter(column, -1) for column in old) + sum(enter(column, 1) for column in new)

    total = replace([], columns)
    for _ in range(_EXCHANGES * length):
        a, b = int(draw() * length), int(draw() * length)
        old = [columns[a], columns[b]]
        ends = {column[int(draw() * COLUMN_WEIGHT)] for column in old}
        new = [tuple(sorted(set(column) ^ ends)) for column in old]
        if any(len(column) != COLUMN_WEIGHT for column in new):
            continue
        if (change := replace(old, new)) > 0:
            replace(new, old)
            continue
        columns[a], columns[b] = new
        total += change
        if not total:
            break
    return columns


@cache
def concatenated_code(bits: int) -> ConcatenatedCode:
    """Justesen's scheme: outer position t maps a symbol u to (u, a_t u), a Wozencraft code."""
    symbols, size = concatenated_shape(bits)
    outer = regular_code(symbols)
    ensemble = [
        tuple(symbol | _multiply(symbol, factor, size) << size for symbol in range(1 << size))
        for factor in range(1, 1 << size)
    ]
    # There are more codes in the ensemble than positions, so take those of greatest distance.
    ensemble.sort(key=lambda code: sorted(word.bit_count() for word in code), reverse=True)
    inner = ensemble[: len(outer.masks)]
    masks = [
        sum(
            1 << source
            for source in range(bits)
            if sources >> (source // size) & 1 and code[1 << source % size] >> place & 1
        )
        for sources, code in zip(outer.masks, inner, strict=True)
        for place in range(2 * size)
    ]
    return ConcatenatedCode(outer, size, tuple(inner), tuple(masks))


def _multiply(a: int, b: int, size: int) -> int:
    """The product in GF(2^size)."""
    product = 0
    for bit in range(size):
        if b >> bit & 1:
            product ^= a
        a <<= 1
        if a >> size:
            a ^= _MODULI[size]
    return product
