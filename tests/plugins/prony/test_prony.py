import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csbench

DESIGN, PRONY = csbench.design("consecutive-fourier"), csbench.decoder("prony")


def recovered(n, k, m, seed):
    x = csbench.signal("gaussian").draw(n, k, seed)
    A = DESIGN.build(n, k, m, field="real")
    estimate = PRONY.decode(A, A.measure(x), csbench.Prior(k=k))
    return csbench.metric("success").score(x, estimate), estimate.info["stalled"]


def test_the_design_is_the_first_rows_of_the_dft():
    A = DESIGN.build(50, 3, 14)
    assert np.allclose(A.to_matrix(), np.fft.fft(np.eye(50))[:7] / np.sqrt(7))


@given(support=st.sets(st.integers(0, 31), min_size=1, max_size=4), told=st.booleans())
def test_2k_plus_2_real_numbers_recover_any_support_at_a_small_size(support, told):
    k = len(support)
    x = csbench.SparseVector(32, sorted(support), np.cos(np.arange(k) + 0.3))
    A = DESIGN.build(32, k, 2 * k + 2, field="real")
    estimate = PRONY.decode(A, A.measure(x), csbench.Prior(k=k if told else None))
    assert A.real_measurements == 2 * k + 2
    assert np.array_equal(estimate.indices, x.indices)
    assert estimate.values == pytest.approx(x.values)


def test_a_complex_signal_needs_2k_complex_rows():
    x = csbench.SparseVector(100, [5, 6, 70], [1j, 2 - 1j, -0.5])
    for field in ("complex", None):
        A = DESIGN.build(100, 3, 12, field=field)
        assert PRONY.decode(A, A.measure(x)).to_dense() == pytest.approx(x.to_dense())


def test_too_large_a_k_adds_no_entries():
    x = csbench.SparseVector(500, [9, 200, 431], [1, -1, 2])
    A = DESIGN.build(500, 3, 40, field="real")
    assert np.array_equal(PRONY.decode(A, A.measure(x), csbench.Prior(k=8)).indices, x.indices)


def test_the_length_hardly_matters():
    assert recovered(10**10, 5, 40, 0) == (1, False)


def test_float64_stops_it_at_many_non_zeros_and_it_says_so():
    assert [recovered(20_000, 100, 202, seed) for seed in range(3)] == [(0, True)] * 3
    assert [recovered(20_000, 100, 500, seed) for seed in range(3)] == [(1, False)] * 3


def test_well_separated_entries_survive_noise():
    x = csbench.SparseVector(200, [20, 90, 150], [1, -1, 2])
    A = DESIGN.build(200, 3, 60, field="real")
    y = A.measure(x) + 0.005 * np.random.default_rng(0).standard_normal(60).view(complex)
    estimate = PRONY.decode(A, y, csbench.Prior(noise_std=0.005 * np.sqrt(2)))
    assert np.array_equal(estimate.indices, x.indices)
    assert not estimate.info["stalled"]


def test_other_matrices_and_impossible_lengths_are_refused():
    with pytest.raises(csbench.InputError, match="consecutive-fourier"):
        PRONY.decode(np.eye(4), np.ones(4))
    with pytest.raises(csbench.Infeasible, match="past the limit"):
        DESIGN.build(2**41, 2, 10)
