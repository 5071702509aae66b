import numpy as np
import pytest
from scipy.stats import chisquare

import csbench
from csbench_sparse_graph._ensemble import Ensemble, recovered_share, threshold
from csbench_sparse_graph._graph import draw_graph, neighbours
from tests.plugins.sparse_graph.problems import pose


def columns(ensemble, bins, count):
    graph = draw_graph(ensemble, count, bins, np.uint64(5))
    out = np.empty(graph.most_degree, np.int64)
    return [out[: neighbours(graph, index, out)].tolist() for index in range(count)]


@pytest.mark.parametrize(
    ("degree", "published"), [(2, 2.0), (3, 1.2219), (4, 1.2948), (5, 1.4250), (6, 1.5696)]
)
def test_density_evolution_gives_table_4(degree, published):
    assert threshold(Ensemble("regular", degree)) == pytest.approx(published, abs=2e-4)


@pytest.mark.parametrize(("degree", "known"), [(3, 1.089), (4, 1.024), (5, 1.008)])
def test_coupling_reaches_the_orientability_threshold(degree, known):
    assert threshold(Ensemble("coupled", degree)) == pytest.approx(known, abs=5e-4)


def test_harmonic_threshold_is_one_plus_one_over_d():
    assert threshold(Ensemble("irregular", 21)) == pytest.approx(1 + 1 / 20, abs=1e-4)


def test_pairs_on_degree_two_stop_at_the_three_core_of_a_random_graph():
    assert 2 / threshold(Ensemble("regular", 2), 2) == pytest.approx(3.351, abs=1e-3)


def test_the_recursion_dies_out_only_above_its_threshold():
    ensemble = Ensemble("regular", 3)
    assert recovered_share(ensemble, 1.23, None, None) == pytest.approx(1)
    assert recovered_share(ensemble, 1.21, None, None) < 0.7


@pytest.mark.parametrize("kind", ["regular", "irregular", "coupled"])
@pytest.mark.parametrize("bins", [4, 5, 300])
def test_a_column_has_distinct_bins_in_range(kind, bins):
    for own in columns(Ensemble(kind, 21 if kind == "irregular" else 4), bins, 500):
        assert len(set(own)) == len(own) >= (2 if kind == "irregular" else 4)
        assert set(own) <= set(range(bins))


def test_regular_graph_fills_its_bins_evenly():
    counts = np.bincount(np.ravel(columns(Ensemble("regular", 3), 50, 5000)))
    assert chisquare(counts).pvalue > 0.001


def test_irregular_graph_gives_edges_the_harmonic_distribution():
    degrees = np.array([len(own) for own in columns(Ensemble("irregular", 6), 100, 20_000)])
    edges = np.bincount(degrees, weights=degrees)[2:] / degrees.sum()
    harmonic = 1 / np.arange(1, 6)
    np.testing.assert_allclose(edges, harmonic / harmonic.sum(), atol=0.015)  # 4 standard errors


def test_coupled_graph_keeps_a_column_within_a_window():
    assert np.ptp(columns(Ensemble("coupled", 4), 100_000, 500), axis=1).max() < 5000


@pytest.mark.parametrize(
    "decoder",
    [
        csbench.decoder("peeling", rounds=1),
        csbench.decoder("peeling", rounds=4),
        csbench.decoder("truncated-peeling", max_peeled=2),
    ],
)
def test_theory_predicts_the_recovered_fraction(decoder):
    n, k = 10**7, 20_000
    _, A, y, prior = pose("graph-fourier", n, k, 0)
    predicted = decoder.theory(csbench.design("graph-fourier"), n, k, A.real_measurements, prior)
    found = decoder.decode(A, y).indices.size / k
    assert found == pytest.approx(predicted["support_recall"], abs=0.025)


def test_theory_counts_real_numbers_and_is_silent_under_noise():
    peeling, design = csbench.decoder("peeling"), csbench.design("graph-fourier")
    m50 = peeling.theory(design, 10**5, 500, 3000, csbench.Prior())["m50"]
    assert m50 == pytest.approx(4 * 1.2218 * 500, rel=1e-4)
    assert not peeling.theory(design, 10**5, 500, 3000, csbench.Prior(noise_std=0.1))
