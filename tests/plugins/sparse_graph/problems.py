"""Problems to decode, and a plain peeler with a perfect bin detector to compare with."""

import dataclasses
from collections import Counter

import numpy as np

import csbench

EXACT = ["graph-fourier", "graph-binary", "graph-real"]
NOISY = [
    "graph-random",
    "graph-fourier-noisy",
    "graph-binary-noisy",
    "graph-continuous",
    "graph-ldpc",
]
DESIGNS = EXACT + NOISY
#: Every detector: each design, and the options that change its signatures.
VARIANTS = [
    *((name, {}) for name in DESIGNS),
    ("graph-real", {"rows": 2}),
    ("graph-random", {"ensemble": "gaussian"}),
    ("graph-random", {"ensemble": "dft"}),
    ("graph-continuous", {"code": "concatenated"}),
    ("graph-continuous", {"repeats": 2}),
]


def pose(design, n, k, seed, *, m=None, signal="ternary", snr_db=None, noise_std=0.0, **options):
    """A signal, a matrix, the measurements and the prior."""
    model = csbench.signal(signal) if isinstance(signal, str) else signal
    x = model.draw(n, k, seed)
    field = "complex" if model.is_complex() else "real"
    A = csbench.design(design, **options).build(n, k, m, seed, field=field)
    y = A.measure(x)
    if snr_db is not None:
        noise_std = float(np.sqrt(np.mean(abs(y) ** 2) / 10 ** (snr_db / 10)))
    noise = np.random.default_rng([seed, 1]).normal(size=(2, y.size))
    y = y + noise_std * ((noise[0] + 1j * noise[1]) / 2**0.5 if np.iscomplexobj(y) else noise[0])
    return x, A, y, dataclasses.replace(model.prior(n, k), noise_std=noise_std)


def trials(count, design, n, k, decoder="peeling", **settings):
    """Pairs of a signal and its estimate, on seeds 0, 1, ..."""
    decoder = csbench.decoder(decoder) if isinstance(decoder, str) else decoder
    for seed in range(count):
        x, A, y, prior = pose(design, n, k, seed, **settings)
        yield x, decoder.decode(A, y, prior)


def same_support(x, estimate):
    return np.array_equal(x.indices, estimate.indices)


def exact(x, estimate):
    tolerance = 1e-9 * abs(x.values).max()
    return same_support(x, estimate) and abs(x.values - estimate.values).max() <= tolerance


def bins_of(A, index):
    """The bins that a column reaches, read from its measurements."""
    column = A.measure(csbench.SparseVector(A.n, [index], [1.0]))
    return frozenset(np.flatnonzero(column.reshape(-1, A.layout.width).any(axis=1)).tolist())


def oracle_peeling(A, x, *, rounds=10**9, max_peeled=10**9, capacity=1):
    """The indices that peeling finds when every bin's content is known."""
    left = {index: bins_of(A, index) for index in x.indices.tolist()}
    total = Counter(b for bins in left.values() for b in bins)
    for _ in range(rounds):
        load = Counter(b for bins in left.values() for b in bins)
        usable = {b for b in load if load[b] <= capacity and total[b] - load[b] < max_peeled}
        if not usable:
            break
        left = {index: bins for index, bins in left.items() if not bins & usable}
    return sorted(set(x.indices.tolist()) - set(left))
