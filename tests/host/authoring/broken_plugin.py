"""One deliberate fault in each component, beside sound components that they are made from."""

from typing import ClassVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

import csbench

_GLOBAL_RNG = np.random.default_rng(0)
_BY_SHAPE = {}


def _gaussian(n, m, seed):
    return np.random.default_rng(seed).standard_normal((m or 40, n))


class _Computed(csbench.Matrix):
    def __init__(self, matrix, apply=None, **declared):
        super().__init__(**{"n": matrix.shape[1], "rows": matrix.shape[0], **declared})
        self.matrix, self.after = matrix, apply or (lambda y: y)

    def apply(self, x):
        return self.after(self.matrix @ x.to_dense())

    def write_out(self):
        return self.matrix


def _design(label, make, traits=()):
    class Design(csbench.Design):
        name = label

        def make(self, n, k, m, seed):
            return make(n, m, seed)

        def traits(self):
            return frozenset(traits)

    return Design


def _last_column_lost(n, m, seed):
    A = _Computed(_gaussian(n, m, seed))
    A.write_out = lambda: A.matrix * (np.arange(n) < n - 1)
    return A


def _wrong_adjoint(n, m, seed):
    matrix = _gaussian(n, m, seed)
    return LinearOperator(matrix.shape, lambda x: matrix @ x, lambda y: 2 * matrix.T @ y)


def _false_smallest(n, m, seed):
    if m and m < 20:
        raise csbench.Infeasible("too few", 10)
    return _gaussian(n, m, seed)


def _then(apply):
    return lambda n, m, seed: _Computed(_gaussian(n, m, seed), apply)


DESIGNS = [
    _design("sound", _then(None)),
    _design("offset", _then(lambda y: y + 1e-9)),
    _design("clips", _then(lambda y: y / np.maximum(1, abs(y) / 1e4))),
    _design("noisy", _then(lambda y: y + 0.01 * _GLOBAL_RNG.standard_normal(y.size))),
    _design("unseeded", lambda n, m, seed: _gaussian(n, m, None)),
    _design("salted", lambda n, m, seed: _gaussian(n, m, abs(hash(str(seed))))),
    _design("rounds-up", lambda n, m, seed: _gaussian(n, m and -(-m // 4) * 4, seed)),
    _design("free-phases", lambda n, m, seed: 1j * _gaussian(n, m, seed)),
    _design("hidden-rows", _then(lambda y: np.concatenate([y, 2 * y]))),
    _design("hidden-phases", lambda n, m, seed: _Computed(1j * _gaussian(n, m, seed))),
    _design("other-matrix", _last_column_lost),
    _design("wrong-adjoint", _wrong_adjoint),
    _design("not-binary", _gaussian, ["binary"]),
    _design("false-smallest", _false_smallest),
    _design("small-seeds", lambda n, m, seed: np.random.RandomState(seed).randn(m or 40, n)),
]


class Sound(csbench.Decoder):
    name = "sound"
    uses = ("k",)

    def solve(self, A, y, prior):
        matrix, y = A.real_system(y)
        return _pursue(matrix if isinstance(matrix, np.ndarray) else matrix.toarray(), y, prior.k)


def _pursue(matrix, y, k):
    x, support = np.zeros(matrix.shape[1]), []
    for _ in range(k):
        support.append(np.abs(matrix.T @ (y - matrix @ x)).argmax())
        x[support] = np.linalg.lstsq(matrix[:, support], y)[0]
    return x


class ChangesY(Sound):
    name = "changes-y"

    def solve(self, A, y, prior):
        x = super().solve(A, y, prior)
        y -= A.measure(x)
        return x


class ChangesA(Sound):
    name = "changes-a"

    def solve(self, A, y, prior):
        matrix = A.to_matrix()
        norms = np.linalg.norm(matrix, axis=0)
        matrix /= norms
        return super().solve(A, y, prior) / norms


class ChangesSparseA(Sound):
    name = "changes-sparse-a"

    def solve(self, A, y, prior):
        x = super().solve(A, y, prior)
        if not isinstance(A.to_matrix(), np.ndarray):
            A.to_matrix().data /= 3
        return x


class Remembers(Sound):
    name = "remembers"
    seen: ClassVar[list] = []

    def solve(self, A, y, prior):
        self.seen.append(y.sum())
        return super().solve(A, y, prior)


class WarmStarts(Sound):
    name = "warm-starts"
    _last: object = None

    def solve(self, A, y, prior):
        self._last = super().solve(A, y, prior)
        return self._last


class CachesByShape(Sound):
    name = "caches-by-shape"

    def solve(self, A, y, prior):
        return super().solve(_BY_SHAPE.setdefault((A.rows, A.n), A), y, prior)


class Dithers(Sound):
    name = "dithers"

    def solve(self, A, y, prior):
        return super().solve(A, y, prior) * np.random.default_rng().uniform(0.97, 1.03, A.n)


class WrongSign(Sound):
    name = "wrong-sign"

    def solve(self, A, y, prior):
        return -super().solve(A, y, prior)


class Correlates(Sound):
    name = "correlates"

    def solve(self, A, y, prior):
        return A.to_matrix().T @ y


class Undeclared(Sound):
    name = "undeclared"
    uses = ()


class Boasts(Sound):
    name = "boasts"
    complex_signals = True


class DenseOnly(Sound):
    name = "dense-only"

    def solve(self, A, y, prior):
        return _pursue(np.ascontiguousarray(A.to_matrix()).real, y.real, prior.k)


class Distance(csbench.Metric):
    name = "sound"

    def compute(self, x, estimate):
        return np.linalg.norm(x.to_dense() - estimate.to_dense())


class Backwards(Distance):
    name = "backwards"
    better = "higher"


class NotARate(Distance):
    name = "not-a-rate"
    kind = "rate"


class Blind(csbench.Metric):
    name = "blind"

    def compute(self, x, estimate):
        return x.n


class Spikes(csbench.Signal):
    name = "sound"

    def sample(self, n, k, rng):
        return csbench.SparseVector(n, rng.choice(n, k, replace=False), rng.standard_normal(k))


class Unseeded(Spikes):
    name = "unseeded"

    def sample(self, n, k, rng):
        return super().sample(n, k, np.random.default_rng())


class Misleads(Spikes):
    name = "misleads"

    def prior(self, n, k):
        return csbench.Prior(k=k, nonnegative=True)


@csbench.hookimpl
def csbench_designs():
    return DESIGNS


@csbench.hookimpl
def csbench_decoders():
    return [Sound, *Sound.__subclasses__()]


@csbench.hookimpl
def csbench_metrics():
    return [Distance, Backwards, NotARate, Blind]


@csbench.hookimpl
def csbench_signals():
    return [Spikes, Unseeded, Misleads]
