"""VAMP beside its state evolution, and where float64 stops Prony's method.

    python benchmarks/strongest_methods.py [state-evolution] [prony]

Options were chosen on other signals than those of this seed.
"""

import sys

import csbench

SEED = 2718


def state_evolution():
    """VAMP, told nothing, on Gaussian amplitudes at N = 2,000"""
    designs = "partial-dct", "gaussian"
    suite = {
        "seed": SEED,
        "signal": "gaussian",
        "grid": {"n": 2000, "k": [200, 400], "m": "search"},
        "search": {"precision": 0.02},
        "method": [{"label": design, "design": design, "decoder": "vamp"} for design in designs],
    }
    found = csbench.thresholds(csbench.run(suite, jobs=1))
    print(found[["method", "k", "m50", "m50_low", "m50_high", "theory_m50"]].round())


def prony():
    """Prony's method on Gaussian amplitudes: successes in 100 trials with 2K + 2 real numbers"""
    design, decoder = csbench.design("consecutive-fourier"), csbench.decoder("prony")
    sizes = (5, 10, 20, 30, 40, 60, 100)
    print(f"  {'N':>13}" + "".join(f"{f'K = {k}':>9}" for k in sizes))
    for n in (256, 20_000, 10**9):
        counts = []
        for k in sizes:
            A, prior = design.build(n, k, 2 * k + 2, field="real"), csbench.Prior(k=k)
            signals = (csbench.signal("gaussian").draw(n, k, SEED + trial) for trial in range(100))
            score = csbench.metric("success").score
            counts.append(sum(score(x, decoder.decode(A, A.measure(x), prior)) for x in signals))
        print(f"  {n:13,}" + "".join(f"{count:9.0f}" for count in counts), flush=True)


PARTS = {part.__name__.replace("_", "-"): part for part in (state_evolution, prony)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        print(PARTS[name].__doc__)
        PARTS[name]()
