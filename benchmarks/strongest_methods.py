"""The measurements that the Bayesian, reweighted and Prony decoders need.

    python benchmarks/strongest_methods.py [PART ...]

The parts are state-evolution, noise, exact, families and prony. All five take about three minutes.
Options were chosen on other signals than those of this seed.
"""

import sys

import csbench

SEED = 2718
N = 20_000
INFORMED = {"name": "vamp", "informed": True}


def search(methods, signal, grid, precision, **more):
    """M50 of each method, which is a label, a design and a decoder."""
    suite = {
        "seed": SEED,
        "signal": signal,
        "grid": {"n": N, "m": "search"} | grid,
        "search": {"precision": precision},
        "method": [
            dict(zip(("label", "design", "decoder"), each, strict=True)) for each in methods
        ],
    }
    trials = csbench.run(suite | more, jobs=1)
    limits = trials.groupby("k", as_index=False)["m_limit"].max()
    return list(csbench.thresholds(trials).merge(limits, on="k").itertuples())


def show(row, reference=None, name=""):
    ratio = f"  {row.m50 / reference:5.2f} of {name}, {reference:.0f}" if reference else ""
    interval = f"({row.m50_low:.1f} to {row.m50_high:.1f})"
    print(f"  {row.method:32} K = {row.k:3}  M50 {row.m50:6.1f} {interval:18}{ratio}", flush=True)


def state_evolution():
    """VAMP, told nothing, on Gaussian amplitudes at N = 2,000"""
    methods = [(design, design, "vamp") for design in ("partial-dct", "gaussian")]
    for row in search(methods, "gaussian", {"n": 2000, "k": [200, 400]}, 0.02):
        show(row, row.theory_m50, "state evolution")


def noise():
    """Graded columns under noise, ternary; success is the support"""
    k, metrics = 20, [{"name": "success", "criterion": "support"}]
    for snr_db, range_db in ((10, 7), (20, 17), (40, 37), (60, 57)):
        design = {"name": "graded", "range_db": range_db}
        method = (f"{snr_db} dB, range {range_db} dB", design, INFORMED)
        (row,) = search([method], "ternary", {"k": k, "snr_db": snr_db}, 0.03, metrics=metrics)
        show(row, row.m_limit, "the limit")


def exact():
    """Graded columns without noise"""
    wide = {"name": "graded", "range_db": 295}
    thinned = {"name": "graded", "range_db": 220, "amplitudes": "continuous"}
    for signal, method in (
        ("ternary", ("ternary, informed", wide, INFORMED)),
        ("ternary", ("the same, with no local search", wide, INFORMED | {"search": 0})),
        ("gaussian", ("Gaussian, told nothing", thinned, "vamp")),
    ):
        (row,) = search([method], signal, {"k": 100}, 0.04)
        show(row, row.theory_m50, "state evolution")


def families():
    """Gaussian amplitudes, against L1"""
    methods = [(name, "expander", name) for name in ("l1-fast", "reweighted-l1")]
    methods += [(name, "partial-dct", name) for name in ("vamp", "sbl", "irls")]
    rows = search(methods, "gaussian", {"k": 100}, 0.04)
    l1 = next(row.m50 for row in rows if row.method == "l1-fast")
    for row in rows:
        show(row, l1, "L1")


def prony():
    """Prony's method on Gaussian amplitudes: successes in 100 trials with 2K + 2 real numbers"""
    design, decoder = csbench.design("consecutive-fourier"), csbench.decoder("prony")
    sizes = (5, 10, 20, 30, 40, 60, 100)
    print(f"  {'N':>13}" + "".join(f"{f'K = {k}':>9}" for k in sizes))
    for n in (256, N, 10**9):
        counts = []
        for k in sizes:
            A, prior = design.build(n, k, 2 * k + 2, field="real"), csbench.Prior(k=k)
            signals = (csbench.signal("gaussian").draw(n, k, SEED + trial) for trial in range(100))
            score = csbench.metric("success").score
            counts.append(sum(score(x, decoder.decode(A, A.measure(x), prior)) for x in signals))
        print(f"  {n:13,}" + "".join(f"{count:9.0f}" for count in counts), flush=True)


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (state_evolution, noise, exact, families, prony)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        print(PARTS[name].__doc__)
        PARTS[name]()
