"""l1-fast against cvxpy with Clarabel, spgl1 and HiGHS, around L1's transition on the expander.

Times are CPU seconds on one thread. "objective" is the largest relative difference from cvxpy's,
and "agree" counts the trials with the same success or failure. spgl1 and HiGHS see one trial.
"""

import argparse
import time
from statistics import geometric_mean

import numpy as np
import spgl1
from scipy import optimize, sparse
from threadpoolctl import threadpool_limits

import csbench
from csbench_baselines._phase_transition import donoho_tanner

N = 20_000
#: HiGHS can take minutes, so it is stopped here, and runs only at the transition.
HIGHS_SECONDS = 10


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def problem(k, m, seed):
    x = csbench.signal("ternary").draw(N, k, seed)
    A = csbench.design("expander").build(N, k, m, 10_000 + seed, field="real")
    return x, A, A.measure(x)


def highs_finishes(matrix, y):
    signed, limit = sparse.hstack([matrix, -matrix]), {"time_limit": HIGHS_SECONDS}
    return optimize.linprog(np.ones(2 * N), A_eq=signed, b_eq=y, options=limit).success


def other_solvers(k, m, with_highs):
    _, A, y = problem(k, m, 0)
    _, seconds = timed(spgl1.spg_bp, A.to_matrix(), y)
    if not with_highs:
        return f"{seconds:8.2f}"
    finished, highs_seconds = timed(highs_finishes, A.to_matrix(), y)
    return f"{seconds:8.2f} {'' if finished else '>':>3}{highs_seconds:5.1f}"


def main(trials):
    reference, fast = csbench.decoder("l1"), csbench.decoder("l1-fast")
    success = csbench.metric("success")
    for m in (60, 300):  # compile both of the solver's paths, and import cvxpy
        fast.decode(*problem(10, m, 0)[1:])
    reference.decode(np.eye(2), np.ones(2))

    print("  K    M success   agree objective  cvxpy s   fast s  ratio  spgl1 s  HiGHS s")
    ratios, agreed = [], 0
    for k in (10, 50, 100):
        for share in (0.8, 1.0, 1.25):
            m, rows = round(share * donoho_tanner(N, k)), []
            for seed in range(trials):
                x, A, y = problem(k, m, seed)
                slow, slow_seconds = timed(reference.decode, A, y)
                quick, quick_seconds = timed(fast.decode, A, y)
                off = abs(np.abs(quick.values).sum() / np.abs(slow.values).sum() - 1)
                won = success.score(x, quick)
                rows.append((won, won == success.score(x, slow), off, slow_seconds, quick_seconds))
            won, same, off, slow_seconds, quick_seconds = np.array(rows).T
            ratios.append(geometric_mean(slow_seconds / quick_seconds))
            agreed += int(same.sum())
            print(
                f"{k:3} {m:4} {won.mean():7.2f} {same.sum():4.0f}/{trials:<2} {off.max():9.1e}"
                f" {geometric_mean(slow_seconds):8.3f} {geometric_mean(quick_seconds):8.4f}"
                f" {ratios[-1]:6.0f} {other_solvers(k, m, share == 1)}",
                flush=True,
            )
    print(f"l1-fast is {geometric_mean(ratios):.0f} times as fast as cvxpy (geometric mean)")
    print(f"same outcome in {agreed} of {trials * len(ratios)} trials")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=12, help="for each K and M")
    with threadpool_limits(1):
        main(parser.parse_args().trials)
