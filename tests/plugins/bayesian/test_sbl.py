import numpy as np
import pytest
from sklearn.linear_model import ARDRegression

import csbench
from csbench_bayesian._evidence import Pool
from tests.plugins.bayesian.problems import problem, successes

SBL = csbench.decoder("sbl")


def plain_step(columns, y, variances, noise):
    """Tipping and Faul's step, with every covariance formed and inverted afresh."""

    def covariance(each):
        return noise * np.eye(y.size) + (columns * each) @ columns.conj().T

    def evidence(each):
        C = covariance(each)
        return -np.linalg.slogdet(C)[1] - np.vdot(y, np.linalg.solve(C, y)).real

    options = []
    for i, column in enumerate(columns.T):
        changed = variances.copy()
        changed[i] = 0
        whitened = np.linalg.solve(covariance(changed), column)
        s, q = np.vdot(whitened, column).real, np.vdot(whitened, y)
        changed[i] = max(abs(q) ** 2 - s, 0) / s**2
        if variances[i] and not changed[i]:
            return changed
        options.append(changed)
    return max(options, key=evidence)


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_each_step_is_that_of_the_plain_algorithm(imaginary):
    rng, noise = np.random.default_rng(2), 0.05
    columns = rng.standard_normal((15, 30)) + imaginary * rng.standard_normal((15, 30))
    y = columns[:, 10:16] @ rng.standard_normal(6) + 0.3 * rng.standard_normal(15)
    variances = np.append(np.ones(2), np.zeros(28))
    pool, sizes = Pool(columns, y, noise / variances[:2]), [2]
    while pool.step(noise, lambda size: 0.0, may_add=True):
        variances = plain_step(columns, y, variances, noise)
        assert np.array_equal(pool.in_use, variances > 0)
        assert noise / pool.ridges[pool.in_use] == pytest.approx(variances[pool.in_use], rel=1e-5)
        sizes.append(pool.in_use.sum())
    assert set(np.diff(sizes)) == {-1, 0, 1}


def test_it_ends_at_the_maximum_that_scikit_learn_finds():
    A, y, _, prior = problem("gaussian", "uniform", 20, 5, 200, snr_db=30)
    other = ARDRegression(fit_intercept=False).fit(A.to_matrix(), y)
    pool = Pool(A.to_matrix(), y, np.zeros(0))
    while pool.step(1 / other.alpha_, lambda size: 0.0, may_add=True):
        pass
    means = np.zeros(20)
    means[pool.in_use] = pool.means()
    assert means == pytest.approx(other.coef_, abs=0.2 * prior.noise_std)


def test_it_needs_fewer_measurements_than_l1():
    setting = (8, "partial-dct", "gaussian", 2000, 40, 175)  # L1's transition is at 208
    assert successes(SBL, *setting) >= 7
    assert successes(csbench.decoder("l1-fast"), *setting) <= 1


def test_under_stated_noise_it_keeps_only_the_signal():
    A, y, x, prior = problem("expander", "ternary", 2000, 15, 250, snr_db=25)
    estimate = SBL.decode(A, y, csbench.Prior(noise_std=prior.noise_std))
    assert np.array_equal(estimate.indices, np.flatnonzero(x))
    assert not estimate.info["stalled"]


def test_a_search_whose_columns_become_dependent_ends_without_an_error():
    """Too few rows for these vectors. The second search then made a singular matrix."""
    where = {"experiment": "correlation", "signal.correlation": 0.5, "m_budget": 13, "trial": 7}
    trials = csbench.run("structure", only="Group SBL", where=where, jobs=1)
    assert trials["status"].tolist() == ["ok"]
