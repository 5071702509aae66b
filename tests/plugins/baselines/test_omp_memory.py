import tracemalloc

import csbench
from tests.plugins.baselines.problems import error, problem


def test_omp_not_told_k_needs_memory_in_proportion_to_the_matrix():
    x, A, y = problem("gaussian", 100_000, 1, 20)
    omp = csbench.decoder("omp")
    omp.decode([[1.0, 2.0]], [1.0])  # imports would count as memory
    tracemalloc.start()
    try:
        estimate = omp.decode(A, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert error(x, estimate) < 1e-9
    assert peak < 5 * A.to_matrix().nbytes
