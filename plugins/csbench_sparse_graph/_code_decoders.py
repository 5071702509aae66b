"""Compiled decoders of the index codes. None needs to know the channel's error rate."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from csbench_sparse_graph._codes import COLUMN_WEIGHT, ConcatenatedCode, RegularCode
from csbench_sparse_graph._detector import Indices
from csbench_sparse_graph._kernel import kernel

#: Codes this short converge in a few sweeps or not at all.
_SWEEPS = 12
#: Min-sum overstates what a check knows; this is the customary correction.
_DAMPING = 0.8


@kernel
def ones(word: int) -> int:
    """The number of set bits of a number below 2^63. LLVM turns this loop into one instruction."""
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count


class BitFlipping(NamedTuple):
    """Gallager's decoder: flip the bit with the most failed checks, while most of its own fail."""

    #: For each position, its checks as a mask.
    columns: Indices
    #: For each position, the bit of the index that it holds as a mask, or 0.
    holds: Indices

    @classmethod
    def of(cls, code: RegularCode) -> Self:
        holds = np.zeros(len(code.checks), np.int64)
        holds[list(code.message)] = 1 << np.arange(len(code.message))
        return cls((1 << np.array(code.checks)).sum(axis=1), holds)

    def decode(self, soft: NDArray[np.float64]) -> int:
        syndrome = index = 0
        for position in range(soft.size):
            received = -int(soft[position] < 0)
            syndrome ^= self.columns[position] & received
            index ^= self.holds[position] & received
        # Every flip mends more checks than it breaks, so this ends.
        while syndrome:
            worst, failed = 0, 0
            for position in range(soft.size):
                count = ones(syndrome & self.columns[position])
                if count > failed:
                    worst, failed = position, count
            if 2 * failed < COLUMN_WEIGHT:
                break
            syndrome ^= self.columns[worst]
            index ^= self.holds[worst]
        return index


class BeliefPropagation(NamedTuple):
    """Belief propagation in min-sum form, check by check, which is blind to the scale of a bin."""

    #: For each check, its positions.
    members: Indices
    message: Indices
    #: Scratch: what each check last told each of its positions, and each position's belief.
    told: NDArray[np.float64]
    beliefs: NDArray[np.float64]

    @classmethod
    def of(cls, code: RegularCode) -> Self:
        by_check = np.argsort(np.ravel(code.checks), kind="stable") // COLUMN_WEIGHT
        members = by_check.reshape(-1, 2 * COLUMN_WEIGHT)
        scratch = np.empty(members.shape), np.empty(len(code.checks))
        return cls(members, np.array(code.message), *scratch)

    def decode(self, soft: NDArray[np.float64]) -> int:
        members, message, told, beliefs = self
        for position in range(soft.size):
            beliefs[position] = soft[position]
        for sweep in range(_SWEEPS):
            settled = True
            for check in range(members.shape[0]):
                least, second, sign, parity = np.inf, np.inf, 1.0, False
                for slot in range(members.shape[1]):
                    belief = beliefs[members[check, slot]]
                    parity ^= belief < 0
                    if sweep:
                        belief -= told[check, slot]
                    beliefs[members[check, slot]] = belief
                    sign = -sign if belief < 0 else sign
                    second = min(second, max(least, abs(belief)))
                    least = min(least, abs(belief))
                settled &= not parity
                for slot in range(members.shape[1]):
                    belief = beliefs[members[check, slot]]
                    others = second if abs(belief) == least else least
                    told[check, slot] = _DAMPING * others * (-sign if belief < 0 else sign)
                    beliefs[members[check, slot]] = belief + told[check, slot]
            if settled:
                break
        index = 0
        for bit in range(message.size):
            index |= int(beliefs[message[bit]] < 0) << bit
        return index


class Concatenated(NamedTuple):
    """The nearest inner codeword for each symbol, then Sipser and Spielman's flips on symbols."""

    inner: Indices
    checks: Indices
    message: Indices
    symbol_bits: int
    #: Scratch.
    symbols: Indices
    syndromes: Indices

    @classmethod
    def of(cls, code: ConcatenatedCode) -> Self:
        checks, message = np.array(code.outer.checks), np.array(code.outer.message)
        scratch = np.empty(len(checks), np.int64), np.empty(len(message), np.int64)
        return cls(np.array(code.inner), checks, message, code.symbol_bits, *scratch)

    def decode(self, soft: NDArray[np.float64]) -> int:
        inner, checks, message, size, symbols, syndromes = self
        for check in range(syndromes.size):
            syndromes[check] = 0
        for position in range(symbols.size):
            word = nearest = 0
            for place in range(2 * size):
                word |= int(soft[2 * size * position + place] < 0) << place
            for symbol in range(inner.shape[1]):
                if ones(word ^ inner[position, symbol]) < ones(word ^ inner[position, nearest]):
                    nearest = symbol
            symbols[position] = nearest
            for check in checks[position]:
                syndromes[check] ^= nearest
        while True:
            best = where = change = 0
            for position in range(symbols.size):
                for check in checks[position]:
                    mended = 0
                    for other in checks[position]:
                        mended += int(syndromes[other] == syndromes[check])
                        mended -= int(syndromes[other] == 0)
                    if mended > best:
                        best, where, change = mended, position, syndromes[check]
            if not best:
                break
            symbols[where] ^= change
            for check in checks[where]:
                syndromes[check] ^= change
        index = 0
        for place in range(message.size):
            index |= symbols[message[place]] << place * size
        return index
