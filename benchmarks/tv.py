"""tv against PyLops' split Bregman, on the 256 by 256 phantom from 22 radial lines.

Times are CPU seconds on one thread, and both sides apply the same operator. Split Bregman is
favoured twice: it is stopped the moment that its true error is below 1e-3, and it gets the best of
several settings. It minimises the anisotropic total variation, which has the same solution here.
"""

import math
import time

import numpy as np
import pylops
from pylops.optimization.cls_sparsity import SplitBregman
from threadpoolctl import threadpool_limits

import csbench

SIDE, LINES, TARGET = 256, 22, 1e-3
#: The weight of the differences, and LSQR's steps in a round: around the best that a search found.
SETTINGS = [(weight, steps) for weight in (0.01, 0.02, 0.03) for steps in (8, 12, 20)]
LONGEST = 60


def split_bregman(A, y, error, weight, steps, patience):
    """The seconds to the target, or infinity if that is more than ``patience``."""
    differences = [pylops.FirstDerivative((SIDE, SIDE), axis, kind="forward") for axis in (0, 1)]
    solver, seconds = SplitBregman(pylops.aslinearoperator(A.to_operator())), 0.0
    x = solver.setup(y, differences, niter_inner=1, mu=1.0, epsRL1s=[weight] * 2, tol=0)
    while error(x) > TARGET:
        start = time.process_time()
        x = solver.step(x, iter_lim=steps, atol=0, btol=0)
        seconds += time.process_time() - start
        if seconds > patience:
            return math.inf
    return seconds


def main():
    x = csbench.signal("phantom", size=SIDE).draw(SIDE**2, 1).to_dense()
    A = csbench.design("partial-fourier", mask="radial", lines=LINES).build(x.size, 1)
    y = A.measure(x)

    def error(estimate):
        return np.linalg.norm(estimate - x) / np.linalg.norm(x)

    best = math.inf
    for weight, steps in reversed(SETTINGS):
        seconds = split_bregman(A, y, error, weight, steps, min(best, LONGEST))
        outcome = f"{seconds:.2f} s" if seconds < math.inf else "slower than the best so far"
        print(f"split Bregman, weight {weight}, {steps} steps: {outcome}", flush=True)
        best = min(best, seconds)
    csbench.decoder("tv", max_iterations=1).decode(A, y)  # pays for the imports
    for tolerance in (None, 1e-3):
        start = time.process_time()
        estimate = csbench.decoder("tv", tolerance=tolerance).decode(A, y)
        seconds = time.process_time() - start
        print(
            f"tv, tolerance {tolerance or 'unset'}: error {error(estimate.to_dense()):.1e} from "
            f"{A.real_measurements} numbers in {estimate.info['iterations']} rounds and "
            f"{seconds:.2f} s; {best / seconds:.1f} times as fast"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
