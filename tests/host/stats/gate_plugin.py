"""A plugin file whose decoder can be made slower, or less reliable, on purpose."""

import zlib

import numpy as np

import csbench


class Normal(csbench.Design):
    """Independent normal entries."""

    name = "gate-normal"

    def make(self, n, k, m, seed):
        return np.random.default_rng(seed).standard_normal((m or n, n))


class Pursuit(csbench.Decoder):
    """Orthogonal matching pursuit that repeats its work, and throws some answers away."""

    name = "gate-pursuit"
    uses = requires = ("k",)
    repeats: int = 1
    lost: float = 0.0

    def solve(self, A, y, prior):
        for _ in range(self.repeats):
            matrix, support, residual = A.to_matrix(), [], y
            for _ in range(prior.k):
                fit = np.abs(matrix.T @ residual)
                fit[support] = -1
                support.append(int(fit.argmax()))
                values = np.linalg.lstsq(matrix[:, support], y)[0]
                residual = y - matrix[:, support] @ values
        thrown_away = zlib.crc32(y.astype(np.float32).tobytes()) / 2**32 < self.lost
        return csbench.SparseVector(A.n, support, values * (not thrown_away))


@csbench.hookimpl
def csbench_designs():
    return [Normal]


@csbench.hookimpl
def csbench_decoders():
    return [Pursuit]
