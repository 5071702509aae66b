import numpy as np
import pytest
from scipy import stats

import csbench
from csbench_baselines._phase_transition import donoho_tanner, minimax_threshold
from tests.plugins.baselines.problems import error, problem


@pytest.mark.parametrize(("kind", "sides"), [("signed", 2), ("nonnegative", 1)])
@pytest.mark.parametrize("z", [0.3, 1.0, 2.0, 3.0])
def test_the_transition_lies_on_the_parametric_curve(kind, sides, z):
    density, tail, n = stats.norm.pdf(z), stats.norm.sf(z), 10**12
    delta = sides * density / (z + sides * (density - z * tail))
    rho = 1 - z * tail / density
    assert donoho_tanner(n, round(rho * delta * n), kind) == pytest.approx(delta * n, rel=1e-6)
    assert minimax_threshold(delta, kind) == pytest.approx(z, abs=1e-3)


def test_the_complex_threshold_maximises_the_simulated_sparsity():
    moduli = np.sqrt(np.random.default_rng(0).exponential(size=200_000))
    thresholds = np.linspace(0.5, 2.5, 41)
    risks = np.array([np.mean(np.maximum(moduli - z, 0) ** 2) for z in thresholds])
    best = thresholds[np.argmax((0.2 - risks) / (1 + thresholds**2 - risks))]
    assert minimax_threshold(0.2, "complex") == pytest.approx(best, abs=0.05)


@pytest.mark.parametrize("name", ["l1", "l1-fast", "amp"])
def test_theory_speaks_only_of_dense_designs_without_noise(name):
    def predicted(design, **told):
        return csbench.decoder(name).theory(
            csbench.design(design), 20_000, 50, 400, csbench.Prior(**told)
        )

    assert predicted("gaussian")["m50"] == pytest.approx(404, abs=1)
    assert predicted("rademacher", nonnegative=True)["m50"] < 360
    assert predicted("expander") == predicted("gaussian", noise_std=0.1) == {}


@pytest.mark.parametrize(
    ("name", "n", "k", "trials", "margin"),
    [
        ("l1-fast", 500, 15, 250, 0.05),
        ("l1-fast", 500, 30, 150, 0.05),
        ("l1-fast", 500, 60, 100, 0.05),
        ("amp", 600, 116, 40, 0.1),
    ],
)
def test_the_transition_is_where_donoho_and_tanner_put_it(name, n, k, trials, margin):
    # Over evenly spread budgets, the share of failures locates the transition (Spearman and
    # Karber). The trials make each margin about three standard errors.
    m50, decoder = donoho_tanner(n, k), csbench.decoder(name)
    budgets = np.linspace(0.6 * m50, 1.4 * m50, trials)
    problems = (problem("gaussian", n, k, round(m), seed) for seed, m in enumerate(budgets))
    failures = np.mean([error(x, decoder.decode(A, y)) > 1e-4 for x, A, y in problems])
    assert 0.6 + 0.8 * failures == pytest.approx(1, abs=margin)
