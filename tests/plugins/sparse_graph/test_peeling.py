import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import csbench
from csbench_sparse_graph._trigonometry import phase, unit
from tests.plugins.sparse_graph.problems import (
    EXACT,
    VARIANTS,
    bins_of,
    exact,
    oracle_peeling,
    pose,
    same_support,
    trials,
)

PEELING = csbench.decoder("peeling")
GRAPHS = st.sampled_from(["regular", "irregular", "coupled"])


def test_the_papers_worked_example_decodes():
    """Section 3.2: N = 20 and 9 bins, on the graph of Figure 2 up to the numbering of its bins."""
    x = csbench.SparseVector(20, [1, 3, 5, 10, 13], [1, 4, 2, 3, 7])
    figure = Counter([(1, 5, 13), (10,), (3,), (5, 10), (1,), (3, 13), (), (), ()])
    design = csbench.design("graph-fourier", degree=2, bins_per_k=9 / 5)

    def contents(A):
        bins = {index: bins_of(A, index) for index in x.indices.tolist()}
        return Counter(tuple(index for index in bins if b in bins[index]) for b in range(9))

    matrices = (design.build(20, 5, seed=seed) for seed in range(20_000))
    A = next(A for A in matrices if contents(A) == figure)
    first_round = csbench.decoder("peeling", rounds=1).decode(A, A.measure(x))
    assert first_round.indices.tolist() == [1, 3, 10]
    estimate = PEELING.decode(A, A.measure(x))
    assert exact(x, estimate)
    assert estimate.values.dtype == float
    assert (estimate.info["rounds"], estimate.info["stalled"]) == (2, False)


@pytest.mark.parametrize("name", [*EXACT, "graph-fourier-noisy", "graph-ldpc"])
@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**32),
    bins_per_k=st.floats(0.8, 2),
    graph=GRAPHS,
    signal=st.sampled_from(["ternary", "gaussian"]),
    rounds=st.sampled_from([1, 2, 3, 1000]),
)
def test_it_finds_what_a_perfect_detector_would(name, seed, bins_per_k, graph, signal, rounds):
    x, A, y, _ = pose(name, 10**5, 40, seed, signal=signal, bins_per_k=bins_per_k, graph=graph)
    estimate = csbench.decoder("peeling", rounds=rounds).decode(A, y)
    assert estimate.indices.tolist() == oracle_peeling(A, x, rounds=rounds)
    np.testing.assert_allclose(estimate.values, x.to_dense()[estimate.indices], atol=1e-10)
    assert estimate.info["stalled"] == (not same_support(x, estimate))


@given(seed=st.integers(0, 2**32), max_peeled=st.integers(1, 4))
def test_truncation_drops_a_bin_after_so_many_coefficients(seed, max_peeled):
    x, A, y, prior = pose("graph-continuous", 10**5, 60, seed, signal="uniform")
    estimate = csbench.decoder("truncated-peeling", max_peeled=max_peeled).decode(A, y, prior)
    assert estimate.indices.tolist() == oracle_peeling(A, x, max_peeled=max_peeled)


@pytest.mark.parametrize(("name", "options"), [("graph-binary", {}), ("graph-real", {"rows": 2})])
@given(
    seed=st.integers(0, 2**32),
    bins_per_k=st.floats(0.5, 1.1),
    signal=st.sampled_from(["ternary", "gaussian"]),
)
def test_pairs_find_what_bins_of_capacity_two_would(name, options, seed, bins_per_k, signal):
    x, A, y, _ = pose(name, 20_000, 60, seed, signal=signal, bins_per_k=bins_per_k, **options)
    estimate = csbench.decoder("peeling", pairs=True).decode(A, y)
    assert estimate.indices.tolist() == oracle_peeling(A, x, capacity=2)
    np.testing.assert_allclose(estimate.values, x.to_dense()[estimate.indices], atol=1e-9)


@pytest.mark.parametrize("signal", ["ternary", "gaussian"])
def test_fourier_transition_lies_between_115_and_140_bins_for_100_coefficients(signal):
    below, above = (
        sum(exact(*t) for t in trials(200, "graph-fourier", 10**5, 500, signal=signal, m=4 * bins))
        for bins in (575, 700)
    )
    assert below <= 20
    assert above >= 190


