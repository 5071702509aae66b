"""Phases and unit complex numbers from a table and a short series, to within rounding.

The C library's functions branch on the size of their argument. On random phases the processor
mispredicts those branches, which made them half of the cost of peeling.
"""

import math

import numpy as np

from csbench_sparse_graph._kernel import kernel

#: Table entries for each unit. It is a power of two, so the distance to the nearest entry is exact.
#: That distance is at most 1/32, at which the series below are exact to the last digit.
_STEPS = 16
_ARCTANGENTS = np.arctan(np.arange(_STEPS + 1) / _STEPS)
_UNITS = np.exp(1j * np.arange(7 * _STEPS) / _STEPS)


@kernel
def phase(z: complex) -> float:
    """``cmath.phase`` of a finite number."""
    x, y = abs(z.real), abs(z.imag)
    small, large = min(x, y), max(max(x, y), 1e-300)
    step = int(small / large * _STEPS + 0.5)
    tangent = (small * _STEPS - large * step) / (large * _STEPS + small * step)
    square = tangent * tangent
    series = 1 - square * (1 / 3 - square * (1 / 5 - square * (1 / 7 - square * (1 / 9))))
    angle = float(_ARCTANGENTS[step]) + tangent * series
    angle = abs((y > x) * (math.pi / 2) - angle)
    return math.copysign(abs((z.real < 0) * math.pi - angle), z.imag)


@kernel
def unit(angle: float) -> complex:
    """``exp(i angle)``, for an angle from 0 to 2 pi."""
    step = int(angle * _STEPS + 0.5)
    rest = angle - step / _STEPS
    square = rest * rest
    sine = rest - rest * square * (1 / 6 - square * (1 / 120 - square * (1 / 5040)))
    cosine_less_one = -square * (
        1 / 2 - square * (1 / 24 - square * (1 / 720 - square * (1 / 40320)))
    )
    nearest: complex = _UNITS[step]
    return nearest + nearest * complex(cosine_less_one, sine)
