"""What the coupled graph and soft peeling gain, with 95% intervals.

Run ``python benchmarks/sparse_graph_recovery.py [SECTION]...``. Our own methods were tuned on
other signals and matrices than those that ``SEED`` gives.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binomtest

import csbench

SEED = 1412


def method(label: str, design: str, decoder: str = '"peeling"', more: str = "") -> str:
    return f'[[method]]\nlabel = "{label}"\ndesign = {design}\ndecoder = {decoder}\n{more}\n'


def run(settings: str, *methods: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        suite = Path(folder) / "sparse-graph.toml"
        suite.write_text("\n".join([f"seed = {SEED}", settings, *methods]))
        trials = csbench.run(suite, jobs=1, progress=False)
    unfinished = trials[~trials.status.isin(["ok", "infeasible"])]
    if len(unfinished):
        print(f"{len(unfinished)} trials did not finish: {unfinished.message.iloc[0]}")
    return trials


def interval(wins: pd.Series) -> tuple[float, float]:
    return tuple(binomtest(int(wins.sum()), len(wins)).proportion_ci(method="wilson"))


def print_rates(trials: pd.DataFrame, metric: str) -> None:
    for (label, signal, k, m), cell in trials.groupby(["method", "signal", "k", "m"], sort=False):
        wins = cell[metric].fillna(0)
        rate = "{:.0f}/{} ({:.3f}-{:.3f})".format(wins.sum(), len(wins), *interval(wins))
        print(
            f"{label:<22}{signal:<10}K={k:<8}M={m:<9.0f}{metric} {rate:<24}"
            f"recall {cell.support_recall.mean():.5f}"
        )


def coupled() -> None:
    """graph-real at N = 10^8 and K = 100,000."""
    design = '{ name = "graph-real", graph = "coupled", degree = 4 }'
    for signal in ("ternary", "gaussian"):
        trials = run(
            f'signal = "{signal}"\ntrials = 40\ngrid = {{ n = 1e8, k = 1e5, m_per_k = 2.3 }}',
            method("coupled", design),
            method("coupled, tighter", design, more="trials = 6\ngrid = { m_per_k = [2.2, 2.25] }"),
            method("regular", '"graph-real"', more="trials = 6\ngrid = { m_per_k = [2.3, 2.5] }"),
        )
        print_rates(trials, "success")


def soft() -> None:
    """The SNR for 90% exact support on graph-binary-noisy, at K = 50 and N = 100,000.

    The interval runs from the last SNR shown to be too low to the first shown to be enough.
    """
    design = '"graph-binary-noisy"'
    trials = run(
        "trials = 300\ngrid = { n = 1e5, k = 50 }",
        method("peeling", design, more="grid = { snr_db = [7, 7.25, 7.5, 7.75, 8, 8.25, 8.5] }"),
        method(
            "peeling-soft",
            design,
            '"peeling-soft"',
            "grid = { snr_db = [2, 2.25, 2.5, 2.75, 3, 3.25] }",
        ),
    )
    for label, own in trials.groupby("method", sort=False):
        cells = own.groupby("snr_db").support_exact
        rates, ends = cells.mean(), cells.apply(interval)
        snr = np.interp(0.9, rates.cummax(), rates.index)
        low = max((at for at, (_, top) in ends.items() if top < 0.9), default=-np.inf)
        high = min((at for at, (bottom, _) in ends.items() if bottom > 0.9), default=np.inf)
        print(f"{label:<14}{snr:.1f} dB ({low}-{high})")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (coupled, soft)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    names = parser.parse_args().section or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"unknown section {unknown.pop()}; choose from {', '.join(sections)}")
    for name in names:
        print(f"\n{name}: {sections[name].__doc__.splitlines()[0]}")
        sections[name]()
