import math

import numpy as np
import pytest
from scipy import optimize, special

import csbench
from csbench._stats import curve
from csbench._stats.search import transition_of
from csbench._stats.thresholds import by_setting, pooled_ratio
from csbench._store.folder import to_frame
from tests.host.stats.simulated import Simulated, coupons, frame_of, logistic, probit, row, rows_of

BUDGETS = range(200, 1001, 50)


def found(method, budgets=BUDGETS, trials=40, seed=0):
    return csbench.thresholds(frame_of(method.grid(seed, budgets, trials))).iloc[0]


def test_with_many_trials_the_fit_agrees_with_logistic_regression():
    probes = Simulated(logistic(500, 0.1)).grid(0, BUDGETS, 1000)
    x, y = np.log([p.m for p in probes]), np.array([p.success for p in probes])

    def loss(guess):
        return -special.log_expit(np.where(y, 1, -1) * (x - guess[0]) / guess[1]).sum()

    centre, width = optimize.minimize(loss, [6, 0.2], method="Nelder-Mead").x
    result = csbench.thresholds(frame_of(probes)).iloc[0]
    assert result["m50"] == pytest.approx(math.exp(centre), rel=0.01)
    assert result["m90"] == pytest.approx(math.exp(centre + width * math.log(9)), rel=0.015)
    assert (result["trials"], result["note"]) == (len(probes), "")


def test_importance_sampling_agrees_with_plain_sampling_from_the_prior():
    sizes, hits, trials = np.array([[300.0, 400, 500, 700], [0, 2, 5, 6], [6, 6, 6, 6]])
    x, rng = np.log(sizes), np.random.default_rng(0)
    priors = [(x[[0, -1]].mean(), np.ptp(x) + 1), curve._LOG_WIDTH, curve._SKEW]
    draws = [rng.normal(*prior, 400_000) for prior in (*priors, curve._LOGIT_CEILING)]
    centre, lower, upper, ceiling = curve._parameters(np.transpose(draws))
    offset = x[:, None] - centre
    chance = ceiling * special.expit(offset / np.where(offset < 0, lower, upper))
    weights = (chance ** hits[:, None] * (1 - chance) ** (trials - hits)[:, None]).prod(axis=0)
    plain = curve.Curves(centre, lower, upper, ceiling, weights / weights.sum())
    ends = [
        curves.quantiles(curves.log_size(0.5), 0.025, 0.5, 0.975)
        for curves in (plain, curve.fit(sizes, hits, trials))
    ]
    assert ends[1] == pytest.approx(ends[0], abs=0.015)


@pytest.mark.parametrize("shared", [0.0, 1.0])
def test_grid_intervals_cover_whether_or_not_the_signal_decides(shared):
    # Of 100 intervals at 95%, fewer than 88 cover with a chance of 0.15%.
    method = Simulated(coupons(450, 30), shared)
    estimates = [transition_of(method.grid(s, BUDGETS, 20)).threshold(0.5) for s in range(100)]
    assert sum(m50.low <= 450 <= m50.high for m50 in estimates) >= 88


def test_a_step_between_two_sizes_is_placed_between_them():
    result = found(Simulated(lambda m: m > 620), [500, 1000, 1500])
    assert 500 <= result["m50_low"] < 620 < result["m50"] < result["m50_high"] <= 1000


def test_never_and_always_give_bounds_and_no_estimate():
    never, always = found(Simulated(lambda m: 0)), found(Simulated(lambda m: 1))
    assert math.isnan(never["m50"])
    assert (never["m50_low"], never["m50_high"], never["note"]) == (1000, math.inf, "never")
    assert math.isnan(always["m50"])
    assert (always["m50_low"], always["m50_high"], always["note"]) == (1, 200, "always")


def test_two_failures_bound_nothing():
    assert found(Simulated(lambda m: 0), trials=2)["m50_low"] == 1


def test_a_curve_that_levels_off_has_m50_and_no_m90():
    method = Simulated(logistic(400, 0.05, 0.7))
    result = found(method)
    assert result["m50_low"] < method.threshold(0.5) < result["m50_high"]
    assert math.isnan(result["m90"])
    assert result["note"] == "levels off"


def test_time_outs_at_large_sizes_do_not_hide_the_transition():
    result = found(Simulated(probit(400, 0.1), times_out_from=750))
    assert result["m50_low"] < 400 < result["m50_high"] < result["m90"] < 500
    assert result["note"] == "falls again"


def test_the_fit_is_on_measurements_used():
    result = found(Simulated(probit(300, 0.1), size=lambda budget: budget // 2))
    assert result["m50"] == pytest.approx(300, rel=0.04)


def test_budgets_that_give_one_size_do_not_count_a_trial_twice():
    once = Simulated(probit(400, 0.2)).grid(0, [300, 400, 500], 20)
    twice = once + [probe._replace(m_budget=probe.m_budget + 1) for probe in once]
    assert transition_of(twice).threshold(0.5) == transition_of(once).threshold(0.5)


def test_a_method_that_cannot_be_built_is_bounded_by_its_smallest_budget():
    result = found(Simulated(lambda m: 1, smallest=5000))
    assert (result["m50_low"], result["note"]) == (5000, "infeasible")


def test_own_sizing_is_one_size_even_if_it_varies_by_trial():
    rows = [row(trial=t, m_budget=None, m=300 + t, success=float(t > 1)) for t in range(21)]
    result = csbench.thresholds(to_frame(rows)).iloc[0]
    assert math.isnan(result["m50"])
    assert (result["m50_high"], result["note"]) == (310, "one size")


def test_ratios_cover_the_truth_and_narrow_when_pooled():
    rows = [
        stored
        for k in (10, 20, 40)
        for label, per_k in (("A", 8), ("B", 24))
        for stored in rows_of(Simulated(probit(per_k * k, 0.1)).search(k + per_k, k=k), label, k=k)
    ]
    table = csbench.thresholds(to_frame(rows))
    a, b = (table[table["method"] == label] for label in "AB")
    pooled, (single, *_) = pooled_ratio(by_setting(b), by_setting(a))
    assert single.value == pytest.approx(b["m50"].iloc[0] / a["m50"].iloc[0])
    assert single.low < 3 < single.high
    assert pooled.low < 3 < pooled.high
    assert pooled.high / pooled.low < single.high / single.low


def test_settings_that_share_signals_do_not_narrow_a_pooled_ratio():
    probes = Simulated(probit(400, 0.1)).grid(0, BUDGETS, 20)
    rows = [r for snr in (10, 20, 30) for r in rows_of(probes, snr_db=snr)]
    table = csbench.thresholds(to_frame(rows))
    pooled, ratios = pooled_ratio(by_setting(table), by_setting(table))
    assert pooled == pytest.approx(ratios[0])
