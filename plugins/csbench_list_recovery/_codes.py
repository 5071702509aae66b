"""The codes, each with its list recovery."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from csbench_list_recovery import _encoding
from csbench_list_recovery._encoding import Encoder, Indices, Lists
from csbench_list_recovery._extension import extension_field
from csbench_list_recovery._field import Elements, finite_field, power_table, products
from csbench_list_recovery._interpolation import interpolate
from csbench_list_recovery._layout import CodeShape
from csbench_list_recovery._paths import PATIENCE, Path, choose_path, plan_cover, plan_interpolation
from csbench_list_recovery._roots import polynomial_roots
from csbench_list_recovery._subsets import interpolants

#: Columns in one step of a scan: enough to hide Python's overhead, few enough to stay in cache.
_SCAN_BATCH = 2**16


class Recovered(NamedTuple):
    """Candidates in increasing order, and how they were found."""

    indices: Indices
    path: Path


class Code(ABC):
    """Codewords for the indices below ``size``."""

    size: int
    encoder: Encoder

    @abstractmethod
    def recover(self, listed: Lists, scan: bool = False) -> Recovered:
        """Every index whose codeword agrees well enough with the lists."""


class BlockCode(Code):
    """A code whose list recovery returns exactly the codewords with its shape's agreement."""

    def __init__(self, shape: CodeShape, encoder: Encoder) -> None:
        self.shape, self.size, self.encoder = shape, shape.size, encoder

    def recover(self, listed: Lists, scan: bool = False) -> Recovered:
        return Recovered(self.scan(listed, self.size), "scan")

    def agreeing(self, listed: Lists, indices: Indices) -> Indices:
        """Those of ``indices`` whose codewords have the agreement."""
        allowed = self.shape.length - self.shape.agreement
        return indices[_encoding.misses(self.encoder, listed, indices, allowed) <= allowed]

    def scan(self, listed: Lists, stop: int) -> Indices:
        """List recovery among the indices below ``stop``, by looking at each."""
        return _joined(
            self.agreeing(listed, np.arange(start, min(start + _SCAN_BATCH, stop)))
            for start in range(0, stop, _SCAN_BATCH)
        )


class RandomCode(BlockCode):
    """Independent uniform symbols (Theorem 2.4)."""

    def __init__(self, shape: CodeShape, key: np.uint64) -> None:
        super().__init__(shape, _encoding.hashed_encoder(shape.alphabet, shape.length, key))


class PolynomialCode(BlockCode):
    """An index's digits are a polynomial's coefficients, evaluated at the elements 0, 1, 2, ..."""

    def __init__(self, shape: CodeShape, patience: float = PATIENCE) -> None:
        self.shape, self.field, self.patience = shape, finite_field(shape.field), patience
        self._powers = power_table(self.field, np.arange(shape.length), shape.dimension)
        super().__init__(shape, self._make_encoder())

    def recover(self, listed: Lists, scan: bool = False) -> Recovered:
        points = int(np.count_nonzero(listed))
        path = "scan" if scan else choose_path(self.shape, points, self.patience)[0]
        if path == "algebraic":
            return Recovered(self.algebraic(listed), path)
        if path == "subsets":
            return Recovered(self.subsets(listed), path)
        return super().recover(listed)

    def algebraic(self, listed: Lists) -> Indices:
        """List recovery by interpolation and root finding."""
        plan = plan_interpolation(self.shape, int(np.count_nonzero(listed)))
        if plan is None:
            raise ValueError("these lists are outside the algebraic radius")
        messages = self._messages(*interpolate(self.field, self.shape, plan, listed))
        indices = {
            sum(digit * self.field.size**place for place, digit in enumerate(message))
            for message in messages
        }
        in_range = sorted(index for index in indices if index < self.size)
        return self.agreeing(listed, np.array(in_range, np.int64))

    def subsets(self, listed: Lists) -> Indices:
        """List recovery by interpolating through a few positions at a time."""
        cover = plan_cover(self.shape)
        if cover is None:
            raise ValueError("the agreement is too low to determine a message")
        batches = interpolants(self.field, self.shape, cover, listed)
        return np.unique(_joined(self.agreeing(listed, batch) for batch in batches))

    def _bit_messages(self) -> Elements:
        """Over a binary field, a column of coefficients for each bit of an index."""
        bits = np.arange(max(1, (self.shape.size - 1).bit_length()))
        place, bit = np.divmod(bits, self.field.size.bit_length() - 1)
        messages = np.zeros((self.shape.dimension, bits.size), np.uint16)
        messages[place, bits] = 1 << bit
        return messages

    def _evaluations(self, messages: Elements) -> Indices:
        """Over a binary field, each column's polynomial at each position."""
        terms = products(self.field, self._powers[:, :, None], messages)
        return np.asarray(np.bitwise_xor.reduce(terms, axis=1), np.int64)

    @abstractmethod
    def _make_encoder(self) -> Encoder: ...

    @abstractmethod
    def _messages(self, exponents: Indices, coefficients: Elements) -> list[list[int]]:
        """The coefficients of every message that is a root of the interpolated polynomial."""


