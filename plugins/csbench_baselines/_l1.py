"""Decoders that minimise the L1 norm."""

from collections.abc import Mapping

import numpy as np

import csbench
from csbench_baselines._system import Array, System
from csbench_baselines._theory import transition

#: Clarabel stops at a gap of 1e-8 and leaves no entry exactly zero. Below this share of the
#: largest, an entry is its rounding of zero.
_SOLVER_ZERO = 1e-7


class L1(csbench.Decoder):
    """Basis pursuit by cvxpy and Clarabel: the reference for ``l1-fast``.

    It minimises ``|x|_1`` subject to ``A x = y``: Chen, Donoho and Saunders, "Atomic decomposition
    by basis pursuit". Told of noise, it asks only for ``|A x - y|^2 <= m s^2 (1 + 2 sqrt(2 / m))``,
    where ``s`` is the noise on each of the ``m`` real measurements. Told that the signal is
    non-negative, it adds ``x >= 0``. A complex entry costs its modulus. Building the model counts
    as decoding, and ``solver_status`` records how Clarabel ended.
    """

    name = "l1"
    uses = ("noise_std", "nonnegative")
    complex_signals = True

    def solve(self, A: csbench.Matrix, y: Array, prior: csbench.Prior) -> csbench.SparseVector:
        from csbench_baselines._l1_cvxpy import minimise

        system = System.of(A, y, prior.noise_std)
        radius = system.noise_radius
        if np.linalg.norm(system.y) <= radius:
            return system.estimate(np.arange(0), np.zeros(0), solver_status="optimal", iterations=0)
        nonnegative = prior.nonnegative and not system.is_complex
        x, status, iterations = minimise(system.matrix, system.y, radius, nonnegative)
        support = np.flatnonzero(np.abs(x) > _SOLVER_ZERO * np.abs(x).max())
        return system.estimate(support, x[support], solver_status=status, iterations=iterations)

    def theory(
        self, design: csbench.Design, n: int, k: int, m: int, prior: csbench.Prior
    ) -> Mapping[str, float]:
        return transition(design, n, k, prior)
