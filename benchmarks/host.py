"""What the host itself costs: for each trial, as trials grow, and with a second worker.

    python benchmarks/host.py [BENCHOPT]

BENCHOPT is the `benchopt` command of another environment, to measure beside csbench. Both tools
run a method that does nothing, on one worker, with their caches on, in a new folder each time.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 3

PLUGIN = """
import csbench

class One(csbench.Design):
    name = "one"
    def make(self, n, k, m, seed):
        return [[1.0] * n]

class Idle(csbench.Decoder):
    name = "idle"
    steps: int = 0
    def solve(self, A, y, prior):
        sum(range(self.steps))
        return csbench.SparseVector(A.n, [], [])
"""
SUITE = """
grid = {{ n = 2, k = 1, m = 1 }}
method = [{{ design = "one", decoder = {{ name = "idle", steps = {steps} }} }}]
"""
BENCHOPT_FILES = {
    "objective.py": """
from benchopt import BaseObjective

class Objective(BaseObjective):
    name = "nothing"
    sampling_strategy = "run_once"
    def set_data(self): pass
    def get_objective(self): return {}
    def evaluate_result(self, x): return {"value": x}
    def get_one_result(self): return {"x": 0.0}
""",
    "datasets/simulated.py": """
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "simulated"
    def get_data(self): return {}
""",
    "solvers/idle.py": """
from benchopt import BaseSolver

class Solver(BaseSolver):
    name = "idle"
    def set_objective(self): pass
    def run(self, _): pass
    def get_result(self): return {"x": 0.0}
""",
}


def seconds(files, words):
    """The median wall time of a whole command, each time in a new folder holding ``files``."""
    times = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            for name, text in files.items():
                Path(folder, name).parent.mkdir(exist_ok=True)
                Path(folder, name).write_text(text)
            start = time.perf_counter()
            subprocess.run(list(map(str, words)), cwd=folder, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def csbench_seconds(trials, jobs=1, steps=0):
    files = {"idle.py": PLUGIN, "idle.toml": SUITE.format(steps=steps)}
    options = ["--plugin", "idle.py", "--trials", trials, "--jobs", jobs]
    return seconds(files, [sys.executable, "-m", "csbench", "run", "idle.toml", *options])


def benchopt_seconds(benchopt, trials):
    return seconds(BENCHOPT_FILES, [benchopt, "run", ".", "--no-plot", "-r", trials])


def main():
    few, many = csbench_seconds(2_000), csbench_seconds(20_000)
    each = (many - few) / 18_000
    print(f"csbench, each further trial (2,000 to 20,000)  {each * 1e3:.3f} ms")
    print(f"20,000 trials over 2,000, whole command        {many / few:.1f} times")
    if len(sys.argv) > 1:
        theirs = (benchopt_seconds(sys.argv[1], 2_200) - benchopt_seconds(sys.argv[1], 200)) / 2_000
        print(f"benchopt, each further trial (200 to 2,200)    {theirs * 1e3:.3f} ms")
        print(f"csbench over benchopt                          {each / theirs:.3f}")
    one, two = (csbench_seconds(500, jobs, steps=5_000_000) for jobs in (1, 2))
    print(f"500 busy trials, whole command                 {one:.1f} s on one worker")
    print(f"two workers over one                           {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
