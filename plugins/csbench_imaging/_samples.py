"""Missing data."""

import math
from typing import Any

import numpy as np

from csbench_imaging._transform import TransformDesign, default_rows


class Samples(TransformDesign):
    """Some of the signal's samples, chosen at random: missing data, or inpainting.

    ``y`` holds the samples as they are, in their order. A signal that is sparse among its samples
    cannot be recovered so; it needs a basis such as "dct", or the decoder ``tv``. Its own sizing is
    ``m = 2 k ln(e n / k)``, at most ``n``.
    """

    name = "samples"
    ignores_k = True

    def make_on_samples(self, shape: tuple[int, ...], k: int, m: int | None, seed: int) -> Any:
        from scipy import sparse

        n = math.prod(shape)
        rows = min(n, m or default_rows(n, k))
        kept = np.sort(np.random.default_rng(seed).choice(n, rows, replace=False))
        return sparse.csc_array((np.ones(rows), (np.arange(rows), kept)), shape=(rows, n))

    def entries(self, n: int, k: int, m: int | None) -> int:
        dense = super().entries(n, k, m)
        return dense // n if self.basis in (None, "identity") else dense
