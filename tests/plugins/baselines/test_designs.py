from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, stats

import csbench
from tests.plugins.baselines.problems import dense, draw

SPARSE = ["expander", "count-min", "count-sketch"]
DESIGNS = ["gaussian", "rademacher", "partial-dct", *SPARSE]


@pytest.mark.parametrize("name", DESIGNS)
@given(n=st.integers(1, 60), m=st.integers(8, 70), seed=st.integers(0, 2**64 - 1))
def test_measuring_is_multiplying_by_a_repeatable_matrix_within_budget(name, n, m, seed):
    A, again = (csbench.design(name).build(n, 1, m, seed) for _ in range(2))
    x, r = draw(n, min(n, 3), 0, "complex"), np.arange(A.rows, dtype=float)
    assert A.real_measurements <= m
    np.testing.assert_array_equal(dense(A), dense(again))
    np.testing.assert_allclose(A.measure(x), dense(A) @ x.to_dense(), atol=1e-12)
    np.testing.assert_allclose(A.to_operator().rmatvec(r), r @ dense(A), atol=1e-10)


def test_gaussian_entries_are_normal_with_variance_one_over_m():
    entries = dense(csbench.design("gaussian").build(400, 5, 50, 1)).ravel()
    assert stats.kstest(entries * 50**0.5, "norm").pvalue > 0.001


def test_rademacher_entries_are_fair_signs():
    entries = dense(csbench.design("rademacher").build(401, 5, 49, 1)) * 7
    np.testing.assert_allclose(np.abs(entries), 1)
    assert stats.binomtest(int((entries > 0).sum()), entries.size).pvalue > 0.001


def test_a_full_partial_dct_is_the_orthonormal_dct():
    A = csbench.design("partial-dct").build(37, 3, 100, 0)
    np.testing.assert_allclose(dense(A), fft.dct(np.eye(37), norm="ortho", axis=0), atol=1e-14)


def test_partial_dct_measures_a_signal_too_long_to_write_out():
    A = csbench.design("partial-dct").build(2**19, 5, 10_000, 0)
    assert np.linalg.norm(A.measure(draw(2**19, 5, 0))) == pytest.approx(5**0.5, rel=0.05)
    with pytest.raises(csbench.InputError, match="past the limit"):
        A.to_matrix()


def test_expander_columns_are_uniform_among_sets_of_distinct_rows():
    entries = dense(csbench.design("expander", degree=3).build(10_000, 1, 6, 0))
    assert set(np.unique(entries)) == {0, 1}
    assert (entries.sum(axis=0) == 3).all()
    counts = Counter(map(bytes, entries.T.astype(np.uint8)))
    assert len(counts) == 20
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize(("name", "values"), [("count-min", {0, 1}), ("count-sketch", {-1, 0, 1})])
def test_a_sketch_has_one_entry_per_block_and_column(name, values):
    entries = dense(csbench.design(name, degree=5).build(200, 3, 39, 0))
    assert entries.shape == (35, 200)
    assert set(np.unique(entries)) == values
    assert (np.abs(entries).reshape(5, 7, 200).sum(axis=1) == 1).all()


@pytest.mark.parametrize("name", SPARSE)
def test_a_budget_below_the_degree_names_the_smallest(name):
    with pytest.raises(csbench.Infeasible) as refusal:
        csbench.design(name, degree=9).build(100, 2, 8)
    assert refusal.value.smallest == 9
