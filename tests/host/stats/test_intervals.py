import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from csbench._stats import intervals
from csbench._stats.intervals import Estimate

TABLES = [(0, 1), (1, 1), (0, 20), (3, 20), (10, 20), (20, 20), (731, 1000)]


@pytest.mark.parametrize(("hits", "count"), TABLES)
@pytest.mark.parametrize("confidence", [0.95, 0.999])
def test_wilson_agrees_with_scipy(hits, count, confidence):
    expected = stats.binomtest(hits, count).proportion_ci(confidence, method="wilson")
    assert intervals.wilson(hits, count, confidence) == pytest.approx(expected)


@pytest.mark.parametrize(("hits", "count"), TABLES)
def test_fraction_interval_of_zeros_and_ones_is_clopper_pearson(hits, count):
    expected = stats.binomtest(hits, count).proportion_ci(method="exact")
    assert intervals.fraction_interval(hits, hits, count) == pytest.approx(expected)


def test_fraction_interval_covers_a_mean_that_rare_disasters_pull_down():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((2000, 20)) < 0.05, 0.0, rng.uniform(0.98, 1, (2000, 20)))
    low, high = intervals.fraction_interval(values.sum(1), (values**2).sum(1), 20)
    assert np.mean((low <= 0.95 * 0.99) & (high >= 0.95 * 0.99)) >= 0.95


@pytest.mark.parametrize("count", [6, 7, 20, 101])
def test_median_interval_agrees_with_scipy(count):
    values = np.random.default_rng(count).lognormal(size=count)
    expected = stats.quantile_test(values).confidence_interval()
    assert intervals.median(values) == pytest.approx((np.median(values), *expected))


def test_median_of_five_values_is_unbounded():
    assert intervals.median(np.arange(5.0)) == (2, -math.inf, math.inf)


@given(st.lists(st.tuples(st.integers(0, 3), st.floats(0, 1e9) | st.just(math.inf)), min_size=1))
def test_grouped_medians_equal_each_group_alone(entries):
    labels, values = np.array(entries).T
    groups = np.unique(labels, return_inverse=True)[1]
    middle, low, high = intervals.medians(values, groups)
    assert middle == pytest.approx([np.median(values[groups == g]) for g in range(middle.size)])
    assert (low <= middle + 1e-300).all()
    assert (middle <= high + 1e-300).all()


@pytest.mark.parametrize(("wins", "losses"), [(0, 6), (1, 0), (5, 5), (12, 3), (40, 61)])
def test_sign_test_agrees_with_scipy(wins, losses):
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert intervals.sign_test(wins, losses) == pytest.approx(expected)


def test_holm_on_a_worked_example():
    assert intervals.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def lognormal(value, error):
    return Estimate(value, value * math.exp(-1.959964 * error), value * math.exp(1.959964 * error))


def test_ratio_of_lognormal_estimates_matches_the_closed_form():
    found = intervals.ratio(lognormal(6, 0.03), lognormal(2, 0.04))
    assert found == pytest.approx(lognormal(3, 0.05))
    expected = 2 * stats.norm.sf(math.log(1.1) / 0.05)
    assert intervals.p_value(intervals.log(lognormal(1.1, 0.05))) == pytest.approx(expected, 1e-5)


def test_ratio_with_a_bound_is_a_bound():
    never, exact = Estimate(math.nan, 1000, math.inf), Estimate(10, 10, 10)
    assert intervals.ratio(never, exact) == pytest.approx((math.nan, 100, math.inf), nan_ok=True)
    assert intervals.ratio(exact, never) == pytest.approx((math.nan, 0, 0.01), nan_ok=True)
    assert intervals.ratio(never, never)[1:] == (0, math.inf)


def test_ratio_of_an_exact_zero_is_zero():
    assert intervals.ratio(Estimate(0, 0, 0), Estimate(2, 1, 3)) == (0, 0, 0)


def test_slope_agrees_with_least_squares():
    x, y = [1e3, 1e4, 1e5, 1e7], [2.0, 9.0, 20.0, 800.0]
    slope = intervals.log_log_slope(x, [lognormal(value, 0.1) for value in y])
    error = 0.1 / math.sqrt(4 * np.var(np.log(x)))
    expected = stats.linregress(np.log(x), np.log(y)).slope
    assert slope == pytest.approx(expected + 1.959964 * error * np.array([0, -1, 1]))
