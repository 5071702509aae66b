"""Whether clocks compare: decode times on dask against local ones, and what Octave is billed.

The dask worker has a nanny, as by default, since that is what sets the allocator's variables.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from distributed import LocalCluster

import csbench

METHODS = {"l1-fast": "expander", "iht": "partial-dct", "peeling": "graph-fourier"}
SUITE = {
    "trials": 40,
    "grid": {"n": 20_000, "k": 50, "m": 900},
    "method": [
        {"label": name, "design": design, "decoder": name} for name, design in METHODS.items()
    ],
}
ROUNDS = 3


def median_times(**where):
    trials = csbench.run(SUITE, progress=False, **where)
    return trials.groupby("method")["decode_s"].median()


def dask_against_local():
    options = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        address = cluster.scheduler_address
        pairs = [(median_times(jobs=1), median_times(scheduler=address)) for _ in range(ROUNDS)]
    for name in METHODS:
        local, remote = (np.median([pair[side][name] for pair in pairs]) for side in (0, 1))
        times = f"local {local * 1e3:6.2f} ms, dask {remote * 1e3:6.2f} ms"
        print(f"{name:8} {times}: {remote / local:.2f}")


def octave_overhead():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "nothing.m")
        file.write_text("function x = nothing(A, y)\nx = zeros(size(A, 2), 1);\n")
        method = {"design": "expander", "decoder": file}
        suite = {"trials": 40, "grid": {"n": 20_000, "k": 10, "m": 200}, "method": [method]}
        times = csbench.run(suite, jobs=1, progress=False)["decode_s"] * 1e3
    print(f"An .m file that does nothing: {times.median():.2f} ms (at most {times.max():.2f})")


if __name__ == "__main__":
    dask_against_local()
    if shutil.which("octave"):
        octave_overhead()
