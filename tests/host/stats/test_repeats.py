import numpy as np
import pandas as pd
import pytest

from csbench._stats import repeats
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
    assert len(repeats.distinct(copies(format_1=True, snr_db=[30]).trials)) == 40
    assert len(repeats.distinct(copies(format_1=True).trials.assign(design="gaussian"))) == 40


def test_signals_that_share_an_input_are_one_unit():
    trials = pd.DataFrame({"signal_id": list("abbccde"), "input_id": [*"xxyyz", "", ""]})
    np.testing.assert_array_equal(repeats.units(trials), [0, 0, 0, 0, 0, 1, 2])
