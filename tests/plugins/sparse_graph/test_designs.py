import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import csbench
from csbench_sparse_graph._noisy import product_modulo
from tests.plugins.sparse_graph.problems import DESIGNS, VARIANTS, bins_of, exact, pose


def signature(A, index):
    column = A.measure(csbench.SparseVector(A.n, [index], [1.0])).reshape(-1, A.layout.width)
    return column[min(bins_of(A, index))]


@pytest.mark.parametrize(("name", "options"), VARIANTS)
@settings(max_examples=15)
@given(
    n=st.integers(1, 200),
    k=st.integers(1, 20),
    seed=st.integers(0, 2**64 - 1),
    graph=st.sampled_from(["regular", "irregular", "coupled"]),
)
def test_measuring_equals_the_written_out_product(name, options, n, k, seed, graph):
    x, A, y, _ = pose(name, n, min(k, n), seed, signal="gaussian", graph=graph, **options)
    assert A.to_matrix().shape == (y.size, n)
    np.testing.assert_allclose(A.to_matrix() @ x.to_dense(), y, atol=1e-12)


@pytest.mark.parametrize("name", DESIGNS)
@given(m=st.integers(1, 30_000), k=st.integers(1, 200))
def test_a_budget_is_spent_to_within_a_bin_or_the_smallest_is_named(name, m, k):
    design = csbench.design(name)
    try:
        A = design.build(20_000, k, m)
    except csbench.Infeasible as error:
        assert design.build(20_000, k, error.smallest).real_measurements == error.smallest > m
        with pytest.raises(csbench.Infeasible):
            design.build(20_000, k, error.smallest - 1)
    else:
        assert 0 <= m - A.real_measurements < A.real_measurements / A.layout.bins


def test_a_tight_budget_thins_the_rows_before_it_gives_up_bins():
    design = csbench.design("graph-ldpc")
    tight, ample = (design.build(20_000, 50, m).layout for m in (4000, 40_000))
    assert tight.bins >= 80
    assert tight.width < ample.width == 5 * 15
    fixed = csbench.design("graph-ldpc", verification=30, sign_rows=15).build(20_000, 50, 4000)
    assert fixed.layout.width == ample.width


@pytest.mark.parametrize(
    ("name", "n", "expected"),
    [
        ("graph-fourier", 10**5, 75 * 4),
        ("graph-binary", 10**5, 75 * 18),
        ("graph-fourier-noisy", 10**5, 100 * 2 * (3 * 17 + 17)),
        ("graph-binary-noisy", 10**5, 100 * (2 * 17 + 17 + 17)),
        ("graph-ldpc", 10**10, 150 * (2 * 34 + 34 + 2 * 34)),
    ],
)
def test_own_sizing_is_the_papers(name, n, expected):
    assert csbench.design(name).build(n, 50).real_measurements == expected


def test_signatures_follow_the_papers_formulas():
    n, j = 1000, 677
    fourier = signature(csbench.design("graph-fourier").build(n, 5), j)
    assert fourier[1] / fourier[0] == pytest.approx(np.exp(2j * np.pi * j / n))
    binary = signature(csbench.design("graph-binary").build(n, 5), j)
    assert (binary[1:] / binary[0]).tolist() == [(-1) ** (j >> bit & 1) for bit in range(10)]
    clusters = signature(csbench.design("graph-fourier-noisy").build(n, 5), j)[:30]
    rows = np.outer(2 ** np.arange(10), np.arange(3)).ravel()
    np.testing.assert_allclose(clusters, np.exp(2j * np.pi * j * rows / n), atol=1e-10)
    coded = signature(csbench.design("graph-ldpc").build(n, 5), j)
    assert set(coded) == {-1, 1}
    assert (coded[20:30] == 1).all()


@pytest.mark.parametrize("name", DESIGNS)
def test_the_seed_decides_the_matrix(name):
    same, again, other = (
        csbench.design(name).build(50, 5, seed=seed).to_matrix() for seed in (1, 1, 2)
    )
    assert (same != again).nnz == 0 < (same != other).nnz


@pytest.mark.parametrize(
    ("name", "exponent"),
    [("graph-fourier", 40), ("graph-real", 40), ("graph-fourier-noisy", 48), ("graph-random", 27)],
)
def test_an_n_past_the_limit_is_refused_by_name(name, exponent):
    with pytest.raises(csbench.Infeasible, match=rf"limit of 2\^{exponent}"):
        csbench.design(name).build(2**exponent + 1, 10)


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "graph-random"])
def test_the_first_and_last_index_decode_at_the_largest_n(name):
    design = csbench.design(name, bins_per_k=8)
    n = 2 ** design.n_limit[0]
    x = csbench.SparseVector(n, [0, 1, n // 3, n // 2, n - 2, n - 1], [1, -1, 1e-2, 2, -3, 1])
    A = design.build(n, 6, field="real")
    assert exact(x, csbench.decoder("peeling").decode(A, A.measure(x)))


@given(st.integers(1, 2**50), st.integers(0, 2**50), st.integers(0, 2**50))
def test_products_are_reduced_exactly(n, a, b):
    assert product_modulo(a % n, b % n, n) == a * b % n


@pytest.mark.parametrize("name", ["graph-fourier", "graph-binary-noisy"])
def test_a_general_decoder_runs_on_the_written_out_design(name):
    x, A, y, prior = pose(name, 100, 3, 0, bins_per_k=10, signal="gaussian")
    np.testing.assert_allclose(
        csbench.decoder("omp").decode(A, y, prior).to_dense(), x.to_dense(), atol=1e-8
    )


def test_only_our_own_methods_are_marked_as_ours():
    assert [name for name in DESIGNS if csbench.design(name).beyond_paper()] == ["graph-real"]
    assert all(csbench.design(name, graph="coupled").beyond_paper() for name in DESIGNS)
    assert csbench.decoder("peeling", pairs=True).beyond_paper()
    assert csbench.decoder("peeling-soft").beyond_paper()
    assert not csbench.decoder("peeling").beyond_paper()
    assert not csbench.decoder("truncated-peeling").beyond_paper()


def test_drawing_lights_k_pixels_of_a_square():
    drawing = csbench.signal("drawing")
    picture = drawing.picture(drawing.draw(280**2, 3600))
    assert picture.shape == (280, 280)
    assert np.count_nonzero(picture) == 3600
    assert drawing.prior(280**2, 3600).min_amplitude <= picture[picture > 0].min() < 1
    with pytest.raises(csbench.InputError, match="try n = 961"):
        drawing.draw(1000, 10)
