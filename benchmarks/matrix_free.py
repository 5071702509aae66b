"""l1-fast, lasso and omp-fast on operators that are too large to store.

Times are CPU seconds on one thread. The sparse signals are ternary, on `partial-dct` with M = N/4
and K = M/10. The images are PyWavelets' `ascent` in the basis `db4`, at M = N/4.
"""

import argparse
import resource
import time

import numpy as np
import pywt
import spgl1
from threadpoolctl import threadpool_limits

import csbench

#: spgl1 is timed to this relative error, though l1-fast goes on to rounding error.
ERROR = 1e-8
DESIGNS = {"partial-fourier": {"mask": "variable-density"}, "hadamard": {}}


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def relative_error(x, estimate):
    return np.linalg.norm(estimate - x) / np.linalg.norm(x)


def sparse_problem(n):
    x = csbench.signal("ternary").draw(n, n // 40, 0)
    A = csbench.design("partial-dct").build(n, n // 40, n // 4, 1, field="real")
    return x.to_dense(), A, A.measure(x)


def l1_fast(n):
    x, A, y = sparse_problem(n)
    estimate, seconds = timed(csbench.decoder("l1-fast").decode, A, y)
    info, error = estimate.info, relative_error(x, estimate.to_dense())
    print(
        f"N = {n:7}: {seconds:5.2f} s, {info['iterations']} steps, {info['solver_status']},"
        f" error {error:.0e}, same support: {np.array_equal(estimate.indices, np.flatnonzero(x))}"
    )
    return seconds


def size():
    l1_fast(2**20)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
    small = min(l1_fast(100_000) for _ in range(3))
    large = min(l1_fast(1_000_000) for _ in range(2))
    print(f"ten times the N takes {large / small:.1f} times the time")


def race():
    ours = l1_fast(2**18)
    x, A, y = sparse_problem(2**18)
    for digits in range(7, 13):
        tolerances = dict.fromkeys(("opt_tol", "bp_tol"), 10.0**-digits)
        (found, *_), seconds = timed(spgl1.spg_bp, A.to_operator(), y, iter_lim=2000, **tolerances)
        if (error := relative_error(x, found)) <= ERROR:
            break
    print(f"spgl1: {seconds:.2f} s to an error of {error:.0e}, {seconds / ours:.1f} times as long")


def images():
    print("side design          SNR  decoder   seconds  PSNR   gap  status")
    for side in (64, 128, 256):
        image = pywt.data.ascent().reshape(side, 512 // side, side, -1).mean(axis=(1, 3))
        x, n = csbench.Basis("db4", image.shape).analyse(image), image.size
        for name, options in DESIGNS.items():
            design = csbench.design(name, basis="db4", image=list(image.shape), **options)
            A = design.build(n, n // 40, n // 4, 0, field="real")
            clean = A.measure(x)
            for snr_db in (np.inf, 40):
                noise_std = np.sqrt(np.mean(clean**2)) * 10 ** (-snr_db / 20)
                y = clean + noise_std * np.random.default_rng(0).normal(size=clean.size)
                prior = csbench.Prior(k=n // 40, noise_std=noise_std)
                for decoder in ("l1-fast", "lasso", "omp-fast"):
                    estimate, seconds = timed(csbench.decoder(decoder).decode, A, y, prior)
                    psnr = 10 * np.log10(255**2 / np.mean((estimate.to_dense() - x) ** 2))
                    info = estimate.info
                    status = f"{info['gap']:.0e} {info['solver_status']}" if "gap" in info else ""
                    print(
                        f"{side:4} {name:15} {snr_db:3}  {decoder:9} {seconds:7.2f} {psnr:5.1f}"
                        f" {status}",
                        flush=True,
                    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (size, race, images)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="by default, all")
    chosen = parser.parse_args().part
    csbench.decoder("l1-fast").decode(*sparse_problem(2**14)[1:])  # imports
    with threadpool_limits(1):
        for part in [parts[chosen]] if chosen else parts.values():
            part()
