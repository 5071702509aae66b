"""The numbers that describe a design, apart from the code that acts on them."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

#: Field elements are 16-bit integers, and the sum of two must not overflow.
LARGEST_FIELD = 2**15
#: The most rows of a design. Its measurements then take 400 MB.
MOST_ROWS = 50_000_000
#: Up to this many columns, a scan may stand in for a sub-linear search.
SMALL_N = 2**22
#: A random code can only be decoded by a scan, which takes up to a minute at this many columns.
LARGEST_SCAN = 2**28
#: A node of the recursion checks every combination of its children's lists, held in one array.
MOST_COMBINATIONS = 2**24
#: The deepest recursion. Each level halves the bits of an index, so six leave one bit of 62.
MOST_DEPTH = 6


@cache
def field_sizes() -> tuple[int, ...]:
    """The sizes of the fields on offer, in order: odd primes, and powers of two from 4."""
    offered = np.ones(LARGEST_FIELD + 1, bool)
    for factor in range(2, math.isqrt(LARGEST_FIELD) + 1):
        offered[factor * factor :: factor] = False
    offered[:3] = False
    offered[list(binary_field_sizes())] = True
    return tuple(np.flatnonzero(offered).tolist())


def binary_field_sizes() -> tuple[int, ...]:
    """The powers of two among ``field_sizes()``."""
    return tuple(2**bits for bits in range(2, LARGEST_FIELD.bit_length()))


def message_length(size: int, field: int) -> int:
    """The symbols that name one of ``size`` messages; Theorem 2.1 asks for at least two."""
    count = 2
    while field**count < size:
        count += 1
    return count


def chunk_size(size: int, branches: int) -> int:
    """The least radix in which every index below ``size`` has ``branches`` digits."""
    radix = max(1, int(size ** (1 / branches)) - 1)
    while radix**branches < size:
        radix += 1
    return radix


@dataclass(frozen=True)
class CodeShape:
    """A code, and the agreement at which it is list-recovered."""

    #: The number of codewords in use.
    size: int
    #: The size of the field, or of a random code's alphabet.
    field: int
    length: int
    #: A codeword is a candidate when at least this many of its symbols are listed.
    agreement: int
    #: The paper's s: how many field elements make one symbol.
    order: int = 1
    #: Each correlated polynomial is the one before to this power.
    power: int = 2
    #: Whether the code is random, and so has no algebra.
    random: bool = False

    @property
    def alphabet(self) -> int:
        return int(self.field**self.order)

    @property
    def dimension(self) -> int:
        return message_length(self.size, self.field)

    @property
    def rows(self) -> int:
        return self.length * self.alphabet

    @property
    def may_scan(self) -> bool:
        return self.size <= (LARGEST_SCAN if self.random else SMALL_N)


@dataclass(frozen=True)
class Layout:
    """A filter, and the estimation matrix below it if it has one."""

    #: From the outer code to the inner, or from the root of the recursion down.
    codes: tuple[CodeShape, ...]
    #: How many symbols are listed at each position.
    list_size: int
    #: The estimation matrix has this many hash tables, of ``buckets`` rows each.
    repetitions: int = 0
    buckets: int = 0
    #: The chunks that the recursion cuts an index into; 0 for a concatenation.
    branches: int = 0
    #: Whether the sizes meet the conditions of the paper's theorem.
    guaranteed: bool = False

    @property
    def leaf_size(self) -> int:
        return chunk_size(self.codes[-1].size, self.branches)

    @property
    def handed_up(self) -> int:
        """The most candidates that leave a node of the recursion: Theorem 2.4's L."""
        return 4 * self.list_size

    @property
    def combinations(self) -> int:
        """The most that any node of the recursion has to check."""
        passed = self.handed_up if len(self.codes) > 1 else self.list_size
        return int(min(passed, chunk_size(self.codes[0].size, self.branches)) ** self.branches)

    @property
    def filter_rows(self) -> int:
        if self.branches:
            return self._tree_total([*(code.rows for code in self.codes), self.leaf_size])
        return math.prod(code.length for code in self.codes) * self.codes[-1].alphabet

    @property
    def rows(self) -> int:
        return self.filter_rows + self.repetitions * self.buckets

    @property
    def column_weight(self) -> int:
        """The ones in each column."""
        lengths = [code.length for code in self.codes]
        in_filter = self._tree_total([*lengths, 1]) if self.branches else math.prod(lengths)
        return in_filter + self.repetitions

    def _tree_total(self, by_level: list[int]) -> int:
        return sum(each * int(self.branches**level) for level, each in enumerate(by_level))


@dataclass(frozen=True)
class Request:
    """What a design asks of a sizing, whatever ``k`` and the budget are."""

    family: Literal["reed-solomon", "parvaresh-vardy", "random-code", "recursive"]
    n: int
    epsilon: float
    #: This and ``length`` fix the outermost code, where a user has chosen them.
    field: int | None = None
    length: int | None = None
    order: int = 1
    levels: int = 1
    branches: int = 0
    depth: int | None = None

    def list_size(self, k: int) -> int:
        """Algorithm 1's c d with c = 18 / epsilon, or Lemma 3.8's 2 (c + 1) d with 1 / epsilon."""
        factor = 18 / self.epsilon if self.family == "reed-solomon" else 2 / self.epsilon + 2
        return math.ceil(factor * k)

    def field_chains(self) -> Iterator[tuple[tuple[int, int], ...]]:
        """Each way to concatenate binary codes, as the size and the field of each level."""
        usable = [q for q in reversed(binary_field_sizes()) if q**self.order <= MOST_ROWS]
        for fields in itertools.combinations_with_replacement(usable, self.levels):
            sizes = [self.n, *(field**self.order for field in fields[:-1])]
            if self.field in (None, fields[0]):
                yield tuple(zip(sizes, fields, strict=True))

    def node_sizes(self) -> Iterator[list[int]]:
        """The columns of a node at each level, for each depth of recursion, shallowest first."""
        sizes = [self.n]
        for depth in range(1, MOST_DEPTH + 1):
            if self.depth in (None, depth):
                yield sizes
            sizes = [*sizes, chunk_size(sizes[-1], self.branches)]
