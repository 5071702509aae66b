import numpy as np
import pandas as pd
import pytest

import csbench
from csbench._stats import repeats
from csbench._stats.paired import head_to_head
from tests.host.report.made_up import Method, results


def copies(methods=None, budgets=(60,), *, format_1=False, **grid):
    """A run in which the twenty trials of each cell are one and the same."""
    methods = methods or [Method("Good", 2), Method("Bad", 50, seconds=1.0)]
    run = results(methods, {"n": [1000], "k": [10], "m": list(budgets), **grid})
    trials = run.trials
    outcome = ["success", "relative_l2"]
    trials[outcome] = trials.groupby(["method", "m_budget"])[outcome].transform("first")
    if format_1:
        run.trials = trials.drop(columns="input_id", errors="ignore")
        run.trials[["signal", "design"]] = "file"
    else:
        trials["input_id"] = "input " + trials["m_budget"].astype(str)
    return run


@pytest.mark.parametrize("format_1", [False, True])
def test_identical_trials_leave_the_first_with_their_median_time(format_1):
    trials = copies(format_1=format_1).trials.sample(frac=1, random_state=0)
    kept = repeats.distinct(trials).set_index("method").sort_index()
    assert kept["trial"].tolist() == [0, 0]
    assert kept["decode_s"].tolist() == trials.groupby("method")["decode_s"].median().tolist()


def test_trials_whose_input_is_unknown_or_noisy_all_count():
    assert len(repeats.distinct(copies().trials.assign(input_id=""))) == 40
    assert (
        len(repeats.distinct(copies(format_1=True, snr_db=[30]).trials.assign(noise_rms=0.1))) == 40
    )
    assert len(repeats.distinct(copies(format_1=True).trials.assign(design="gaussian"))) == 40


def test_signals_that_share_an_input_are_one_unit():
    trials = pd.DataFrame({"signal_id": list("abbccde"), "input_id": [*"xxyyz", "", ""]})
    np.testing.assert_array_equal(repeats.units(trials), [0, 0, 0, 0, 0, 1, 2])


@pytest.mark.parametrize("format_1", [False, True])
def test_twenty_copies_give_the_interval_of_one_trial_and_no_winner(format_1):
    trials = copies(format_1=format_1).trials
    summary, once = csbench.summarize(trials), csbench.summarize(trials[trials["trial"] == 0])
    assert summary[["trials", "ok", "observations"]].to_numpy().tolist() == [[20, 20, 1]] * 2
    ends = ["success_low", "success_high", "relative_l2_high", "decode_s_high"]
    pd.testing.assert_frame_equal(summary[ends], once[ends])
    tests = head_to_head(trials)
    assert tests[["units", "p", "winner"]].to_numpy().tolist() == [[1, 1, ""]] * 2


def test_copies_do_not_narrow_a_threshold():
    trials = copies([Method("A")], budgets=(30, 40, 60, 80)).trials
    ends = ["m50", "m50_low", "m50_high", "note"]
    once = csbench.thresholds(trials[trials["trial"] == 0])
    pd.testing.assert_frame_equal(csbench.thresholds(trials)[ends], once[ends])
