"""How often ``csbench compare`` passes unchanged code, and catches changed code, on real runs.

Each run has three methods, two budgets and 50 trials a cell. Every comparison uses the defaults.
"""

import tempfile
from pathlib import Path

from csbench._stats.gate.changes import Gate
from csbench._stats.gate.compare import compare
from csbench._store.folder import read
from tests.host.stats.gate_runs import gate_run

PAIRS = 20
CHANGES = {
    "unchanged": ("repeats = 1", None),
    "3 times slower": ("repeats = 3", "decode_s"),
    "loses 20 points": ("lost = 0.2", "success"),
}


def main():
    right = dict.fromkeys([*CHANGES, "unchanged, another seed"], 0)
    with tempfile.TemporaryDirectory() as scratch:
        previous = read(gate_run(Path(scratch, "first"), PAIRS))
        for seed in range(PAIRS):
            base = read(gate_run(Path(scratch, f"{seed}"), seed))
            for name, (options, quantity) in CHANGES.items():
                new = read(gate_run(Path(scratch, f"{seed} {name}"), seed, options))
                result = compare(base, new, Gate())
                caught = {(c.method, c.quantity) for c in result.having("regression")}
                right[name] += ("Changed", quantity) in caught if quantity else result.passed
            right["unchanged, another seed"] += compare(previous, base, Gate()).passed
            previous = base
    for name, count in right.items():
        print(f"{name:24} {'passed' if 'unchanged' in name else 'caught'} {count} of {PAIRS}")


if __name__ == "__main__":
    main()
