import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, nnls
from sklearn.linear_model import Lasso

import csbench
from csbench_baselines._decoders.l1_solver._problem import Problem, certificate
from csbench_baselines._linalg.columns import DenseColumns
from tests.plugins.baselines.problems import complex_gaussian, dense, draw, error, problem

L1, FAST = csbench.decoder("l1"), csbench.decoder("l1-fast")
both = pytest.mark.parametrize("decoder", [L1, FAST], ids=lambda decoder: decoder.name)


def norm(estimate):
    return np.abs(estimate.values).sum()


@pytest.mark.parametrize("design", ["gaussian", "expander", "count-min"])
@pytest.mark.parametrize("kind", ["ternary", "positive", "complex"])
@pytest.mark.parametrize("noise_std", [0.0, 0.02])
@pytest.mark.parametrize("m", [24, 48, 120])
def test_l1_fast_reaches_the_optimum_of_cvxpy(design, kind, noise_std, m):
    x, A, y = problem(design, 160, 9, m, m, kind, noise_std)
    prior = csbench.Prior(noise_std=noise_std, nonnegative=kind == "positive")
    fast, reference = FAST.decode(A, y, prior), L1.decode(A, y, prior)
    assert fast.info["solver_status"] == "optimal"
    assert norm(fast) == pytest.approx(norm(reference), rel=1e-6)
    assert (error(x, fast) < 1e-4) == (error(x, reference) < 1e-4)
    assert np.linalg.norm(A.measure(fast) - y) == pytest.approx(
        np.linalg.norm(A.measure(reference) - y), abs=1e-5
    )


@given(st.integers(1, 12), st.integers(1, 30), st.integers(0, 9999), st.booleans())
def test_l1_fast_agrees_with_highs_on_degenerate_matrices(m, n, seed, nonnegative):
    rng = np.random.default_rng(seed)
    A = rng.choice([0.0, 0.0, 1.0, -1.0], (m, n))
    y = A @ rng.choice([0, 0, 1, 2 if nonnegative else -1], n)
    signed = A if nonnegative else np.hstack([A, -A])
    optimum = linprog(np.ones(signed.shape[1]), A_eq=signed, b_eq=y).fun
    estimate = FAST.decode(A, y, csbench.Prior(nonnegative=nonnegative))
    assert norm(estimate) == pytest.approx(optimum, rel=1e-6, abs=1e-9)
    np.testing.assert_allclose(A @ estimate.to_dense(), y, atol=1e-6)


@pytest.mark.parametrize(("m", "path"), [(400, "active-set"), (150, "active-set")])
def test_both_paths_return_the_exact_support(m, path):
    x, A, y = problem("expander", 2000, 20, m)
    estimate = FAST.decode(A, y)
    assert estimate.info["path"] == path
    assert estimate.info["gap"] <= 1e-8
    np.testing.assert_array_equal(estimate.indices, x.indices)
    assert error(x, estimate) < 1e-10


def test_the_certificate_refuses_points_that_are_not_optimal():
    A, y = np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]]), np.array([0.6, 0.6])

    def gap(x, dual):
        return certificate(
            Problem(DenseColumns(A), np.ones(3), y), np.arange(3), np.array(x), np.array(dual)
        )

    assert gap([0, 0, 0.6], [0.5, 0.5]) < 1e-15
    assert gap([0.6, 0.6, 0], [1.0, 1.0]) > 0.1  # no gap, but the dual point is infeasible
    assert gap([0.6, 0, 0], [0.5, 0.5]) > 0.1  # no gap, but the primal point is


@both
def test_a_repeated_column_shares_its_weight_and_is_not_a_lucky_success(decoder):
    A = np.random.default_rng(0).normal(size=(40, 60))
    A[:, 7] = A[:, 3]
    assert decoder.decode(A, A[:, 3]).to_dense()[[3, 7]] == pytest.approx([0.5, 0.5], abs=0.05)


@both
def test_denoising_stops_at_the_stated_radius(decoder):
    _, A, y = problem("gaussian", 100, 4, 50, noise_std=0.01)
    estimate = decoder.decode(A, y, csbench.Prior(noise_std=0.01))
    radius = 0.01 * np.sqrt(50 + 2 * np.sqrt(2 * 50))
    assert np.linalg.norm(A.measure(estimate) - y) == pytest.approx(radius, rel=1e-5)


@both
def test_a_complex_row_counts_twice_for_a_real_signal(decoder):
    A, x = csbench.ExplicitMatrix(complex_gaussian(12, 24)), draw(24, 20, 0, "normal")
    A.field = "real"
    assert error(x, decoder.decode(A, A.measure(x))) < 1e-6


@both
def test_measurements_that_nothing_explains_give_the_best_fit_and_say_so(decoder):
    rng = np.random.default_rng(0)
    A, y = rng.normal(size=(30, 10)), rng.normal(size=30)
    estimate = decoder.decode(A, y)
    assert estimate.info["solver_status"] == "infeasible"
    np.testing.assert_allclose(estimate.to_dense(), np.linalg.lstsq(A, y)[0], atol=1e-4)


def test_l1_fast_falls_back_on_the_best_non_negative_fit():
    rng = np.random.default_rng(1)
    A, y = rng.random((10, 40)), rng.normal(size=10) + 1
    estimate = FAST.decode(A, y, csbench.Prior(nonnegative=True))
    assert estimate.info["solver_status"] == "infeasible"
    np.testing.assert_allclose(estimate.to_dense(), nnls(A, y)[0], atol=1e-4)


@pytest.mark.parametrize("m", [40, 200])
@pytest.mark.parametrize("nonnegative", [False, True])
def test_lasso_agrees_with_scikit_learn(m, nonnegative):
    _, A, y = problem("gaussian", 150, 8, m, 0, "positive", 0.05)
    norms = np.linalg.norm(dense(A), axis=0)
    alpha = 0.05 * np.sqrt(2 * np.log(150)) / m
    model = Lasso(alpha, fit_intercept=False, positive=nonnegative, tol=1e-13, max_iter=10**5)
    expected = model.fit(dense(A) / norms, y).coef_ / norms
    prior = csbench.Prior(noise_std=0.05, nonnegative=nonnegative)
    found = csbench.decoder("lasso").decode(A, y, prior)
    np.testing.assert_allclose(found.to_dense(), expected, atol=1e-4)


def test_a_refitted_lasso_that_finds_the_support_matches_the_oracle():
    x, A, y = problem("expander", 500, 8, 160, noise_std=0.1)
    prior = csbench.OraclePrior(k=8, noise_std=0.1, support=tuple(x.indices))
    refitted = csbench.decoder("lasso", refit=True).decode(A, y, prior)
    assert error(csbench.decoder("oracle").decode(A, y, prior), refitted) < 1e-10
