import math

import numpy as np
import pytest
from scipy import stats

from csbench._stats import paired
from csbench._stats.paired import CANNOT_TELL, head_to_head
from csbench._store.folder import to_frame
from tests.host.stats.simulated import Simulated, logistic, probit, row, rows_of


def table_of(both, only_a, only_b, neither, budgets=(400,)):
    outcomes = [(1, 1)] * both + [(1, 0)] * only_a + [(0, 1)] * only_b + [(0, 0)] * neither
    return to_frame(
        row(label, trial, success=float(success), m_budget=m)
        for m in budgets
        for trial, pair in enumerate(outcomes)
        for label, success in zip("AB", pair, strict=True)
    )


def by_quantity(trials, *metrics):
    return head_to_head(trials, *metrics).set_index("quantity")


@pytest.mark.parametrize("counts", [(10, 12, 2, 6), (0, 3, 9, 0), (50, 0, 7, 1)])
def test_success_is_tested_by_exact_mcnemar(counts):
    result = by_quantity(table_of(*counts)).loc["success"]
    assert result["p"] == pytest.approx(stats.binomtest(counts[1], sum(counts[1:3])).pvalue)
    assert result["value"] == pytest.approx((counts[1] - counts[2]) / sum(counts))
    assert result["low"] < result["value"] < result["high"]


def test_a_signal_that_many_cells_share_votes_once():
    result = by_quantity(table_of(10, 3, 0, 7, budgets=range(100, 2000, 100))).loc["success"]
    assert (result["units"], result["p"], result["verdict"]) == (20, 0.25, CANNOT_TELL)


def test_the_effect_is_the_difference_of_the_rates_when_signals_are_used_unevenly():
    a, b = np.array([1.0, 1, 1, 0]), np.array([0.0, 0, 0, 1])
    contrast = paired.mean_difference(a, b, np.array([0, 0, 0, 1]))
    assert contrast.effect.value == pytest.approx(0.75 - 0.25)
    assert (contrast.higher, contrast.lower) == (1, 1)


def test_the_interval_covers_the_difference_when_signals_are_used_unevenly():
    # The trials of a signal all come out alike, and A leads only on the signals that are reused.
    signals = np.repeat(np.arange(100), [8] * 30 + [1] * 70)
    chance = np.where(np.arange(100) < 30, 0.8, 0.4)
    truth = chance[signals].mean() - 0.4
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        a, b = ((rng.random(100) < p)[signals].astype(float) for p in (chance, 0.4))
        effect = paired.mean_difference(a, b, signals).effect
        covered += effect.low <= truth <= effect.high
    assert covered >= 920  # 950 less four standard errors


def test_the_verdict_is_corrected_for_the_number_of_comparisons():
    result = by_quantity(table_of(10, 0, 6, 4)).loc["success"]
    assert result["p"] < 0.05 < result["p_adjusted"]
    assert result["winner"] == ""
    assert by_quantity(table_of(10, 0, 9, 1)).loc["success", "verdict"] == "B is better"


def test_the_interval_for_time_agrees_with_scipy():
    a, b = np.random.default_rng(0).lognormal([[1], [0]], 0.3, (2, 25))
    rows = [row(label, t, decode_s=x[t]) for label, x in (("A", a), ("B", b)) for t in range(25)]
    result = by_quantity(to_frame(rows)).loc["decode_s"]
    expected = (np.median(a / b), *stats.quantile_test(a / b).confidence_interval())
    assert result[["value", "low", "high"]].tolist() == pytest.approx(expected)
    assert result["winner"] == "B"


def test_a_steady_few_percent_in_time_is_no_win():
    rows = [row(m, t, decode_s=s) for m, s in (("A", 1.0), ("B", 1.04)) for t in range(100)]
    assert by_quantity(to_frame(rows)).loc["decode_s", "verdict"] == CANNOT_TELL


def test_a_method_that_mostly_times_out_loses_on_time():
    rows = [row("A", t, decode_s=5.0) for t in range(30)]
    rows += [row("B", t, decode_s=0.1) for t in range(4)]
    rows += [row("B", t, decode_s=np.nan, status="timeout") for t in range(4, 30)]
    result = by_quantity(to_frame(rows)).loc["decode_s"]
    assert (result["winner"], result["value"]) == ("A", 0)


@pytest.mark.parametrize(
    ("a", "b", "winner"), [(1e-15, 1e-9, ""), (0.1, 0.2, "A"), (-3.0, -5.0, "B")]
)
def test_errors_are_compared_above_rounding(a, b, winner):
    rows = [row(m, t, relative_l2=e) for m, e in (("A", a), ("B", b)) for t in range(20)]
    assert by_quantity(to_frame(rows), ["relative_l2"]).loc["relative_l2", "winner"] == winner


def test_searches_are_compared_by_threshold_and_by_time_at_their_own():
    rows = []
    for label, m50 in (("A", 400), ("B", 600), ("Never", math.inf)):
        for probe in Simulated(probit(m50, 0.08)).search(0):
            rows += rows_of([probe], label, decode_s=(probe.m or 0) ** 2.0)
    result = head_to_head(to_frame(rows)).set_index(["a", "b", "quantity"])
    assert result["winner"].to_dict() == {
        ("A", "B", "m50"): "A",
        ("A", "B", "decode_s"): "A",
        ("A", "Never", "m50"): "A",
        ("B", "Never", "m50"): "B",
    }
    assert result["low"].iloc[0] < 2 / 3 < result["high"].iloc[0]


def test_methods_that_share_nothing_have_no_row():
    assert head_to_head(to_frame([row("A", k=5), row("B", k=6)])).empty
    assert head_to_head(to_frame([row("A")])).empty


def test_a_short_grid_is_not_taken_for_a_search():
    assert not paired.searched(table_of(1, 1, 0, 0, budgets=(1, 2, 3, 4)).query("method == 'A'"))


@pytest.mark.parametrize("design", ["grid", "search"])
def test_two_copies_of_one_method_are_seldom_called_different(design):
    # Each copy has its own luck with each signal at every budget: the worst case for pooling.
    method, repeats, different = Simulated(logistic(400, 0.04), shared=1.0), 60, 0
    rng = np.random.default_rng(0)
    for repeat in range(repeats):
        rows = []
        for seed, label in enumerate("AB", 2 * repeat):
            on_grid = design == "grid"
            probes = method.grid(seed, range(380, 421, 10), 20) if on_grid else method.search(seed)
            rows += [r | {"decode_s": rng.lognormal(0, 0.3)} for r in rows_of(probes, label)]
        different += (head_to_head(to_frame(rows))["winner"] != "").any()
    assert different <= 0.05 * repeats
