"""Bin detectors for noisy measurements."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import hash64, normal, uniform
from csbench_sparse_graph._code_decoders import ones
from csbench_sparse_graph._detector import Detector, IndexCode, Indices, Row, power
from csbench_sparse_graph._graph import Graph, neighbours
from csbench_sparse_graph._kernel import kernel
from csbench_sparse_graph._verify import energy, inner


@kernel
def _rademacher(key: np.uint64, out: Row, start: int) -> None:
    """Fill ``out`` from ``start`` on with random signs."""
    for first in range(start, out.size, 64):
        bits = np.int64(hash64(key, first - start))
        for place in range(min(64, out.size - first)):
            out[first + place] = 1 - 2 * (bits >> place & 1)


@kernel
def product_modulo(a: int, b: int, n: int) -> int:
    """``a * b % n`` for ``a, b < n <= 2^50``, though the product overflows."""
    # The quotient in floating point is off by at most 1, and the wrapped difference is exact.
    return (a * b - int(float(a) * float(b) / n) * n) % n


@kernel
def _unit(turns: float) -> complex:
    return complex(math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns))


@kernel
def _turns(value: complex) -> float:
    return math.atan2(value.imag, value.real) / (2 * math.pi)


class Signs(NamedTuple):
    """Independent entries of +1 or -1."""

    key: np.uint64

    def signature(self, index: int, out: Row) -> None:
        _rademacher(hash64(self.key, index), out, 0)


class Normals(NamedTuple):
    """Independent standard normal entries."""

    key: np.uint64

    def signature(self, index: int, out: Row) -> None:
        key = hash64(self.key, index)
        for place in range(out.size):
            out[place] = normal(hash64(key, place))


class DftRows(NamedTuple):
    """Rows of the n-point DFT in the last places, with a random weight for each column."""

    key: np.uint64
    n: int
    frequencies: Indices
    #: Whether a weight is a normal number, as in Definition 4, or a phase.
    normal_weights: bool

    def signature(self, index: int, out: Row) -> None:
        bits = hash64(self.key, index)
        weight, phase = (normal(bits), 0.0) if self.normal_weights else (1.0, uniform(bits))
        start = out.size - self.frequencies.size
        for place in range(self.frequencies.size):
            turns = product_modulo(index, self.frequencies[place], self.n) / self.n
            out[start + place] = weight * _unit(phase + turns)


class Exhaustive(NamedTuple):
    """Random signatures, and the most likely of all the columns in a bin (equations 38, 39)."""

    entries: Signs | Normals | DftRows
    #: Bin b holds ``members[starts[b] : starts[b + 1]]``. Measuring needs neither.
    starts: Indices
    members: NDArray[np.int32]

    def signature(self, index: int, out: Row) -> None:
        self.entries.signature(index, out)

    def locate(self, bin_: int, row: Row, limit: float, scratch: Row, out: Indices) -> int:
        best = 0.0
        for member in range(self.starts[bin_], self.starts[bin_ + 1]):
            index = int(self.members[member])
            self.entries.signature(index, scratch)
            explained = power(inner(scratch, row, 0)) / energy(scratch, 0)
            if explained > best:
                best, out[0] = explained, index
        return int(best > 0)


def with_members(detector: Detector, graph: Graph) -> Detector:
    """An ``Exhaustive`` detector with the columns of every bin listed, in O(n) time."""
    assert isinstance(detector, Exhaustive)
    edges = np.empty(graph.most_degree, np.int64)
    counts = np.zeros(graph.bins + 1, np.int64)
    _list_members(graph, edges, counts[1:], detector.members)
    starts = np.cumsum(counts)
    members = np.empty(starts[-1], np.int32)
    _list_members(graph, edges, starts[:-1].copy(), members)
    return Exhaustive(detector.entries, starts, members)


@kernel
def _list_members(
    graph: Graph, edges: Indices, cursors: Indices, members: NDArray[np.int32]
) -> None:
    """Advance each bin's cursor past its columns, writing them if ``members`` has room."""
    for index in range(graph.n):
        for edge in range(neighbours(graph, index, edges)):
            if members.size:
                members[cursors[edges[edge]]] = index
            cursors[edges[edge]] += 1


class Clusters(NamedTuple):
    """Cluster p samples a column's sinusoid at spacing 2^p; random DFT rows follow (7.3)."""

    n: int
    clusters: int
    samples: int
    verification: DftRows

    def signature(self, index: int, out: Row) -> None:
        frequency = index
        for cluster in range(self.clusters):
            step, sample = _unit(frequency / self.n), complex(1.0)
            for place in range(self.samples):
                out[cluster * self.samples + place] = sample
                sample *= step
            frequency = 2 * frequency % self.n
        self.verification.signature(index, out)

    def locate(self, bin_: int, row: Row, limit: float, scratch: Row, out: Indices) -> int:
        estimate, spacing = 0.0, 1.0
        for cluster in range(self.clusters):
            # Of the 2^p frequencies that this cluster allows, take the nearest to the estimate.
            gap = kay(row, cluster * self.samples, self.samples) - estimate * spacing
            estimate += (gap - math.floor(gap + 0.5)) / spacing
            spacing *= 2
        below = math.floor(estimate * self.n)
        out[0], out[1] = below % self.n, (below + 1) % self.n
        return 2


@kernel
def kay(row: Row, start: int, samples: int) -> float:
    """Kay's estimate of a sinusoid's frequency, in turns a sample (Lemma 4).

    The phase steps are measured from their circular mean, since steps on both sides of half a
    turn would otherwise average to zero.
    """
    centre = 0j
    for place in range(start, start + samples - 1):
        centre += row[place].conjugate() * row[place + 1]
    frequency = _turns(centre)
    for q in range(samples - 1):
        weight = 6 * (q + 1) * (samples - q - 1) / (samples * (samples * samples - 1))
        step = row[start + q].conjugate() * row[start + q + 1]
        frequency += weight * _turns(step * centre.conjugate())
    return frequency


class Coded(NamedTuple):
    """The index's codeword as signs, then rows of ones, then random signs."""

    key: np.uint64
    masks: Indices
    sign_rows: int
    #: Whether to decode for both signs of the coefficient, and let verification choose.
    both_signs: bool
    code: IndexCode
    #: Scratch for the received word.
    soft: NDArray[np.float64]

    def signature(self, index: int, out: Row) -> None:
        length = self.masks.size
        for place in range(length):
            out[place] = 1 - 2 * (ones(self.masks[place] & index) & 1)
        for place in range(length, length + self.sign_rows):
            out[place] = 1
        _rademacher(hash64(self.key, index), out, length + self.sign_rows)

    def locate(self, bin_: int, row: Row, limit: float, scratch: Row, out: Indices) -> int:
        length = self.masks.size
        reference = 0 * row[0]
        for place in range(length, length + self.sign_rows):
            reference += row[place]
        if reference == 0:  # any entry gives the coefficient's phase up to sign
            for place in range(length):
                if power(row[place]) > power(reference):
                    reference = row[place]
        count = 2 if self.both_signs else 1
        for attempt in range(count):
            for place in range(length):
                self.soft[place] = (row[place] * reference.conjugate()).real
            out[attempt] = self.code.decode(self.soft)
            reference = -reference
        return count
