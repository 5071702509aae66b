"""An ill-conditioned random matrix."""

import math
from typing import Any

import numpy as np
from pydantic import Field

import csbench
from csbench_imaging._transform import default_rows


class Correlated(csbench.Design):
    """Normal entries of variance 1/m whose neighbouring columns are alike: a coherent dictionary.

    Rows are independent, and columns ``i`` and ``j`` have correlation ``correlation^|i - j|``. The
    matrix is stored, in ``8 m n`` bytes. Its own sizing is ``m = 2 k ln(e n / k)``, at most ``n``.
    """

    name = "correlated"
    ignores_k = True

    correlation: float = Field(default=0.9, gt=-1, lt=1)
    """The correlation of neighbouring columns."""

    def make(self, n: int, k: int, m: int | None, seed: int) -> Any:
        rows = m or default_rows(n, k)
        columns = np.random.default_rng(seed).normal(scale=rows**-0.5, size=(n, rows))
        columns[1:] *= math.sqrt(1 - self.correlation**2)
        for j in range(1, n):
            columns[j] += self.correlation * columns[j - 1]
        return csbench.ExplicitMatrix(columns.T)

    def entries(self, n: int, k: int, m: int | None) -> int:
        return n * (m or default_rows(n, k))
