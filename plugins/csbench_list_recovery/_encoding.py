"""Kernels that compute codewords from their indices: to measure, to check and to scan."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import below, compiled, hash64

Indices = NDArray[np.int64]
#: True at ``[position, symbol]`` where the symbol is on that position's list.
Lists = NDArray[np.bool_]

_MODULAR, _BINARY, _HASHED = range(3)
_NIBBLE_BITS = 4
_NIBBLE_VALUES = 2**_NIBBLE_BITS
_MOST_DIGITS = 64


class Encoder(NamedTuple):
    """A map from indices to codewords, in the one form that all the kernels take."""

    kind: int
    alphabet: int
    length: int
    #: How many digits an index is cut into.
    digits: int
    #: What each digit adds to the symbol, with a row for each position.
    table: NDArray[np.int32]
    key: np.uint64


def modular_encoder(generator: NDArray[Any], modulus: int) -> Encoder:
    """A linear code on the index's digits in base ``modulus``; ``generator[position, digit]``."""
    length, digits = generator.shape
    table = np.ascontiguousarray(generator, np.int32)
    return Encoder(_MODULAR, modulus, length, digits, table, np.uint64(0))


def binary_encoder(generator: NDArray[Any], alphabet: int) -> Encoder:
    """A code that is linear in the index's bits; ``generator[position, bit]``."""
    length, bits = generator.shape
    digits = -(-bits // _NIBBLE_BITS)
    table = np.zeros((length, digits, _NIBBLE_VALUES), np.int32)
    for bit in range(bits):
        digit, place = divmod(bit, _NIBBLE_BITS)
        is_set = (np.arange(_NIBBLE_VALUES) >> place) & 1
        table[:, digit] ^= np.outer(generator[:, bit], is_set).astype(np.int32)
    return Encoder(_BINARY, alphabet, length, digits, table.reshape(length, -1), np.uint64(0))


def hashed_encoder(alphabet: int, length: int, key: np.uint64) -> Encoder:
    """A random code: independent uniform symbols, drawn from a hash."""
    return Encoder(_HASHED, alphabet, length, 1, np.zeros((1, 1), np.int32), key)


@compiled(inline="always")
def _split(code: Encoder, index: Any, digits: Indices) -> None:
    if code.kind == _HASHED:
        digits[0] = np.int64(hash64(code.key, index))
    elif code.kind == _BINARY:
        for i in range(code.digits):
            digits[i] = i * _NIBBLE_VALUES + ((index >> (i * _NIBBLE_BITS)) & (_NIBBLE_VALUES - 1))
    else:
        for i in range(code.digits):
            digits[i] = index % code.alphabet
            index //= code.alphabet


@compiled(inline="always")
def _symbol(code: Encoder, digits: Indices, position: int) -> int:
    if code.kind == _HASHED:
        return below(hash64(np.uint64(digits[0]), position), code.alphabet)
    total = 0
    if code.kind == _BINARY:
        for i in range(code.digits):
            total ^= code.table[position, digits[i]]
        return total
    for i in range(code.digits):
        total += code.table[position, i] * digits[i]
    return total % code.alphabet


@compiled
def _encode(code: Encoder, indices: Indices, digits: Indices, out: Indices) -> None:
    for i in range(indices.size):
        _split(code, indices[i], digits)
        for position in range(code.length):
            out[i, position] = _symbol(code, digits, position)


def codewords(code: Encoder, indices: Indices) -> Indices:
    """The symbols, with a row for each index."""
    out = np.empty((indices.size, code.length), np.int64)
    _encode(code, indices, np.empty(_MOST_DIGITS, np.int64), out)
    return out


@compiled
def _count_misses(
    code: Encoder, listed: Lists, indices: Indices, allowed: int, digits: Indices, out: Indices
) -> None:
    for i in range(indices.size):
        _split(code, indices[i], digits)
        missed = 0
        for position in range(code.length):
            missed += not listed[position, _symbol(code, digits, position)]
            if missed > allowed:
                break
        out[i] = missed


def misses(code: Encoder, listed: Lists, indices: Indices, allowed: int) -> Indices:
    """How many symbols of each codeword are not listed; counting stops once past ``allowed``."""
    out = np.empty(indices.size, np.int64)
    _count_misses(code, listed, indices, allowed, np.empty(_MOST_DIGITS, np.int64), out)
    return out


@compiled
def count_votes(
    offsets: Indices, symbols: NDArray[np.uint16], starts: Indices, votes: NDArray[np.uint16]
) -> None:
    """The agreement of whole runs of Reed-Solomon codewords that differ in the constant term.

    Run ``r`` starts with the codeword ``offsets[r]``. Each listed symbol fits one constant term,
    and votes for it. The list of position ``p`` is ``symbols[starts[p]:starts[p + 1]]``.
    """
    size = np.uint32(votes.shape[1])
    for run in range(offsets.shape[0]):
        tally = votes[run]
        for position in range(offsets.shape[1]):
            offset = np.uint32(offsets[run, position])
            for i in range(np.uint64(starts[position]), np.uint64(starts[position + 1])):
                if size % 2 == 0:
                    tally[symbols[i] ^ offset] += 1
                else:
                    constant = np.uint32(symbols[i] - offset)
                    tally[min(constant, np.uint32(constant + size))] += 1
