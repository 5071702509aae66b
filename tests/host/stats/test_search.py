import math
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csbench
from csbench._stats.search import Probe, Search, next_probes, transition_of
from tests.host.stats.simulated import K, N, Simulated, coupons, frame_of, logistic, probit


def result_of(probes):
    return csbench.thresholds(frame_of(probes)).iloc[0]


def prime_square(budget):
    return max(q * q for q in (7, 11, 13, 17, 23, 31, 43, 61, 89, 127) if q * q <= budget)


@pytest.mark.parametrize(
    "make",
    [
        lambda m50: Simulated(probit(m50, 0.04)),
        lambda m50: Simulated(coupons(m50, 100)),
        lambda m50: Simulated(logistic(m50, 0.05), shared=1.0),
    ],
    ids=["sharp", "skewed", "signal decides"],
)
def test_search_reaches_its_precision_and_covers_the_truth(make):
    # Of 60 intervals at 95%, fewer than 52 cover with a chance of 0.3%.
    covered = 0
    for seed, truth in enumerate(np.geomspace(300, 1200, 60)):
        m50 = transition_of(make(truth).search(seed)).threshold(0.5)
        assert m50.high / m50.low <= 1.05**2
        covered += m50.low <= truth <= m50.high
    assert covered >= 52


def test_a_sharp_transition_costs_few_trials_and_is_not_overshot_far():
    searches = [Simulated(probit(m50, 0.03)).search(m50) for m50 in range(400, 800, 20)]
    assert np.mean([len(probes) for probes in searches]) < 80
    for m50, probes in zip(range(400, 800, 20), searches, strict=True):
        assert max(probe.m_budget for probe in probes) < 1.8 * m50
        assert math.isfinite(transition_of(probes).threshold(0.9).high)


def test_m90_can_be_asked_for_too():
    settings = Search(precision_m90=0.05, max_trials=3000)
    m90 = transition_of(Simulated(probit(500, 0.1)).search(0, settings)).threshold(0.9)
    assert m90.high / m90.low <= 1.05**2
    assert m90.low < 564 < m90.high


def test_methods_meet_on_the_same_budgets():
    first, second = (
        {probe.m_budget for probe in Simulated(probit(m50, 0.05)).search(m50)} for m50 in (500, 520)
    )
    ladder = {round(K * 2 ** (rung / 16)) for rung in range(200)}
    assert first | second <= ladder


def test_a_method_that_never_succeeds_is_followed_to_the_largest_budget():
    probes = Simulated(lambda m: 0).search(0, Search(max_m=3000))
    result = result_of(probes)
    assert (result["note"], result["m50_low"]) == ("never", 3000)
    assert len(probes) < 40


def test_a_method_that_succeeds_at_its_smallest_size_needs_that_size():
    result = result_of(Simulated(lambda m: 1, smallest=333).search(0))
    assert result[["m50_low", "m50", "m50_high", "m90_high"]].tolist() == [333] * 4
    assert "always" in result["note"]


def test_a_threshold_below_k_is_found():
    assert result_of(Simulated(probit(20, 0.05)).search(0))["m50"] == pytest.approx(20, rel=0.06)


@pytest.mark.parametrize(("ceiling", "has_m50"), [(0.75, True), (0.25, False)])
def test_a_method_that_levels_off_is_said_to(ceiling, has_m50):
    probes = Simulated(logistic(400, 0.05, ceiling)).search(1)
    result = result_of(probes)
    assert (result["note"], math.isfinite(result["m50"])) == ("levels off", has_m50)
    assert len(probes) < Search().max_trials


def test_with_few_feasible_sizes_the_threshold_is_one_of_them():
    probes = Simulated(logistic(700, 0.05), size=prime_square, smallest=49).search(0)
    result = result_of(probes)
    assert (result["m50"], result["m50_high"], result["note"]) == (961, 961, "few feasible sizes")
    assert len(probes) < 100


def test_time_outs_end_the_climb():
    probes = Simulated(lambda m: 0, times_out_from=500).search(0)
    assert sum(probe.status == "timeout" for probe in probes) == 6


def test_a_design_with_no_feasible_budget_is_left_at_once():
    seen = [Probe(K, trial, None, False, "infeasible", None) for trial in range(2)]
    assert next_probes(Search(), N, K, seen) == []


@given(
    st.integers(1, 10**12),
    st.integers(1, 300),
    st.sampled_from([None, 1, 7, 5000]),
    st.sampled_from([1, 3, 64]),
    st.lists(st.sampled_from(["hit", "hit", "ok", "timeout", "error", "infeasible"]), min_size=1),
    st.randoms(use_true_random=True),
)
def test_any_outcomes_give_a_finite_repeatable_search(n, k, max_m, block, outcomes, random):
    settings, seen = Search(max_trials=120, max_m=max_m), []
    k = min(k, n)
    while batch := next_probes(settings, n, k, seen):
        assert batch == next_probes(settings, n, k, seen)
        for budget, trial in batch:
            assert 1 <= budget <= settings.largest_budget(n)
            assert trial == Counter(probe.m_budget for probe in seen)[budget]
            outcome = "infeasible" if budget < block else random.choice(outcomes)
            status = "ok" if outcome == "hit" else outcome
            m = budget // block * block if status in ("ok", "error") else None
            smallest = block if budget < block else None
            seen.append(Probe(budget, trial, m, outcome == "hit", status, smallest))
    assert 0 < len(seen) <= 120
    result = result_of(seen)
    for level in ("m50", "m90"):
        low, value, high = result[[f"{level}_low", level, f"{level}_high"]]
        assert low <= high
        assert math.isnan(value) or low <= value <= high


def test_reading_a_suite_needs_neither_pandas_nor_scipy():
    code = (
        "import sys, csbench._stats.search, csbench._stats.claims.claim;"
        "print({'pandas', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
