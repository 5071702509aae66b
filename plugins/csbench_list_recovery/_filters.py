"""The filtering stage: from measurements to a short list of candidate coordinates."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import compiled, hash64
from csbench_list_recovery._codes import Code, RandomCode, Recovered, polynomial_code
from csbench_list_recovery._encoding import Encoder, Indices, Lists, misses, modular_encoder
from csbench_list_recovery._layout import Layout, chunk_size
from csbench_list_recovery._paths import PATIENCE, THEOREM_PATIENCE

Reals = NDArray[np.float64]


class Filter(ABC):
    """Rows of a matrix from which the heavy coordinates can be found."""

    rows: int

    @abstractmethod
    def blocks(self, indices: Indices) -> Iterator[tuple[Encoder, Indices]]:
        """Its codes in the order of their rows, each with what it encodes of ``indices``."""

    @abstractmethod
    def candidates(self, y: Reals, scan: bool) -> Recovered:
        """The coordinates that may be heavy, from this filter's own measurements."""


class IdentityFilter(Filter):
    """A row for each coordinate (Lemma 3.8)."""

    def __init__(self, size: int, list_size: int) -> None:
        self.rows, self.list_size = size, list_size
        self.encoder = modular_encoder(np.ones((1, 1)), size)

    def blocks(self, indices: Indices) -> Iterator[tuple[Encoder, Indices]]:
        yield self.encoder, indices

    def candidates(self, y: Reals, scan: bool) -> Recovered:
        return Recovered(np.flatnonzero(heaviest(y, self.rows, self.list_size)), "scan")


class CodeFilter(Filter):
    """A code concatenated with the identity: a row for each position and symbol (Theorem 3.7)."""

    def __init__(self, code: Code, list_size: int) -> None:
        self.code, self.list_size = code, list_size
        self.rows = code.encoder.length * code.encoder.alphabet

    def blocks(self, indices: Indices) -> Iterator[tuple[Encoder, Indices]]:
        yield self.code.encoder, indices

    def candidates(self, y: Reals, scan: bool) -> Recovered:
        return self.code.recover(heaviest(y, self.code.encoder.alphabet, self.list_size), scan)


class RecursiveFilter(Filter):
    """A filter on each chunk of the index, and a random code to join their lists (Theorem 4.1)."""

    def __init__(self, layout: Layout, key: np.uint64, level: int = 0) -> None:
        self.layout = layout
        self.code = RandomCode(layout.codes[level], key)
        self.radix = chunk_size(self.code.size, layout.branches)
        # As in the paper, every chunk is measured by the same smaller matrix.
        self.child: Filter = (
            RecursiveFilter(layout, subkey(key, -1), level + 1)
            if level + 1 < len(layout.codes)
            else IdentityFilter(self.radix, layout.list_size)
        )
        self.rows = self.code.shape.rows + layout.branches * self.child.rows

    def blocks(self, indices: Indices) -> Iterator[tuple[Encoder, Indices]]:
        yield self.code.encoder, indices
        for place in range(self.layout.branches):
            yield from self.child.blocks(indices // self.radix**place % self.radix)

    def candidates(self, y: Reals, scan: bool) -> Recovered:
        shape = self.code.shape
        listed = heaviest(y[: shape.rows], shape.alphabet, self.layout.list_size)
        if scan:
            return self.code.recover(listed)
        joined = np.zeros(1, np.int64)
        for part in reversed(np.split(y[shape.rows :], self.layout.branches)):
            chunks = self.child.candidates(part, False).indices
            joined = np.add.outer(joined * self.radix, chunks).ravel()
        found = self.code.agreeing(listed, joined[joined < shape.size])
        # Theorem 2.4 makes a longer list all but impossible; a tight budget does not.
        best = np.argsort(misses(self.code.encoder, listed, found, shape.length), kind="stable")
        return Recovered(np.sort(found[best[: self.layout.handed_up]]), "recursion")


def make_filter(layout: Layout, key: np.uint64) -> Filter:
    """The filter that a layout describes."""
    if layout.branches:
        return RecursiveFilter(layout, key)
    if layout.codes[0].random:
        return CodeFilter(RandomCode(layout.codes[0], key), layout.list_size)
    patience = THEOREM_PATIENCE if layout.guaranteed else PATIENCE
    return CodeFilter(polynomial_code(layout.codes, patience), layout.list_size)


def subkey(key: int | np.uint64, stream: int) -> np.uint64:
    """An independent key. A random code hashes its key with indices, so use negative streams."""
    return np.uint64(hash64(np.uint64(key), stream))


def heaviest(y: Reals, alphabet: int, count: int) -> Lists:
    """In each run of ``alphabet`` entries, the ``count`` of largest magnitude, less any zeros."""
    table = y.reshape(-1, alphabet)
    listed = np.zeros(table.shape, bool)
    count = min(count, alphabet)
    _mark_heaviest(table, np.zeros(count), np.zeros(count, np.int64), listed)
    return listed


@compiled
def _mark_heaviest(table: Reals, weights: Reals, owners: Indices, listed: Lists) -> None:
    """One pass over each row, with the heaviest so far in a heap whose root is the lightest."""
    for row in range(table.shape[0]):
        for symbol in range(table.shape[1]):
            weight = abs(table[row, symbol])
            if weight <= weights[0]:
                continue
            slot, child = 0, 1
            while child < weights.size:
                if child + 1 < weights.size and weights[child + 1] < weights[child]:
                    child += 1
                if weights[child] >= weight:
                    break
                weights[slot], owners[slot] = weights[child], owners[child]
                slot, child = child, 2 * child + 1
            weights[slot], owners[slot] = weight, symbol
        for slot in range(weights.size):
            if weights[slot] > 0:
                listed[row, owners[slot]] = True
            weights[slot] = 0.0
