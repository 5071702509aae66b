"""A sparse grey picture, to watch peeling at work."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import csbench

#: The picture is drawn on every pixel, so its size is bounded.
_LARGEST_SIDE = 2048
_DARKEST = 0.4
#: Arcs that spell "CS" in a ring: centre, radius, and first and last angle in degrees.
_ARCS = (
    (0.50 + 0.50j, 0.44, 0, 360),
    (0.36 + 0.50j, 0.19, 55, 305),
    (0.66 + 0.595j, 0.095, 20, 270),
    (0.66 + 0.405j, 0.095, -160, 90),
)


class Drawing(csbench.Signal):
    """A square grey picture of two letters in a ring, with k pixels lit.

    It stands in for the image of Figure 14 in Li, Pawar and Ramchandran (2015). The k pixels
    nearest to the pen's path are lit, each with a random grey between 0.4 and 1.
    """

    name: ClassVar[str] = "drawing"

    def prior(self, n: int, k: int) -> csbench.Prior:
        _side(n)
        return csbench.Prior(k=k, min_amplitude=_DARKEST, nonnegative=True)

    def sample(self, n: int, k: int, rng: np.random.Generator) -> csbench.SparseVector:
        side = _side(n)
        steps = (np.arange(side) + 0.5) / side
        pixels = (steps + 1j * steps[::-1, None]).ravel()
        distance = np.full(n, np.inf)
        for centre, radius, first, last in _ARCS:
            middle, half = math.radians(first + last) / 2, math.radians(last - first) / 2
            turned = (pixels - centre) * np.exp(-1j * middle)
            nearest = radius * np.exp(1j * np.clip(np.angle(turned), -half, half))
            distance = np.minimum(distance, abs(turned - nearest))
        # Rounding makes symmetric pixels tie exactly, so that every machine lights the same ones.
        lit = np.argsort(distance.round(9), kind="stable")[:k]
        return csbench.SparseVector(n, lit, rng.uniform(_DARKEST, 1, k))

    def picture(self, x: csbench.SparseVector) -> NDArray[Any]:
        return x.to_dense().real.reshape(_side(x.n), -1)


def _side(n: int) -> int:
    side = math.isqrt(n)
    if side * side != n or side > _LARGEST_SIDE:
        raise csbench.InputError(
            f'signal "drawing" needs n to be a square of at most {_LARGEST_SIDE}^2, got {n}; '
            f"try n = {min(side, _LARGEST_SIDE) ** 2}"
        )
    return side
