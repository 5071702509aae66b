"""How often the head-to-head table calls two copies of one simulated method different.

A comparison counts as wrong if any of its rows, on success, threshold or time, names a winner.
"""

import numpy as np

from csbench._stats.paired import head_to_head
from csbench._store.folder import to_frame
from tests.host.stats.simulated import Simulated, logistic, rows_of

REPEATS = 400
DESIGNS = {
    "one cell, 100 trials": lambda method, seed: method.grid(seed, [400], 100),
    "five budgets, 20 trials": lambda method, seed: method.grid(seed, range(380, 421, 10), 20),
    "search": lambda method, seed: method.search(seed),
}


def is_wrong(method, design, repeat):
    rng, rows = np.random.default_rng(repeat), []
    for seed, label in enumerate("AB", 2 * repeat):
        stored = rows_of(design(method, seed), label)
        rows += [row | {"decode_s": rng.lognormal(0, 0.3)} for row in stored]
    return (head_to_head(to_frame(rows))["winner"] != "").any()


def main():
    print(f"{'design':24} {'independent budgets':>20} {'signal decides all':>20}")
    for name, design in DESIGNS.items():
        methods = [Simulated(logistic(400, 0.04), shared) for shared in (0.0, 1.0)]
        rates = [np.mean([is_wrong(m, design, r) for r in range(REPEATS)]) for m in methods]
        print(f"{name:24} {rates[0]:20.1%} {rates[1]:20.1%}", flush=True)


if __name__ == "__main__":
    main()
