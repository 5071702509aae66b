import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import csbench
from csbench._store.folder import to_frame
from tests.host.stats.simulated import results_of, row

TIMED_OUT = {"status": "timeout", "success": 0.0, "relative_l2": np.nan, "decode_s": np.nan}


def test_each_method_and_cell_has_a_row_with_wilson_intervals():
    rows = [
        row(method, trial, m_budget=m, m=m - 1, success=float(trial < m / 40), theory_success=0.5)
        for method in "BA"
        for m in (400, 200)
        for trial in range(20)
    ]
    summary = csbench.summarize(to_frame(rows))
    assert summary[["method", "m_budget", "m", "trials", "success"]].to_numpy().tolist() == [
        [method, m, m - 1, 20, m / 800] for method in "BA" for m in (200, 400)
    ]
    expected = stats.binomtest(5, 20).proportion_ci(method="wilson")
    assert summary.loc[0, ["success_low", "success_high"]].tolist() == pytest.approx(expected)
    assert (summary["theory_success"] == 0.5).all()


def test_unset_settings_and_swept_options_make_cells_of_their_own():
    rows = [
        row(m_budget=None),
        row(m_budget=None, snr_db=10),
        row(**{"decoder.mode": "x"}),
        row(**{"decoder.mode": "y"}),
        row(),
    ]
    assert csbench.summarize(to_frame(rows))["trials"].tolist() == [1] * 5


@pytest.mark.parametrize(("lost", "median"), [(3, 6.0), (6, math.inf)])
def test_time_outs_make_a_method_slower_and_worse_and_never_faster(lost, median):
    rows = [row(trial=t, decode_s=t + 1.0, relative_l2=t + 1.0) for t in range(11 - lost)]
    rows += [row(trial=20 + t, **TIMED_OUT) for t in range(lost)]
    cell = csbench.summarize(to_frame(rows)).iloc[0]
    assert cell["decode_s"] == cell["relative_l2"] == median
    assert cell["decode_s_high"] == math.inf
    assert (cell["ok"], cell["timeout"], cell["crashed"]) == (11 - lost, lost, 0)


def test_a_declared_metric_has_its_own_kind_and_worst_value():
    trials = to_frame([row(psnr=30.0, share=0.5), row(**TIMED_OUT), row(**TIMED_OUT)])
    trials.attrs["metrics"] = {
        "psnr": {"kind": "value", "better": "higher"},
        "share": {"kind": "fraction", "better": "lower"},
    }
    cell = csbench.summarize(trials).iloc[0]
    assert (cell["psnr"], cell["share"]) == (-math.inf, pytest.approx(2.5 / 3))


def test_undeclared_metrics_are_read_from_their_values():
    rows = [row(trial=t, hit=float(t == 0), miss=t**2 + 0.5) for t in range(5)]
    cell = csbench.summarize(to_frame(rows)).iloc[0]
    assert (cell["hit"], cell["miss"]) == (0.2, 4.5)


def test_a_metric_of_another_experiment_is_missing_and_not_worst():
    rows = [row(experiment="a", extra=2.5), row(experiment="b")]
    extra = csbench.summarize(results_of(rows).trials)["extra"]
    assert extra.tolist() == pytest.approx([2.5, np.nan], nan_ok=True)


@pytest.mark.parametrize("function", [csbench.summarize, csbench.thresholds])
def test_no_trials_give_no_rows_and_other_things_are_refused(function):
    assert function(to_frame([row()]).iloc[:0]).empty
    with pytest.raises(csbench.InputError, match=r"csbench\.load"):
        function("results/quick")
    with pytest.raises(csbench.InputError, match='no column "method"'):
        function(pd.DataFrame({"x": [1]}))
