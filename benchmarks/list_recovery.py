"""The list-recovery designs: the l1/l1 bound, long signals, a budget, and speed beside a scan.

Run ``python benchmarks/list_recovery.py [SECTION]...`` on one thread.
"""

import argparse
import collections
import itertools
import math
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import csbench
from csbench_list_recovery._codes import BlockCode, polynomial_code
from csbench_list_recovery._filters import heaviest

DECODER = csbench.decoder("list-recovery")
#: A scan is timed on at most this many columns, and its time is scaled up to all of them.
SCANNED = 10**7
PLAINLY_SCANNED = 2 * 10**5


def exact_trials(design, signal, n, k, m, trials):
    """The matrix of the last trial, and the exact recoveries counted by their path."""
    paths = collections.Counter()
    for seed in range(trials):
        x, A = signal.draw(n, k, seed), csbench.design(design).build(n, k, m, seed)
        estimate = DECODER.decode(A, A.measure(x), csbench.Prior(k=k))
        paths[estimate.info["path"]] += estimate == x
    return A, dict(paths)


def bound():
    n, k, each = 10**7, 5, 50
    A = csbench.design("reed-solomon").build(n, k)
    length = A.layout.codes[0].length
    ratio = csbench.metric("l1-bound-ratio", epsilon=6, noise_weight=28 * k / length)
    print(f"Theorem 3.4 at n = {n:,}, k = {k}, c = 3: {A.rows:,} rows")
    print("The last column scores an estimate of zero; below 1, the bound says nothing.")
    print(f"{'signal':32} {'noise':>6} {'met':>7} {'worst ratio':>12} {'zero':>8}")
    cases = [
        (
            "1,000 tail entries up to 1e-4",
            csbench.signal("sparse-plus-tail", tail_amplitude=1e-4),
            1e-6,
        ),
        (
            "1,000 tail entries up to 1e-2",
            csbench.signal("sparse-plus-tail", tail_amplitude=1e-2),
            0.2,
        ),
        (
            "power law 2.5, 10,000 entries",
            csbench.signal("power-law", exponent=2.5, tail=10_000),
            1e-6,
        ),
        (
            "power law 1.2, 10,000 entries",
            csbench.signal("power-law", exponent=1.2, tail=10_000),
            0.01,
        ),
    ]
    for case, (label, signal, noise_std) in enumerate(cases):
        ratios, zero = [], []
        for seed in range(case * each, (case + 1) * each):
            noise = np.random.default_rng([seed, 1]).normal(0, noise_std, A.rows)
            x = signal.draw(n, k, seed).with_info(noise_l1=np.abs(noise).sum())
            estimate = DECODER.decode(A, A.measure(x) + noise, csbench.Prior(k=k))
            ratios.append(ratio.score(x, estimate))
            zero.append(ratio.score(x, csbench.SparseVector(n, [], [])))
        met = f"{sum(value <= 1 for value in ratios)}/{each}"
        print(f"{label:32} {noise_std:6g} {met:>7} {max(ratios):12.3g} {np.median(zero):8.3g}")
    for name in ("ternary", "gaussian"):
        paths = exact_trials("reed-solomon", csbench.signal(name), n, k, None, 200)[1]
        print(f"exactly sparse, {name}: exact in {paths} of 200")


def long_signal(design, n, k):
    lines = []
    for signal in (csbench.signal("binary"), csbench.signal("uniform", signed=False)):
        A, paths = exact_trials(design, signal, n, k, n // 1000, 100)
        lines.append(f"  {signal.name}: exact in {paths} of 100")
    code = A.layout.codes[0]
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    heading = (
        f"{design}, n = {n:,}, k = {k}: {A.rows:,} rows, q = {code.field}, s = {code.order}, "
        f"length {code.length}, agreement {code.agreement}; the process peaked at {peak:.0f} MB"
    )
    return "\n".join([heading, *lines])


def long():
    print("Non-negative signals with a budget of n / 1000")
    for case in [("parvaresh-vardy", 2**30, 3), ("recursive", 2**32, 10)]:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            print(fresh.submit(long_signal, *case).result())


def budget():
    A, paths = exact_trials("reed-solomon", csbench.signal("ternary"), 20_000, 20, 8_000, 200)
    print(f"reed-solomon, n = 20,000, k = 20, ternary: {A.rows:,} rows, exact in {paths} of 200")


def seconds(function, *arguments):
    """The median processor time of three calls, after one that compiles."""
    times = []
    for _ in range(4):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


def time_one(n, k, noise_std):
    """Seconds for a whole decode: algebraic, by the voting scan, and by a column-wise scan."""
    A, x = csbench.design("reed-solomon").build(n, k), csbench.signal("ternary").draw(n, k, seed=0)
    y = A.measure(x) + np.random.default_rng(1).normal(0, noise_std, A.rows)
    estimate = DECODER.decode(A, y, csbench.Prior(k=k))
    if estimate.info["path"] != "algebraic" or not np.array_equal(estimate.indices, x.indices):
        raise RuntimeError(f"no algebraic recovery at n = {n}")
    code, lists = polynomial_code(A.layout.codes), (y, A.layout.codes[0].field, A.layout.list_size)
    listed, voted, plain = heaviest(*lists), min(n, SCANNED), min(n, PLAINLY_SCANNED)
    common = seconds(heaviest, *lists) + seconds(A.medians, y, x.indices)
    return (
        seconds(DECODER.decode, A, y, csbench.Prior(k=k)),
        common + seconds(code.scan, listed, voted) * n / voted,
        common + seconds(BlockCode.scan, code, listed, plain) * n / plain,
    )


def crossing(sizes, ratios):
    """The last n at which the ratio rises through 1, interpolated on logarithmic axes."""
    for (low, below), (high, above) in reversed(
        list(itertools.pairwise(zip(sizes, ratios, strict=True)))
    ):
        if below < 1 <= above:
            return f"n = {low * (high / low) ** (math.log(below) / math.log(below / above)):.1e}"
    return "no n in this range"


def speed():
    sizes = [10**power for power in range(3, 10)]
    print("reed-solomon at the theorem's sizing, k = 5: seconds for a decode")
    print("`scan` is the decoder's option, in which q columns share one pass over the lists;")
    print(f"it is timed on the first {SCANNED:,} columns, 1% of 10^9. `plain` checks one column")
    print(f"at a time with an early exit, and is timed on the first {PLAINLY_SCANNED:,}.")
    for label, noise_std in [("noiseless, lists of 5", 0.0), ("noisy, lists of 15", 0.01)]:
        print(f"\n{label}")
        print(f"{'n':>6} {'algebraic':>10} {'scan':>10} {'ratio':>8} {'plain':>10} {'ratio':>8}")
        rows = np.array([time_one(n, 5, noise_std) for n in sizes])
        for n, (ours, scan, plain) in zip(sizes, rows, strict=True):
            against = f"{scan:10.4f} {scan / ours:8.2f} {plain:10.3f} {plain / ours:8.1f}"
            print(f"{n:6.0e} {ours:10.4f} {against}")
        for name, column in [("scan", 1), ("plain", 2)]:
            print(f"algebraic overtakes {name} at {crossing(sizes, rows[:, column] / rows[:, 0])}")


SECTIONS = {section.__name__: section for section in (bound, long, budget, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    for name in chosen:
        SECTIONS[name]()
        print()
