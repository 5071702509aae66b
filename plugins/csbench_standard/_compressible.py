"""Compressible signals: k large entries, and a tail of small ones.

Their priors give no alphabet and no least amplitude, which would be untrue of the tail.
"""

import math

import numpy as np
from pydantic import Field

import csbench
from csbench_standard._sparse import place_bits, scatter, signs

#: Drawing takes about 60 bytes an entry, so this is some 6 GB.
_MOST_ENTRIES = 100_000_000


def _drawable(signal: csbench.Signal, n: int, k: int) -> int:
    """The number of entries to draw, if they fit in memory."""
    count = signal.entries(n, k)
    if count > _MOST_ENTRIES:
        raise csbench.InputError(
            f'signal "{signal.name}" would have {count:.3g} non-zeros, past the limit of '
            f'{_MOST_ENTRIES:.3g}; set its option "tail" to fewer'
        )
    return count


class PowerLaw(csbench.Signal):
    """The i-th largest magnitude is i to the power ``-exponent``, at a random place.

    The k largest entries count as its support.
    """

    name = "power-law"

    exponent: float = Field(1.5, gt=0, le=16)
    """How fast the sorted magnitudes fall."""
    tail: int | None = Field(None, ge=0)
    """How many entries follow the k largest; the rest are zero. By default, all n - k."""
    signed: bool = True
    """Whether each entry is negative half of the time."""

    def prior(self, n: int, k: int) -> csbench.Prior:
        return csbench.Prior(k=k, nonnegative=not self.signed)

    def entries(self, n: int, k: int) -> int:
        return n if self.tail is None else min(n, k + self.tail)

    def information(self, n: int, k: int) -> tuple[float, float]:
        order = math.lgamma(k + 1) / math.log(2)
        return place_bits(n, k), order + (k if self.signed else 0)

    def sample(self, n: int, k: int, rng: np.random.Generator) -> csbench.SparseVector:
        count = _drawable(self, n, k)
        magnitudes = np.arange(1.0, count + 1) ** -self.exponent
        return scatter(n, signs(count, rng) * magnitudes if self.signed else magnitudes, rng)


class SparsePlusTail(csbench.Signal):
    """A ternary signal with k non-zeros, plus ``tail`` small entries in other places.

    Drawing costs O(k + tail) at any n.
    """

    name = "sparse-plus-tail"

    tail: int = Field(1000, ge=0)
    """The number of small entries, or all n - k if that is fewer."""
    tail_amplitude: float = Field(1e-3, gt=0, lt=1)
    """Small entries are uniform between minus and plus this."""

    def entries(self, n: int, k: int) -> int:
        return min(n, k + self.tail)

    def information(self, n: int, k: int) -> tuple[float, float]:
        return place_bits(n, k), float(k)

    def sample(self, n: int, k: int, rng: np.random.Generator) -> csbench.SparseVector:
        values = signs(_drawable(self, n, k), rng)
        values[k:] *= self.tail_amplitude * (1.0 - rng.random(values.size - k))
        return scatter(n, values, rng)
