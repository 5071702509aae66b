import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csbench
from csbench_ties._gap_kernels import Loss, sweep
from tests.plugins.ties.problems import add_noise, false_coordinates, problem, recovered


def successes(name, problems):
    decoder = csbench.decoder(name)
    return sum(recovered(x, decoder.decode(A, y)) for x, A, y in problems)


def test_converged_ties_recover_where_four_rounds_do_not():
    problems = [problem(20_000, 100, 330, seed, degree=5) for seed in range(500, 540)]
    assert successes("tie-converged", problems) >= 36
    assert successes("tie-minimum", problems) <= 4


def test_rounding_errors_stay_small_through_many_rounds():
    x, A, y = problem(200_000, 20_000, 55_000, seed=1, signal="gaussian", degree=5)
    estimate = csbench.decoder("tie-converged").decode(A, y)
    assert estimate.info["rounds"] > 15
    assert not estimate.info["stalled"]
    np.testing.assert_array_equal(estimate.indices, x.indices)
    np.testing.assert_allclose(estimate.values, x.values, atol=1e-11)


def test_least_squares_finds_a_nonzero_whose_column_has_one_entry():
    x, A, _ = problem(300, 10, 70, seed=3)
    lonely = np.flatnonzero(np.diff(A.to_matrix().indptr) == 1)[0]
    dense = x.to_dense()
    dense[lonely] = 0.5
    y = A.measure(dense)
    assert csbench.decoder("tie-minimum", rounds=99).decode(A, y).info["stalled"]
    estimate = csbench.decoder("tie-converged").decode(A, y)
    assert estimate.info["path"] == "least-squares"
    assert not estimate.info["stalled"]
    np.testing.assert_allclose(estimate.to_dense(), dense, rtol=1e-9)


@pytest.mark.parametrize(("snr_db", "options"), [(60, {}), (20, {"degree": 16})])
def test_gap_finds_the_support_under_noise_and_fits_it_like_least_squares(snr_db, options):
    for seed in range(500, 510):
        x, A, y = problem(20_000, 50, 1000, seed, **options)
        sigma = np.sqrt(np.mean(y**2)) * 10 ** (-snr_db / 20)
        y = add_noise(y, sigma, seed)
        estimate = csbench.decoder("gap").decode(A, y, csbench.Prior(noise_std=sigma))
        np.testing.assert_array_equal(estimate.indices, x.indices)
        oracle = np.linalg.lstsq(A.to_matrix()[:, x.indices].toarray(), y)[0]
        assert np.linalg.norm(estimate.values - oracle) < 0.5 * np.linalg.norm(oracle - x.values)


def test_gap_finds_next_to_nothing_in_pure_noise():
    found = 0
    for seed in range(40):
        _, A, y = problem(2000, 10, 200, seed)
        noise = add_noise(0 * y, 1, seed)
        found += csbench.decoder("gap").decode(A, noise, csbench.Prior(noise_std=1)).indices.size
    assert found <= 1


def test_a_stalled_decode_reports_only_true_coordinates():
    x, A, y = problem(20_000, 100, 230, seed=1, degree=5)
    estimate = csbench.decoder("tie-converged").decode(A, y)
    assert estimate.info["stalled"]
    assert estimate.indices.size
    assert false_coordinates(x, estimate) == 0


@given(seed=st.integers(0, 2**32), m=st.integers(1, 30), commit=st.booleans())
def test_a_gap_sweep_agrees_with_trying_every_ratio(seed, m, commit):
    _, A, y = problem(30, 3, m, seed)
    y, (cap, loud_weight, price) = add_noise(20 * y, 1, seed), (6.0, 0.002, 9.0)

    def row_costs(residual):
        return np.minimum(residual**2, cap + loud_weight * residual**2)

    residual, expected, expected_gains = y.copy(), np.zeros(A.n), np.zeros(A.n)
    for i, column in enumerate(A.to_matrix().toarray().T):
        usable = (column != 0) & (np.abs(residual) > 1)
        ratios = residual[usable] / column[usable]
        savings = [(row_costs(residual) - row_costs(residual - v * column)).sum() for v in ratios]
        expected_gains[i] = max(max(savings, default=0) - price, 0)
        if commit and expected_gains[i]:
            left = residual - ratios[np.argmax(savings)] * column
            weights = np.where(row_costs(left) == left**2, 1, loud_weight)
            expected[i] = (weights * column) @ residual / (weights @ column**2)
            residual -= expected[i] * column

    estimate, gains, loss = np.zeros(A.n), np.zeros(A.n), Loss(cap, loud_weight, price)
    indices, *arrays = A.all_columns()
    sweep(*arrays, indices, loss, commit, y, estimate, gains, np.empty(m))
    np.testing.assert_allclose(gains, expected_gains, atol=1e-8)
    np.testing.assert_allclose(estimate, expected, atol=1e-8)
    np.testing.assert_allclose(y, residual, atol=1e-8)
