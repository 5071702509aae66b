"""The linear system that a general decoder solves, in units where ``y`` has norm 1."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

import csbench

Array = NDArray[Any]

#: A residual this small, beside a ``y`` of norm 1, is rounding error.
EXACT_FIT = 1e-11


@dataclass(frozen=True)
class System:
    """``matrix @ x = y`` over the signal's own field: all real or all complex.

    Working at norm 1 makes every tolerance relative, so no result depends on the scale of ``x``.
    """

    #: An ndarray or a scipy CSC array; from ``of_products``, perhaps a ``LinearOperator``.
    matrix: Any
    y: Array
    #: The norm of the measurements as they were given.
    unit: float
    #: The root mean square of the noise on one entry of this ``y``.
    noise_std: float

    @classmethod
    def of(cls, A: csbench.Matrix, y: Array, noise_std: float = 0.0) -> Self:
        """The system with its matrix written out."""
        if A.has_complex_signal(y):
            matrix = A.to_matrix().astype(complex, copy=False)
            return cls._normalised(matrix, y.astype(complex), noise_std)
        matrix, stacked = A.real_system(y)
        return cls._normalised(matrix, stacked, noise_std * math.sqrt(y.size / stacked.size))

    @classmethod
    def of_products(cls, A: csbench.Matrix, y: Array, noise_std: float = 0.0) -> Self:
        """The system with the operator of ``A.operator_system``, unless ``A`` is stored anyway."""
        operator, b = A.operator_system(y)
        matrix = operator if operator.entries is None else operator.entries
        return cls._normalised(matrix, b, noise_std * math.sqrt(y.size / b.size))

    @classmethod
    def _normalised(cls, matrix: Any, y: Array, noise_std: float) -> Self:
        # Dividing by the peak first keeps the squares from overflowing or vanishing.
        peak = float(np.abs(y).max())
        unit = peak * float(np.linalg.norm(y / peak)) if peak else 1.0
        return cls(matrix, y / unit, unit, noise_std / unit)

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.y))

    @property
    def noise_radius(self) -> float:
        """A likely bound on the noise's norm: its square is the mean plus two deviations.

        Candès, Romberg and Tao, "Stable signal recovery from incomplete and inaccurate
        measurements", choose it so.
        """
        freedom = self.y.size * (2 if self.is_complex else 1)
        return self.noise_std * math.sqrt(self.y.size * (1 + 2 * math.sqrt(2 / freedom)))

    def estimate(self, support: Array, values: Array, **info: float | str) -> csbench.SparseVector:
        """A solution of this system, in the caller's units."""
        n = self.matrix.shape[1]
        return csbench.SparseVector(n, support, values * self.unit).with_info(**info)


def largest(magnitudes: Array, count: int) -> Array:
    """The positions of the ``count`` largest, in increasing order of position."""
    if count >= magnitudes.size:
        return np.arange(magnitudes.size)
    return np.sort(np.argpartition(magnitudes, -count)[-count:])


def inverse(norms: Array) -> Array:
    """``1 / norms``, and 0 for an empty column, which then is never chosen."""
    return np.asarray(np.divide(1.0, norms, out=np.zeros(norms.size), where=norms > 0))