def test_irregular_graph_peels_nearly_all_below_the_regular_threshold():
    settings = {"graph": "irregular", "bins_per_k": 1.15}
    ((x, estimate),) = trials(1, "graph-fourier", 10**8, 10**5, **settings)
    assert np.isin(estimate.indices, x.indices).all()
    assert estimate.indices.size >= 0.99 * 10**5


@pytest.mark.parametrize("signal", ["ternary", "gaussian"])
def test_graph_real_needs_under_32_numbers_for_10_coefficients(signal):
    assert sum(exact(*t) for t in trials(100, "graph-real", 20_000, 100, signal=signal, m=320)) > 94


def test_a_refit_carries_peeling_along_a_coupled_graph():
    settings = {"signal": "gaussian", "graph": "coupled", "degree": 4, "bins_per_k": 1.18}
    ((x, estimate),) = trials(1, "graph-real", 10**8, 30_000, **settings)
    assert exact(x, estimate)
    assert estimate.info["path"] == "peeling with refits"


@pytest.mark.parametrize(("name", "options"), VARIANTS)
@pytest.mark.parametrize("scale", [1e-200, 1e-8, 1e8, 1e200])
def test_success_does_not_depend_on_scale(name, options, scale):
    x, A, y, _ = pose(name, 2000, 20, 1, signal="gaussian", bins_per_k=3, **options)
    scaled = csbench.SparseVector(x.n, x.indices, scale * x.values)
    assert exact(scaled, PEELING.decode(A, scale * y))


@pytest.mark.parametrize("name", EXACT)
def test_neighbouring_indices_and_a_wide_range_of_amplitudes_decode(name):
    values = np.random.default_rng(0).permutation(np.geomspace(1e-6, 1, 2000))
    x = csbench.SparseVector(10**6, 5000 + np.arange(2000), values)
    A = csbench.design(name).build(x.n, 2000, field="real")
    assert exact(x, PEELING.decode(A, A.measure(x)))


@pytest.mark.parametrize("name", ["graph-fourier", "graph-binary"])
def test_complex_signals_decode_whether_or_not_the_field_is_declared(name):
    signal = csbench.signal("constellation", alphabet=[1, [0, 1], "-1-2j"])
    x, A, y, _ = pose(name, 10**5, 50, 0, signal=signal, bins_per_k=2)
    assert exact(x, PEELING.decode(A, y))
    A.field = None
    assert exact(x, PEELING.decode(A, y))


def test_kernels_keep_no_reference_to_their_arrays():
    """They are compiled without numba's reference counting, so a leak would go unnoticed."""
    x, A, _, _ = pose("graph-fourier", 1000, 10, 0, graph="irregular")
    steps = A.layers[0].graph.steps
    before = sys.getrefcount(steps), sys.getrefcount(x.indices)
    PEELING.decode(A, A.measure(x))
    assert (sys.getrefcount(steps), sys.getrefcount(x.indices)) == before


@given(angle=st.floats(0, 2 * np.pi), size=st.floats(1e-200, 1e200))
def test_the_tabulated_trigonometry_agrees_with_the_library(angle, size):
    z = np.exp(1j * angle)
    assert abs(unit(angle) - z) < 3e-16
    assert abs(phase(size * z) - np.angle(size * z)) < 1e-15


@pytest.mark.parametrize("name", ["graph-fourier", "graph-binary"])
@pytest.mark.parametrize("rounds", [2, 1000])
def test_batches_of_bins_find_what_a_perfect_detector_would(name, rounds):
    x, A, y, _ = pose(name, 10**9, 1500, 0, bins_per_k=1.25)
    estimate = csbench.decoder("peeling", rounds=rounds).decode(A, y)
    assert estimate.indices.tolist() == oracle_peeling(A, x, rounds=rounds)


def test_passes_that_use_their_own_results_finish_in_five_where_rounds_do_not():
    x, A, y, _ = pose("graph-fourier", 78_400, 3600, 0)
    assert csbench.decoder("peeling", rounds=5).decode(A, y).indices.size < 0.9 * 3600
    bins = {index: bins_of(A, index) for index in x.indices.tolist()}
    contents = [set() for _ in range(A.layout.bins)]
    for index, own in bins.items():
        for bin_ in own:
            contents[bin_].add(index)
    for content in 5 * contents:
        if len(content) == 1:
            (index,) = content
            for bin_ in bins.pop(index):
                contents[bin_].remove(index)
    assert len(bins) < 0.01 * 3600
