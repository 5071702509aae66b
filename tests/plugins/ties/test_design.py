import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import csbench
from csbench_ties import _matrix
from tests.plugins.ties.problems import problem

# Each goodness-of-fit test below would fail on one seed in a thousand.
LEVEL = 1e-3


def design(**options):
    return csbench.design("very-sparse-gaussian", **options)


@given(
    k=st.integers(1, 10),
    m=st.integers(3, 60),
    seed=st.integers(0, 2**64 - 1),
    options=st.sampled_from([{}, {"gamma": 1}, {"gamma": 1e-18}, {"degree": 3}]),
    factor=st.sampled_from([1, 1 + 2j]),
)
def test_measuring_agrees_with_the_written_matrix(k, m, seed, options, factor):
    x, A, _ = problem(50, k, m, seed, "gaussian", **options)
    dense = factor * x.to_dense()
    assert A.real_measurements == m
    np.testing.assert_allclose(A.measure(dense), A.to_matrix() @ dense, atol=1e-12)


def test_entries_are_independent_and_normal_with_density_one_over_k():
    n, k, m = 4000, 10, 60
    matrix = design().build(n, k, m, seed=1).to_matrix()
    present = matrix.toarray() != 0
    assert stats.kstest(matrix.data, "norm").pvalue > LEVEL
    assert stats.binomtest(matrix.nnz, n * m, 1 / k).pvalue > LEVEL
    assert stats.chisquare(present.sum(axis=1)).pvalue > LEVEL
    for pairs in (present[1:] & present[:-1])[::2], (present[:, 1:] & present[:, :-1])[:, ::2]:
        assert stats.binomtest(int(pairs.sum()), pairs.size, 1 / k**2).pvalue > LEVEL


@pytest.mark.parametrize("m", [5, 6, 23])
def test_a_fixed_degree_fills_every_column_and_uses_every_row(m):
    present = design(degree=5).build(500, 4, m).to_matrix().toarray() != 0
    assert (present.sum(axis=0) == 5).all()
    assert present.any(axis=1).all()


def test_the_seed_decides_the_matrix():
    first, again, other = (design().build(90, 3, 20, seed).to_matrix() for seed in (1, 1, 2))
    assert (first != again).nnz == 0
    assert (first != other).nnz > 0


def test_a_very_long_signal_is_measured_but_not_written_out():
    _, A, y = problem(10**15, 20, 400, seed=1)
    assert np.count_nonzero(y) > 200
    with pytest.raises(csbench.InputError, match="limit"):
        A.to_matrix()
    with pytest.raises(csbench.InputError, match="smaller n"):
        csbench.decoder("gap").decode(A, y, csbench.Prior(noise_std=0.1))


def test_own_sizing_follows_the_two_theorems():
    assert design().build(20_000, 50).rows == math.ceil(1.551 * math.e * 50 * math.log(1000))
    rows = design(sizing="minimum", delta=0.01).build(20_000, 50).rows
    survives = 1 - (1 - 1 / 50) ** 50 / 50
    assert 20_000 * survives**rows <= 0.01 < 20_000 * survives ** (rows - 1)


@pytest.mark.parametrize("k", [2, 10, 1000])
@pytest.mark.parametrize("crowding", [0.2, 1, 1.9])
def test_tie_sizing_meets_equation_29_at_any_density(k, crowding):
    gamma = crowding / k
    rows = design(gamma=gamma).build(10**6, k).rows
    assert k * stats.binom.cdf(1, rows, gamma * (1 - gamma) ** (k - 1)) <= 0.05


def test_impossible_requests_are_refused():
    with pytest.raises(csbench.Infeasible) as caught:
        design(degree=5).build(100, 2, 4)
    assert caught.value.smallest == 5
    with pytest.raises(csbench.Infeasible, match="budget"):
        design(gamma=1).build(100, 2)
    with pytest.raises(csbench.InputError, match="only one"):
        design(gamma=0.1, degree=5)


def test_only_our_own_methods_are_marked_as_beyond_the_paper():
    assert design(degree=5).beyond_paper()
    assert not design(gamma=0.1).beyond_paper()
    names = ["absolute-minimum", "tie", "tie-minimum", "tie-converged", "gap"]
    assert [name for name in names if csbench.decoder(name).beyond_paper()] == names[3:]


@pytest.mark.parametrize("name", ["absolute-minimum", "tie", "tie-minimum"])
def test_the_size_of_a_scans_blocks_changes_nothing(name, monkeypatch):
    _, A, y = problem(500, 8, 90, seed=4)
    whole = csbench.decoder(name).decode(A, y)
    monkeypatch.setattr(_matrix, "_BLOCK_ENTRIES", 70)
    assert whole.indices.size
    assert csbench.decoder(name).decode(A, y) == whole
