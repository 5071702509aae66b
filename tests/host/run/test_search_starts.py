"""Searches that start from another search."""

import pytest

import csbench
from csbench._stats.search import Search, Start, transition_of
from tests.host.helpers import assert_same_rows, method, run, write_suite
from tests.host.stats.simulated import Simulated, probit

GRID = 'n = 200\nk = [2, 6, 12]\nm = "search"'
TOP = "search = { warm_start = true, precision = 0.2, max_trials = 60 }"


def test_started_searches_skip_the_climb_and_are_the_same_when_narrowed(tmp_path):
    check = method("B", '"twin"', extra='search = { twin = "A", plateau = false }')
    suite = write_suite(tmp_path, method("A"), check, top=TOP, grid=GRID)
    whole = run(suite, jobs=2)
    lowest = whole.groupby(["method", "k"])["m_budget"].min()
    assert lowest["A", 2] == 2
    assert lowest["A", 12] > 24
    assert lowest["B", 2] > 4
    for label in "AB":
        own = whole[(whole["method"] == label) & (whole["k"] == 12)].reset_index(drop=True)
        assert_same_rows(run(suite, only=[label], where={"k": 12}), own)


def test_a_check_that_agrees_with_its_twin_stops_early_and_shares_its_threshold(tmp_path):
    checking = 'search = { twin = "A" }'
    methods = [method("A"), method("Same", '"twin"', extra=checking)]
    methods.append(method("Other", '"peeker"', extra=checking))
    suite = write_suite(tmp_path, *methods, grid='n = 200\nk = 6\nm = "search"')
    trials = run(suite, jobs=2)
    found = csbench.thresholds(trials).set_index("method")
    ends = ["m50", "m50_low", "m50_high"]
    assert 20 <= found.loc["Same", "trials"] < found.loc["A", "trials"] / 2
    assert found.loc["Same", ends].tolist() == found.loc["A", ends].tolist()
    assert found.loc["Same", "note"] == "same as its twin"
    assert "twin" not in found.loc["Other", "note"]
    assert found.loc["Other", "m50_high"] < found.loc["A", "m50_low"]

    differing = trials.copy()
    first = differing.index[differing["method"] == "Same"][0]
    differing.loc[first, "success"] = 1 - differing.loc[first, "success"]
    for unshared in (differing, trials[trials["method"] == "Same"], trials[trials["trial"] < 3]):
        assert not csbench.thresholds(unshared)["note"].str.contains("twin").any()


@pytest.mark.parametrize("start", [60, 500, 30_000])
def test_a_start_that_is_far_off_costs_trials_and_not_the_answer(start):
    method = Simulated(probit(500, 0.04), times_out_from=5000)
    m50 = transition_of(method.search(0, Search(), start=Start(start))).threshold(0.5)
    assert m50.value == pytest.approx(500, rel=0.05)


def test_a_twin_must_come_earlier_in_the_suite(tmp_path):
    suite = write_suite(tmp_path, method("A", extra='search = { twin = "B" }'), grid=GRID)
    with pytest.raises(csbench.InputError, match='search: twin: unknown earlier label "B"'):
        run(suite)
