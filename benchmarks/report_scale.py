"""How a report's time, memory and size grow from 100,000 trials to a million.

Each report is built by ``csbench report`` in a process of its own, from made-up results of ten
methods.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

METHODS = 10
#: More trials in each cell, and more cells, strain different parts.
SHAPES = {"100,000 trials": (10, 100), "1,000,000, same cells": (10, 1000)}
SHAPES["1,000,000, 10x the cells"] = (100, 100)


def store(folder: Path, sparsities: int, trials: int) -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from csbench._store.folder import write
    from tests.host.report.made_up import Method, results

    methods = [Method(f"Method {i}", 3 + i, 10 ** (-i / 3)) for i in range(METHODS)]
    budgets = [2, 3, 4, 5, 6, 8, 10, 12, 14, 18]
    grid = {"n": [20_000], "k": list(range(10, 10 + sparsities)), "m_per_k": budgets}
    write(folder, results(methods, grid, trials=trials))


def cost(*words: object) -> tuple[float, float]:
    """The CPU seconds and the peak memory in GB of one Python process."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    command = [sys.executable, *map(str, words)]
    process = subprocess.Popen(command, env=os.environ | threads, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9


def main() -> None:
    print(f"{'':26}{'CPU s':>8}{'ratio':>8}{'peak GB':>9}{'page MB':>9}")
    first = None
    for name, shape in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            # A child starts with its parent's peak memory, so this process stays small.
            cost(__file__, folder, *shape)
            seconds, memory = cost("-m", "csbench", "report", folder)
            size = Path(folder, "report.html").stat().st_size / 1e6
        first = first or seconds
        print(f"{name:26}{seconds:8.1f}{seconds / first:8.1f}{memory:9.2f}{size:9.1f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        store(Path(sys.argv[1]), *map(int, sys.argv[2:]))
    else:
        main()
