"""The decoder of all four designs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import csbench
from csbench_list_recovery._designs import TRAIT, NonNegativeDesign, Recursive
from csbench_list_recovery._layout import SMALL_N


class ListRecovery(csbench.Decoder):
    """Lists the heaviest symbols at each position, recovers the codewords, and takes medians.

    Algorithm 1 of Ngo, Porat and Rudra, "Efficiently decodable compressed sensing by
    list-recoverable codes and recursion", and its counterparts in Theorems 3.7 and 4.1. It makes
    one pass, with no pursuit, and returns the k largest medians. It reports the number of
    `candidates`, whether the matrix has the `theorem_sizing`, and the `path` that found them:
    "algebraic" (Koetter's interpolation, then root finding), "subsets" (interpolation through a
    few positions, then a check), "recursion", or "scan" (all columns, so not sub-linear).

    Two departures. A measurement that is exactly zero is never listed, which loses no heavy
    coordinate and saves most of the work on a sparse signal. And if the recursion comes back short
    on signed measurements, where entries cancel within a chunk, a scan stands in for it when n is
    at most 2^22.
    """

    name = "list-recovery"
    needs = TRAIT
    uses = ("k",)
    requires = ("k",)
    allow_correction = True

    scan: bool = False
    """Find the candidates by a compiled scan of all columns: the yardstick for the other paths."""

    def solve(
        self, A: csbench.Matrix, y: NDArray[Any], prior: csbench.Prior
    ) -> csbench.SparseVector:
        from csbench_list_recovery._matrix import CodeMatrix

        if not isinstance(A, CodeMatrix):
            raise csbench.InputError(f'decoder "{self.name}" needs a matrix from its own designs')
        k = prior.k or A.n
        candidates, path = A.candidates(y, self.scan)
        values = A.medians(y, candidates)
        if path == "recursion" and A.n <= SMALL_N and np.count_nonzero(values) < k and y.min() < 0:
            candidates, path = A.candidates(y, scan=True)
            values = A.medians(y, candidates)
        largest = np.argsort(-np.abs(values), kind="stable")[:k]
        return csbench.SparseVector(A.n, candidates[largest], values[largest]).with_info(
            path=path, candidates=candidates.size, theorem_sizing=A.layout.guaranteed
        )

    def caveat(self, design: csbench.Design, prior: csbench.Prior) -> str | None:
        if isinstance(design, Recursive) and not prior.nonnegative:
            return "outside its guarantee: signed signals, for which it may scan all columns"
        if isinstance(design, NonNegativeDesign) and not prior.nonnegative:
            return "outside its guarantee: signed signals"
        if isinstance(design, Recursive) and prior.noise_std > 0:
            return "outside its guarantee: noise"
        return None
