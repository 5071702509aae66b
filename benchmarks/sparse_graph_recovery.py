"""Recovery rates and thresholds of the sparse-graph designs, with 95% intervals.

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


def print_thresholds(trials: pd.DataFrame) -> None:
    for row in csbench.thresholds(trials).itertuples():
        m90, low, high = np.array([row.m90, row.m90_low, row.m90_high]) / row.k
        signal = trials.signal.iloc[0]
        print(f"{row.method:<28}{signal:<10}M90/K = {m90:.2f} ({low:.2f}-{high:.2f})")


def paper() -> None:
    """The papers' designs."""
    for signal in ("ternary", "gaussian"):
        settings = f'trials = 200\nsignal = "{signal}"\n'
        grid = "grid = { n = 1e5, k = 500, m_per_k = [4.6, 5.6] }"
        print_rates(run(settings + grid, method("graph-fourier", '"graph-fourier"')), "success")
    irregular = method("irregular", '{ name = "graph-fourier", graph = "irregular" }')
    print_rates(
        run("trials = 40\ngrid = { n = 1e8, k = [1e3, 1e5], m_per_k = 4.6 }", irregular), "success"
    )
    names = ("graph-random", "graph-fourier-noisy", "graph-binary-noisy")
    settings = "trials = 400\ngrid = { n = 1e5, k = 50, snr_db = 20 }"
    print_rates(run(settings, *(method(name, f'"{name}"') for name in names)), "support_exact")
    settings = 'trials = 400\nsignal = "uniform"\n'
    grid = "grid = { n = 1e10, k = 100, noise_std = 0.1 }"
    print_rates(run(settings + grid, method("graph-ldpc", '"graph-ldpc"')), "support_exact")
    trials = run(
        settings + "grid = { n = 1e6, k = 100, snr_db = 30 }",
        method("graph-continuous", '"graph-continuous"', '"truncated-peeling"'),
    )
    trials["95%, none false"] = (trials.support_recall >= 0.95) & (trials.support_precision == 1)
    print_rates(trials, "95%, none false")


def real() -> None:
    """M90 at N = 20,000 and K = 100."""
    pairs = '{ name = "peeling", pairs = true }'
    for signal in ("ternary", "gaussian"):
        trials = run(
            f'signal = "{signal}"\ngrid = {{ n = 20000, k = 100, m = "search" }}\n'
            "search = { precision_m90 = 0.025, max_trials = 800 }",
            method("graph-fourier", '"graph-fourier"'),
            method("graph-real", '"graph-real"'),
            method("graph-real, 2 rows, pairs", '{ name = "graph-real", rows = 2 }', pairs),
            method("the same, degree 2", '{ name = "graph-real", rows = 2, degree = 2 }', pairs),
            method("graph-binary", '"graph-binary"'),
            method("graph-binary, pairs", '"graph-binary"', pairs),
        )
        print_thresholds(trials)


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
    sections = {section.__name__: section for section in (paper, real, coupled, soft)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    names = parser.parse_args().section or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"unknown section {unknown.pop()}; choose from {', '.join(sections)}")
    for name in names:
        print(f"\n{name}: {sections[name].__doc__.splitlines()[0]}")
        sections[name]()