class ReedSolomonCode(PolynomialCode):
    """A symbol is the message's value."""

    def _make_encoder(self) -> Encoder:
        if self.field.binary:
            generator = self._evaluations(self._bit_messages())
            return _encoding.binary_encoder(generator, self.field.size)
        return _encoding.modular_encoder(self._powers, self.field.size)

    def _messages(self, exponents: Indices, coefficients: Elements) -> list[list[int]]:
        return polynomial_roots(self.field, coefficients, self.shape.dimension)

    def scan(self, listed: Lists, stop: int) -> Indices:
        """The same as any code's scan, at ``list size * length / field size`` steps a column."""
        positions, symbols = np.nonzero(listed)
        starts = positions.searchsorted(np.arange(self.shape.length + 1))
        narrow, size, found = symbols.astype(np.uint16), self.field.size, []
        batch = _SCAN_BATCH // size * size
        for start in range(0, stop, batch):
            firsts = np.arange(start, min(start + batch, stop), size)
            votes = np.zeros((firsts.size, size), np.uint16)
            _encoding.count_votes(_encoding.codewords(self.encoder, firsts), narrow, starts, votes)
            found.append(start + np.flatnonzero(votes >= self.shape.agreement))
        indices = _joined(found)
        return indices[indices < stop]


class ParvareshVardyCode(PolynomialCode):
    """A symbol is the values of f, f^h, f^(h^2), ... modulo an irreducible E (Theorem 2.1).

    The field is binary and h a power of two, which makes the code linear in an index's bits.
    """

    def __init__(self, shape: CodeShape, patience: float = PATIENCE) -> None:
        self.extension = extension_field(shape.field, shape.dimension)
        super().__init__(shape, patience)

    def _make_encoder(self) -> Encoder:
        messages = self._bit_messages()
        generator = self._evaluations(messages)
        for element in range(1, self.shape.order):
            for _ in range(self.shape.power.bit_length() - 1):
                messages = self.extension.squares(messages)
            generator += self._evaluations(messages) * self.field.size**element
        return _encoding.binary_encoder(generator, self.shape.alphabet)

    def _messages(self, exponents: Indices, coefficients: Elements) -> list[list[int]]:
        # Modulo E, Y_i is Z^(h^i). The result is not zero: if E divided the interpolated
        # polynomial, the quotient would be a lesser one, since E has no root in the field.
        degrees = exponents @ self.shape.power ** np.arange(self.shape.order)
        polynomial = np.zeros((self.extension.degree, degrees.max() + 1), np.uint16)
        polynomial[:, degrees] = self.extension.reduce(coefficients.T)
        return self.extension.roots(polynomial)


class ConcatenatedCode(Code):
    """Each symbol of a binary outer code, encoded again by an inner one (Lemma 2.5).

    List recovery returns the indices with the outer agreement on the inner code's outputs. They
    include all that have a share 1 - (1 - a)(1 - b) of their symbols listed, where a and b are
    the shares that the two codes ask for.
    """

    def __init__(self, outer: Code, inner: Code) -> None:
        self.outer, self.inner, self.size = outer, inner, outer.size
        units = 1 << np.arange(max(1, (self.size - 1).bit_length()))
        symbols = _encoding.codewords(outer.encoder, units).ravel()
        generator = _encoding.codewords(inner.encoder, symbols).reshape(units.size, -1).T
        self.encoder = _encoding.binary_encoder(generator, inner.encoder.alphabet)

    def recover(self, listed: Lists, scan: bool = False) -> Recovered:
        outer = self.outer.encoder
        outer_lists = np.zeros((outer.length, outer.alphabet), bool)
        for position, block in enumerate(np.split(listed, outer.length)):
            outer_lists[position, self.inner.recover(block, scan).indices] = True
        # The outer code's path is the one that decides how the cost grows with n.
        return self.outer.recover(outer_lists, scan)


def polynomial_code(shapes: tuple[CodeShape, ...], patience: float = PATIENCE) -> Code:
    """The concatenation of these codes, outermost first (Corollary 2.6)."""
    kind = ReedSolomonCode if shapes[0].order == 1 else ParvareshVardyCode
    outer = kind(shapes[0], patience)
    # An inner code is recovered once for each outer position, so they share the allowed cost.
    if inner := shapes[1:]:
        return ConcatenatedCode(outer, polynomial_code(inner, patience / shapes[0].length))
    return outer


def _joined(batches: Iterable[Indices]) -> Indices:
    return np.concatenate([np.empty(0, np.int64), *batches])
