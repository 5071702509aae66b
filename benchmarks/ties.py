"""Li and Zhang's estimators and our two extensions: thresholds and scan times.

Run ``python benchmarks/ties.py [SECTION]...``. The extensions were tuned on other signals than
those that ``SEED`` gives.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import csbench

SEED = 2015
DESIGN = '"very-sparse-gaussian"'


def method(label: str, decoder: str, design: str = DESIGN, grid: str = "") -> str:
    return (
        f'[[method]]\nlabel = "{label}"\ndesign = {design}\ndecoder = "{decoder}"\n'
        f"grid = {{ {grid} }}\n"
    )


def run(settings: str, *methods: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        suite = Path(folder) / "ties.toml"
        suite.write_text("\n".join([f"seed = {SEED}", settings, *methods]))
        trials = csbench.run(suite, jobs=1, progress=False)
    unfinished = trials[trials.status != "ok"]
    if len(unfinished):
        print(f"{len(unfinished)} trials did not finish: {unfinished.message.iloc[0]}")
    return trials


def converged() -> None:
    """M90 at N = 20,000 against L1's, with 95% intervals; a ratio's are from the opposite ends."""
    trials = run(
        'grid = { n = 20000, k = [50, 100], m = "search" }\n'
        "search = { precision_m90 = 0.06, max_trials = 400 }",
        method("L1 on expander", "l1-fast", '{ name = "expander", degree = 8 }'),
        method("tie-minimum", "tie-minimum"),
        method("converged, gamma 1/K", "tie-converged"),
        *(
            method(
                f"converged, gamma {gamma}",
                "tie-converged",
                f"{{ name = {DESIGN}, gamma = {gamma} }}",
                grid=f"k = {round(2.5 / gamma)}",
            )
            for gamma in (0.05, 0.025)
        ),
        method("converged, degree 5", "tie-converged", f"{{ name = {DESIGN}, degree = 5 }}"),
    )
    print(f"{'method':<24}{'k':>4}{'M50':>6}  {'M90':<18}M90 / L1's")
    for k, rows in csbench.thresholds(trials).groupby("k"):
        l1 = rows.set_index("method").loc["L1 on expander"]
        for row in rows.itertuples():
            m90 = f"{row.m90:.0f} ({row.m90_low:.0f}-{row.m90_high:.0f})"
            ends = f"{row.m90_low / l1.m90_high:.2f}-{row.m90_high / l1.m90_low:.2f}"
            ratio = "" if row.method == l1.name else f"{row.m90 / l1.m90:.2f} ({ends})"
            print(f"{row.method:<24}{k:>4}{row.m50:>6.0f}  {m90:<18}{ratio}")


def speed() -> None:
    """Decoding at K = 50 and M = 20K without noise: median nanoseconds a non-zero of the matrix."""
    names = ["absolute-minimum", "tie", "tie-minimum", "tie-converged", "gap"]
    print(f"{'n':>9}" + "".join(f"{name:>18}" for name in names))
    for n in (20_000, 200_000, 2_000_000):
        A = csbench.design("very-sparse-gaussian").build(n, 50, 1000, SEED)
        y = A.measure(csbench.signal("ternary").draw(n, 50, SEED))
        medians = [np.median([_seconds(name, A, y) for _ in range(5)]) for name in names]
        print(f"{n:>9}" + "".join(f"{1e9 * median / A.entries():>18.1f}" for median in medians))


def _seconds(name: str, A: csbench.Matrix, y: np.ndarray) -> float:
    decoder = csbench.decoder(name)
    start = time.process_time()
    decoder.decode(A, y)
    return time.process_time() - start


def main() -> None:
    sections = {f.__name__: f for f in (converged, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", nargs="*", help=f"any of {', '.join(sections)}; all by default")
    chosen = parser.parse_args().section or list(sections)
    if unknown := set(chosen) - set(sections):
        parser.error(f"unknown section {min(unknown)}; choose from {', '.join(sections)}")
    for name in chosen:
        print(f"\n{sections[name].__doc__}", flush=True)
        sections[name]()


if __name__ == "__main__":
    main()
