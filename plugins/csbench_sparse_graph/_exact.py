"""Bin detectors that read an index straight from exact measurements."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from csbench.kernels import hash64, uniform
from csbench_sparse_graph._detector import BLURRED, MOST_CANDIDATES, Indices, Row, power
from csbench_sparse_graph._kernel import kernel
from csbench_sparse_graph._trigonometry import phase, unit

#: The largest chance, in one test, that a bin of several coefficients passes for one. Such a
#: false coefficient is later found again with the opposite sign, so it costs only a little load.
_FALSE_ALARM = 0.05
#: The error of a computed phase, as a fraction of the circle: a few roundings of float64.
_PHASE_ROUNDING = 2.0**-51


@kernel
def _window(position: float, reach: float, n: int, density: float, out: Indices) -> int:
    """Write the indices within ``reach`` of ``position``, on a circle of ``n``.

    ``density`` is the chance that an unrelated index would pass the caller's checks.
    """
    reach += n * _PHASE_ROUNDING
    if not (2 * reach < MOST_CANDIDATES - 1 and 2 * reach * density < _FALSE_ALARM):
        return BLURRED
    first = math.ceil(position - reach)
    count = math.floor(position + reach) - first + 1
    for offset in range(count):
        index = first + offset
        index += n * (index < 0)  # half of all phases are negative, and a division is slow
        out[offset] = index if 0 <= index < n else index % n
    return count


@kernel
def _weight(key: np.uint64, index: int) -> float:
    """A column's scale, in [1, 2): random so that equal amplitudes never cancel."""
    return 1.0 + uniform(hash64(key, index))


class FourierRatio(NamedTuple):
    """The rows F and F exp(2 pi i j / n), where F is a random phase."""

    key: np.uint64
    n: int
    #: The fraction of all columns that a bin holds.
    density: float

    def signature(self, index: int, out: Row) -> None:
        turn = 2 * math.pi * uniform(hash64(self.key, index))
        step = 2 * math.pi * (index / self.n)
        out[0] = complex(math.cos(turn), math.sin(turn))
        out[1] = out[0] * complex(math.cos(step), math.sin(step))

    def fixed_width(self) -> int:
        return 2

    def quick_signature(self, index: int, out: Row) -> None:
        out[0] = unit(2 * math.pi * uniform(hash64(self.key, index)))
        out[1] = out[0] * unit(2 * math.pi * (index / self.n))

    def is_crowded(self, row: Row, limit: float) -> bool:
        first, second = power(row[0]), power(row[1])
        return (first - second) ** 2 > 4 * limit * (first + second)

    def locate(self, bin_: int, row: Row, limit: float, scratch: Row, out: Indices) -> int:
        first, second = power(row[0]), power(row[1])
        ratio = row[1] * row[0].conjugate()
        blur = math.sqrt(4 * limit / (first + second))
        per_radian = self.n / (2 * math.pi)
        position = phase(ratio) * per_radian
        # Several coefficients give two equal magnitudes about as often as the blur is large.
        return _window(position, blur * per_radian, self.n, self.density * blur, out)


class BinaryRatio(NamedTuple):
    """The row F, then F or -F for each bit of the index."""

    key: np.uint64

    def signature(self, index: int, out: Row) -> None:
        weight = _weight(self.key, index)
        out[0] = weight
        for bit in range(out.size - 1):
            out[bit + 1] = weight * (1 - 2 * (index >> bit & 1))

    def locate(self, bin_: int, row: Row, limit: float, scratch: Row, out: Indices) -> int:
        index = 0
        for bit in range(row.size - 1):
            index |= int((row[bit + 1] * row[0].conjugate()).real < 0) << bit
        out[0] = index
        return 1

    def locate_pair(self, row: Row, limit: float, out: Indices) -> bool:
        # With coefficients u and v, a row is +-(u + v) where their bits agree, else +-(u - v).
        total = difference = row[0]
        farthest = 0.0
        for value in row:
            distance = min(power(value - total), power(value + total))
            if distance > farthest:
                farthest, difference = distance, value
        out[0] = out[1] = 0
        for bit in range(row.size - 1):
            value = row[bit + 1]
            agree = min(power(value - total), power(value + total))
            differ = min(power(value - difference), power(value + difference))
            level = total if agree <= differ else difference
            first = int((value * level.conjugate()).real < 0)
            out[0] |= first << bit
            out[1] |= (first if agree <= differ else 1 - first) << bit
        return farthest > 0


class RealPhase(NamedTuple):
    """The row F exp(i t) with t = pi j / n and F real; a second row, if any, is F exp(3 i t)."""

    key: np.uint64
    n: int
    #: The fraction of all columns that a bin holds.
    density: float

    def signature(self, index: int, out: Row) -> None:
        weight, angle = _weight(self.key, index), math.pi * (index / self.n)
        turned = complex(math.cos(angle), math.sin(angle))
        out[0] = weight * turned
        if out.size > 1:
            out[1] = out[0] * turned * turned

    def locate(self, bin_: int, row: Row, limit: float, scratch: Row, out: Indices) -> int:
        # A real value turns the phase by 0 or pi, so the phase modulo pi is the index.
        per_radian = self.n / math.pi
        position = phase(row[0]) * per_radian
        reach = math.sqrt(limit / power(row[0])) * per_radian
        return _window(position, reach, self.n, self.density, out)

    def locate_pair(self, row: Row, limit: float, out: Indices) -> bool:
        # The rows and their conjugates are four evenly spaced samples, at -3t, -t, t and 3t, of
        # two sinusoids. Prony's method gives each one's exp(2 i t) as a root of z^2 + p z + q.
        near, far = row[0], row[1]
        determinant = (near * near - near.conjugate() * far).conjugate()
        per_radian = self.n / (2 * math.pi)
        if not power(determinant) > limit * (power(near) + power(far)):
            return False
        p = (power(far) - power(near)) / determinant
        q = (near * near - near.conjugate() * far) / determinant
        spread = cmath.sqrt(p * p - 4 * q)
        out[0] = round(cmath.phase(-p + spread) * per_radian) % self.n
        out[1] = round(cmath.phase(-p - spread) * per_radian) % self.n
        return True
