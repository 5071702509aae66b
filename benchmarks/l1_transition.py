"""Where L1 and AMP cross 50% success on Gaussian matrices, beside Donoho and Tanner."""

import tempfile
from pathlib import Path

import csbench
from csbench_baselines._phase_transition import donoho_tanner

# Decoder, N, values of K, and the precision of the search. K = 386 puts AMP at M/N = 0.5.
CASES = [
    ("l1", 500, [10, 25, 50], 0.03),
    ("l1-fast", 20_000, [20, 50], 0.025),
    ("amp", 2000, [386], 0.03),
]
SUITE = """
grid = {{ n = {n}, k = {ks}, m = "search" }}
search = {{ precision = {precision} }}
method = [{{ label = "{decoder}", design = "gaussian", decoder = "{decoder}" }}]
"""


def main():
    print("decoder      N    K     M50     95% interval  predicted  ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "transition.toml"
        for decoder, n, ks, precision in CASES:
            path.write_text(SUITE.format(decoder=decoder, n=n, ks=ks, precision=precision))
            for row in csbench.thresholds(csbench.run(path, jobs=1)).itertuples():
                predicted = donoho_tanner(n, int(row.k))
                print(
                    f"{decoder:8} {n:5} {row.k:4} {row.m50:7.1f} {row.m50_low:7.1f} to"
                    f" {row.m50_high:6.1f} {predicted:9.1f} {row.m50 / predicted:6.3f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
