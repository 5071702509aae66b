"""Message passing through channels and on groups, beside the classic remedies.

    python benchmarks/messages.py [PART ...]

The parts are outliers, one-bit, saturation, bits, poisson, rounds and scaling.
Together they take some minutes. Options were chosen on other signals than those of this seed. Times
are CPU times on one thread, taken in turns.
"""

import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import csbench
from csbench_bayesian._messages import beliefs
from csbench_bayesian._readings import Readings
from csbench_bayesian._system import System

SEED, TRIALS = 2718, 50


class Saturation(csbench.Channel):
    """An amplifier that flattens large readings."""

    name = "saturation"
    level: float = 0.15
    std: float = 0.004

    def corrupt(self, y, rng):
        return self.level * np.tanh(y / self.level) + self.std * rng.standard_normal(y.shape)

    def log_likelihood(self, y, z):
        return -0.5 * ((y - self.level * np.tanh(z / self.level)) / self.std) ** 2


def show(label, errors):
    """The median in dB, with the order statistics that bound it with 95% confidence."""
    ordered = np.sort(20 * np.log10(errors))
    low = int((ordered.size - 1.96 * ordered.size**0.5) / 2) - 1
    interval = f"({ordered[low]:.1f} to {ordered[-1 - low]:.1f})"
    print(f"  {label:36} {np.median(ordered):6.1f} dB {interval}", flush=True)


def in_a_run(label, decoders, grid, metric="relative_l2", **more):
    methods = [{"label": name, "design": "gaussian", "decoder": name} for name in decoders]
    suite = {"seed": SEED, "trials": TRIALS, "signal": "gaussian", "grid": grid, "method": methods}
    trials = csbench.run(suite | more | {"metrics": [metric]}, jobs=1, progress=False)
    for name in decoders:
        show(f"{label}{name}", trials[trials.method == name][metric].fillna(np.inf))


def beside_an_oracle(pose, decoders):
    """``pose`` gives a problem, and the weights of the rows for a fit on the true support."""
    errors = {name: [] for name in (*decoders, "oracle")}
    for trial in range(TRIALS):
        A, x, y, prior, weights = pose(np.random.default_rng([SEED, trial]))
        found = {name: csbench.decoder(name).decode(A, y, prior).to_dense() for name in decoders}
        found["oracle"] = np.zeros_like(x)
        found["oracle"][x != 0] = np.linalg.lstsq(weights[:, None] * A[:, x != 0], weights * y)[0]
        for name, estimate in found.items():
            errors[name].append(np.linalg.norm(estimate - x) / np.linalg.norm(x))
    for name, each in errors.items():
        show(name, each)


def outliers():
    """5% outliers of 10 times the rms, at 40 dB; the oracle also knows which readings are bad"""
    channel = csbench.channel("outliers", fraction=0.05, size=10)

    def pose(rng):
        A, x = rng.normal(size=(250, 1000)), np.pad(rng.normal(size=20), (0, 980))
        std = 0.01 * np.sqrt(np.mean((A @ x) ** 2))
        noisy = A @ x + std * rng.normal(size=250)
        y = channel.corrupt(noisy, rng)
        return A, x, y, csbench.Prior(noise_std=std, channel=channel), 1.0 * (y == noisy)

    beside_an_oracle(pose, ["gvamp", "robust-l1", "l1-fast"])


def one_bit():
    """One bit at N = M = 1,000, K = 10; the error of the direction"""
    for flips in 0, 0.03:
        channel, grid = {"name": "one-bit", "flips": flips}, {"n": 1000, "m": 1000, "k": 10}
        label = f"{flips:.0%} flipped, "
        in_a_run(label, ["gvamp", "biht"], grid, "direction_error", channel=channel)


def saturation():
    """0.15 tanh(z / 0.15), then noise of 0.004, by quadrature; N = 800, M = 300, K = 15"""
    in_a_run("", ["gvamp", "vamp"], {"n": 800, "m": 300, "k": 15}, channel=Saturation())


def bits():
    """Few bits at N = 1,000, K = 20"""
    for count in 2, 3:
        for m in 250, 500:
            grid = {"n": 1000, "m": m, "k": 20, "bits": count}
            in_a_run(f"{count} bits, M = {m}, ", ["gvamp", "vamp"], grid)


def poisson():
    """100 counts a reading through random 0/1 masks; the oracle weights by the true rates"""
    channel = csbench.channel("poisson", counts=100)

    def pose(density, rng):
        A, x = 1.0 * (rng.random((250, 1000)) < density), np.pad(rng.uniform(1, 2, 20), (0, 980))
        # A rate of zero has no term on the support, so its weight does not matter.
        weights = np.maximum(A @ x, 1) ** -0.5
        return A, x, channel.corrupt(A @ x, rng), csbench.Prior(channel=channel), weights

    for density in 0.1, 0.3:
        print(f" {density:.0%} ones")
        beside_an_oracle(partial(pose, density), ["gvamp", "vamp"])


def least_times(calls, repeats=5):
    """The least CPU time of each call, after one that compiles."""
    times = np.empty((1 + repeats, len(calls)))
    for place in np.ndindex(times.shape):
        start = time.process_time()
        calls[place[1]]()
        times[place] = time.process_time() - start
    return times[1:].min(axis=0)


def rounds():
    """A round on partial-dct with M = N / 4 and K = N / 20"""

    def pose(name, n):
        A = csbench.design("partial-dct").build(n, n // 20, n // 4, SEED)
        y = A @ csbench.signal("gaussian").draw(n, n // 20, SEED)
        if name == "vamp":
            return A, y, csbench.Prior()
        # Only the cost counts here, so rates are made positive by force.
        channel, z = csbench.channel(name), np.abs(y) if name == "poisson" else y
        return A, channel.corrupt(z, np.random.default_rng(SEED)), csbench.Prior(channel=channel)

    def next_round(A, y, prior):
        system = System(A, y, 0.0)
        system.readings = prior.channel and Readings(prior.channel, y)
        return partial(next, beliefs(system, prior, csbench.steps(A, y)))

    names = ["vamp", "outliers", "clipping", "one-bit", "poisson", "gain-error", "matrix-error"]
    each = least_times([next_round(*pose(name, 2**18)) for name in names], repeats=10)
    for name, seconds in zip(names, each, strict=True):
        print(f"  N = 2^18, {name:14} {seconds * 1e3:5.1f} ms, {seconds / each[0]:.2f} of vamp's")
    for power in 16, 18, 20:
        problem = pose("one-bit", 2**power)
        tracemalloc.start()
        csbench.decoder("gvamp", rounds=4).solve(*problem)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"  N = 2^{power}, one-bit: {peak >> power} bytes an entry")


def scaling():
    """A hundred vectors against ten, at N = 1,000, K = 20, M = 60"""
    rng = np.random.default_rng(SEED)
    A = rng.normal(size=(60, 1000))
    Y = A[:, :20] @ rng.normal(size=(20, 100))
    for name in "group-vamp", "group-sbl":
        decode = csbench.decoder(name).decode
        few, many = least_times([partial(decode, A, Y[:, :count]) for count in (10, 100)])
        print(f"  {name:12} {few * 1e3:.0f} ms and {many * 1e3:.0f} ms: {many / few:.1f} times")


if __name__ == "__main__":
    parts = [outliers, one_bit, saturation, bits, poisson, rounds, scaling]
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    with threadpool_limits(1):
        for chosen in sys.argv[1:] or by_name:
            print(by_name[chosen].__doc__, flush=True)
            by_name[chosen]()
