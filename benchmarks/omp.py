"""omp-fast against scikit-learn's OMP on the expander, at the sizes of benchmarks/l1.py.

Times are CPU seconds on one thread. "same" counts the trials in which the two estimates agree.
"""

import time
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

import csbench
from csbench_baselines._phase_transition import donoho_tanner

N, TRIALS = 20_000, 5


def main():
    twins = [csbench.decoder("omp"), csbench.decoder("omp-fast")]
    print("  K    M  same    omp s   fast s  ratio")
    ratios = []
    for k in (10, 50, 100):
        for share in (0.8, 1.0, 1.25):
            m, same = round(share * donoho_tanner(N, k)), np.zeros(TRIALS + 1, bool)
            seconds = np.zeros((2, TRIALS + 1))
            for seed in range(TRIALS + 1):
                A = csbench.design("expander").build(N, k, m, 10_000 + seed)
                y, estimates = A.measure(csbench.signal("ternary").draw(N, k, seed)), []
                for which, twin in enumerate(twins):
                    start = time.process_time()
                    estimates.append(twin.decode(A, y, csbench.Prior(k=k)).to_dense())
                    seconds[which, seed] = time.process_time() - start
                same[seed] = np.allclose(*estimates, rtol=0, atol=1e-9)
            # The first trial pays for imports and compilation.
            slow, fast = map(geometric_mean, seconds[:, 1:])
            ratios.append(slow / fast)
            print(
                f"{k:3} {m:4} {same.sum():3}/{same.size} {slow:8.3f} {fast:8.4f} {ratios[-1]:6.1f}"
            )
    print(f"omp-fast is {geometric_mean(ratios):.0f} times as fast as omp (geometric mean)")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
