"""How the time of peeling depends on N, and how far it is from the cost of encoding.

Run ``python benchmarks/sparse_graph_speed.py``. Each time is the least of several runs on one
thread, with the sizes that are compared taken in turn.
"""

import resource
import sys
import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

import csbench

PEELING = csbench.decoder("peeling")


def least_times(*calls: Callable[[], object], repeats: int = 40) -> list[float]:
    times = np.empty((repeats, len(calls)))
    for repeat in range(repeats):
        for place, call in enumerate(calls):
            start = time.process_time()
            call()
            times[repeat, place] = time.process_time() - start
    return times.min(axis=0).tolist()


def problem(design: str, n: int, k: int, signal: str, snr_db: float | None = None):
    """A signal, its matrix, and a call that decodes it, checked to find the whole support."""
    model = csbench.signal(signal)
    x = model.draw(n, k, seed=1)
    A = csbench.design(design).build(n, k, seed=2, field="real")
    y, noise_std = A.measure(x), 0.0
    if snr_db is not None:
        noise_std = np.sqrt(np.mean(abs(y) ** 2) / 10 ** (snr_db / 10))
        noise = np.random.default_rng(3).normal(size=A.real_measurements).view(y.dtype)
        y += noise * noise_std * np.sqrt(A.rows / A.real_measurements)
    decoder, alphabet = PEELING, model.prior(n, k).alphabet
    if design == "graph-continuous":
        decoder, alphabet = csbench.decoder("truncated-peeling"), None
    prior = csbench.Prior(noise_std=noise_std, alphabet=alphabet)
    if not np.array_equal(decoder.decode(A, y, prior).indices, x.indices):
        sys.exit(f"{design} did not recover the support at n = {n}, so its time means nothing")
    return x, A, lambda: decoder.decode(A, y, prior)


def row(label: str, slow: float, fast: float) -> None:
    print(f"{label:<58}{slow * 1e3:>9.3f} /{fast * 1e3:>8.3f} ms = {slow / fast:.2f}")


def noiseless() -> None:
    *_, small = problem("graph-fourier", 10**6, 10**4, "gaussian")
    x, A, large = problem("graph-fourier", 10**9, 10**4, "gaussian")
    times = least_times(small, large, lambda: A.measure(x))
    row("graph-fourier, K = 10^4: N = 10^9 / N = 10^6", times[1], times[0])
    row("graph-fourier, K = 10^4: decoding / A.measure", times[1], times[2])


def noisy() -> None:
    for design in ("graph-fourier-noisy", "graph-binary-noisy", "graph-ldpc", "graph-continuous"):
        calls = [problem(design, n, 100, "ternary", snr_db=20)[2] for n in (10**9, 10**5)]
        row(f"{design}, K = 100: N = 10^9 / N = 10^5", *least_times(*calls))


def million() -> None:
    x, _, decode = problem("graph-fourier", 10**9, 10**6, "gaussian")
    error = abs(decode().values - x.values).max()
    (seconds,) = least_times(decode, repeats=3)
    # ru_maxrss is in bytes on macOS, and in kilobytes elsewhere.
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    print(
        f"graph-fourier, K = 10^6, N = 10^9: exact support, largest error {error:.1e}, "
        f"{seconds:.2f} s, {peak:.2f} GB for the whole process"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        noiseless()
        noisy()
        million()
