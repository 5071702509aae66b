"""The paper's estimators, against plain versions and against its formulas."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import csbench
from tests.plugins.ties.problems import add_noise, false_coordinates, problem, recovered

SMALL = {"k": st.integers(1, 8), "m": st.integers(1, 70), "seed": st.integers(0, 2**32)}
SIGNALS = st.sampled_from(["ternary", "gaussian"])


def in_exact_arithmetic(A, x, rounds):
    """Section 1.5 with fractions, where a tie is a tie."""
    columns = [
        {row: Fraction(value) for row, value in enumerate(column) if value}
        for column in A.to_matrix().toarray().T
    ]
    missing = dict(zip(x.indices, map(Fraction, x.values), strict=True))
    estimate, undecided = np.zeros(A.n), {i for i in range(A.n) if columns[i]}
    for _ in range(rounds):
        residual = [
            sum(v * columns[i].get(j, 0) for i, v in missing.items()) for j in range(A.rows)
        ]
        for i in sorted(undecided):
            ratios = Counter(residual[row] / value for row, value in columns[i].items())
            ratio, count = ratios.most_common(1)[0]
            if 0 in ratios:
                undecided.remove(i)
            elif count > 1:
                undecided.remove(i)
                estimate[i] = ratio
                missing[i] -= ratio
    return estimate


@pytest.mark.parametrize(
    ("name", "options", "rounds"),
    [("tie", {}, 1), ("tie-minimum", {}, 4), ("tie-minimum", {"rounds": 2}, 2)],
)
@given(**SMALL, signal=SIGNALS)
def test_ties_in_floating_point_match_exact_arithmetic(name, options, rounds, k, m, seed, signal):
    x, A, y = problem(40, k, m, seed, signal)
    estimate = csbench.decoder(name, **options).decode(A, y)
    np.testing.assert_allclose(estimate.to_dense(), in_exact_arithmetic(A, x, rounds), rtol=1e-9)


@given(**SMALL, epsilon=st.sampled_from([0, 0.05, 0.5]), sigma=st.sampled_from([0, 0.1]))
def test_absolute_minimum_matches_equation_5(k, m, seed, epsilon, sigma):
    _, A, y = problem(60, k, m, seed)
    y = add_noise(y, sigma, seed)
    expected = []
    for column in A.to_matrix().toarray().T:
        least = min(y[column != 0] / column[column != 0], key=abs, default=0)
        expected.append(least if abs(least) > epsilon else 0)
    estimate = csbench.decoder("absolute-minimum", epsilon=epsilon).decode(A, y)
    np.testing.assert_array_equal(estimate.to_dense(), expected)


def test_the_default_threshold_is_the_noise_level():
    _, A, y = problem(200, 4, 60, seed=1)
    y = add_noise(y, 0.05, seed=1)
    told = csbench.decoder("absolute-minimum").decode(A, y, csbench.Prior(noise_std=0.05))
    assert told == csbench.decoder("absolute-minimum", epsilon=0.05).decode(A, y)
    assert told.indices.size < 100


def test_a_threshold_leaves_tie_minimum_fewer_suspects():
    _, A, y = problem(2000, 10, 80, seed=1)
    plain, strict = (csbench.decoder("tie-minimum", epsilon=e).decode(A, y) for e in (0, 0.3))
    assert strict.info["suspects"] < 0.8 * plain.info["suspects"]


def test_tie_meets_theorem_2_and_never_reports_a_false_coordinate():
    successes = 0
    for seed in range(100):
        x, A, y = problem(20_000, 50, None, seed)
        estimate = csbench.decoder("tie").decode(A, y)
        assert false_coordinates(x, estimate) == 0
        successes += recovered(x, estimate)
    assert successes >= 95


@pytest.mark.parametrize("m", [None, 250])
def test_tie_reports_no_false_coordinate_among_two_million(m):
    x, A, y = problem(2_000_000, 50, m, seed=1)
    estimate = csbench.decoder("tie").decode(A, y)
    assert estimate.indices.size > 15
    assert false_coordinates(x, estimate) == 0


@pytest.mark.parametrize("name", ["tie", "tie-minimum"])
def test_noise_leaves_no_ties(name):
    _, A, y = problem(20_000, 50, None, seed=1)
    decoder = csbench.decoder(name)
    assert decoder.decode(A, add_noise(y, 1e-3, seed=1)).indices.size == 0
    assert decoder.caveat(csbench.design("very-sparse-gaussian"), csbench.Prior(noise_std=1e-3))


def test_tie_minimum_recovers_from_ten_measurements_a_nonzero():
    problems = (problem(20_000, 50, 500, seed) for seed in range(100))
    decoder = csbench.decoder("tie-minimum")
    assert sum(recovered(x, decoder.decode(A, y)) for x, A, y in problems) >= 90


@pytest.mark.parametrize(
    ("name", "options", "m", "sigma"),
    [
        ("tie", {}, 70, 0),
        ("absolute-minimum", {}, 25, 0),
        ("absolute-minimum", {"epsilon": 0.5}, 50, 0),
        ("absolute-minimum", {"epsilon": 1.5}, 10, 0),
        ("absolute-minimum", {"epsilon": 0.1}, 100, 0.2),
    ],
)
def test_predicted_error_rates_match_simulation(name, options, m, sigma):
    n, k, trials = 200, 10, 400
    decoder = csbench.decoder(name, **options)
    prior = csbench.Prior(alphabet=(-1, 1), noise_std=sigma)
    theory = decoder.theory(csbench.design("very-sparse-gaussian"), n, k, m, prior)
    scores = {metric: [] for metric in theory}
    for seed in range(trials):
        x, A, y = problem(n, k, m, seed)
        estimate = decoder.decode(A, add_noise(y, sigma, seed), prior)
        for metric, values in scores.items():
            values.append(csbench.metric(metric).score(x, estimate))
    assert {"false_positive_rate", "false_negative_rate"} <= set(theory)
    for metric, values in scores.items():
        # Four standard errors.
        assert np.mean(values) == pytest.approx(theory[metric], abs=4 * stats.sem(values)), metric


def test_nothing_is_predicted_where_the_papers_assumptions_fail():
    plain, regular = (csbench.design("very-sparse-gaussian", degree=d) for d in (None, 5))
    tie, minimum = csbench.decoder("tie"), csbench.decoder("absolute-minimum", epsilon=0.1)
    assert not tie.theory(regular, 100, 5, 50, csbench.Prior())
    assert not tie.theory(plain, 100, 5, 50, csbench.Prior(noise_std=0.1))
    assert not minimum.theory(plain, 100, 5, 50, csbench.Prior())
    assert not minimum.theory(plain, 100, 5, 50, csbench.Prior(alphabet=(1, 3)))


def test_equation_26_holds_only_with_its_factor_inverted():
    n, k, delta, sigma = 1000, 10, 0.05, 0.01
    factor = 2 / math.pi * math.atan(1)
    decoder = csbench.decoder("absolute-minimum", epsilon=sigma)

    def trials_with_a_false_positive(scale):
        m, count = math.ceil(scale * math.e * k * math.log(n / delta)), 0
        for seed in range(200):
            x, A, y = problem(n, k, m, seed)
            count += false_coordinates(x, decoder.decode(A, add_noise(y, sigma, seed))) > 0
        return count

    assert trials_with_a_false_positive(factor) > 190
    assert trials_with_a_false_positive(1 / factor) <= stats.binom.ppf(0.99, 200, delta)
