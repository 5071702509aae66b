import json
import time
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LassoLars

import csbench
from csbench._store import folder
from tests.host.helpers import assert_same_rows, method, run, stored_count, write_suite


def trained_decoder():
    class Trained(csbench.Decoder):
        name = "trained"
        diary: str
        seconds: float = 0.0

        def prepare(self, A):
            time.sleep(self.seconds)
            with Path(self.diary).open("a") as diary:
                diary.write("x")
            self._inverse = np.linalg.pinv(A.to_matrix())

        def solve(self, A, y, prior):
            return self._inverse @ y

    return Trained


def test_training_is_on_its_own_clock_and_runs_once_for_a_fixed_matrix(tmp_path):
    np.save(tmp_path / "A.npy", np.random.default_rng(0).standard_normal((6, 6)))
    diary = tmp_path / "diary"
    suite = {"trials": 3, "timeout": 1.9, "grid": {"n": 6, "k": [1, 2]}}
    decoder = trained_decoder()(diary=str(diary), seconds=1)
    suite["method"] = [{"design": {"name": "file", "path": tmp_path / "A.npy"}, "decoder": decoder}]
    trials = run(suite)
    assert diary.read_text() == "x"
    assert set(trials["success"]) == {1}
    assert (trials["prepare_s"] >= 1).all()
    assert (trials["decode_s"] < trials["prepare_s"] / 2).all()


def test_each_new_matrix_is_prepared_for_and_the_decoder_itself_stays_as_it_was(tmp_path):
    decoder = trained_decoder()(diary=str(tmp_path / "diary"))
    for scale in (1, 1, 2):
        assert decoder.decode(scale * np.eye(2), [2, 0]).values.tolist() == [2 / scale]
    assert (tmp_path / "diary").read_text() == "xx"
    assert not hasattr(decoder, "_inverse")


def test_a_class_may_use_the_name_prepare_for_something_of_its_own():
    class Helper(csbench.Decoder):
        name = "helper"

        def prepare(self, matrix):
            return matrix.T

        def solve(self, A, y, prior):
            return self.prepare(A.to_matrix()) @ y

    class TwoArguments(Helper):
        def prepare(self, matrix, other=None, *, also):
            raise AssertionError

        def solve(self, A, y, prior):
            return y

    assert Helper().decode(np.eye(2), [1, 2]).values.tolist() == [1, 2]
    assert TwoArguments().decode(np.eye(2), [1, 2]).values.tolist() == [1, 2]


def test_prepare_says_where_to_keep_its_result():
    class Forgetful(csbench.Decoder):
        name = "forgetful"

        def prepare(self, A):
            self.inverse = 1

        def solve(self, A, y, prior): ...

    with pytest.raises(csbench.InputError, match=r"self\._inverse"):
        Forgetful().decode(np.eye(2), [1, 2])


def test_a_tuned_estimator_does_as_well_as_its_best_fixed_value():
    alphas = [1e-6, 1e-4, 1e-3, 1e-2]
    shared = {"design": "gaussian", "decoder": LassoLars()}
    suite = {
        "trials": 30,
        "show": ["relative_l2"],
        "grid": {"n": 100, "k": 4, "m": 40, "snr_db": [10, 50]},
        "method": [
            {"label": "Tuned", **shared, "tune": {"decoder.alpha": alphas}},
            {"label": "Fixed", **shared, "grid": {"decoder.alpha": alphas}},
        ],
    }
    trials = run(suite)
    assert trials.loc[trials["method"] == "Tuned", "tuned"].nunique() == 2
    for _, rows in csbench.summarize(trials).groupby("snr_db"):
        tuned = rows[rows["method"] == "Tuned"].iloc[0]
        best = rows.loc[rows["method"] == "Fixed", "relative_l2"].min()
        assert tuned["relative_l2_low"] <= best <= tuned["relative_l2_high"]


def test_tuning_never_sees_the_comparisons_signals_and_resumes(tmp_path):
    out = tmp_path / "out"
    tuned = method("A", extra='tune = { "design.complex_rows" = [true, false], decoder.delay = 0 }')
    searched = method("B", extra='grid = { m = "search" }\ntune = { design.scale = [1e-320, 1] }')
    top = "trials = 3\nsearch.max_trials = 30"
    suite = write_suite(tmp_path, tuned, searched, top=top, grid="n = 400\nk = 6\nm = [8, 60]")
    trials = run(suite, out)
    entries = map(json.loads, filter(None, (out / "journal.jsonl").read_text().splitlines()))
    journal = {entry["key"]: entry["outcome"] for entry in entries if "key" in entry}
    seen = {row["signal_digest"] for key, row in journal.items() if key not in set(trials["key"])}
    assert len(seen) >= 3
    assert seen.isdisjoint(trials["signal_digest"])
    first, second = folder.read_record(out).suite.experiments[0].methods
    assert first.tune == {"design.complex_rows": [True, False], "decoder.delay": [0]}
    assert [(choice.setting, choice.trials) for choice in first.choices] == [
        ({"n": 400, "k": 6}, 12)
    ]
    assert second.choices[0].values == {"design.scale": 1}

    stored = stored_count(out)
    narrowed = run(suite, out, only=["A"], where={"m_budget": 60, "trial": 1})
    assert stored_count(out) == stored
    assert_same_rows(narrowed, trials[trials["key"] == narrowed["key"][0]].reset_index(drop=True))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("tune = { delay = [1, 2] }", 'as "decoder.delay"'),
        ("tune = { decoder.dalay = [1, 2] }", 'Did you mean "delay"'),
        ("tune = { decoder.delay = [] }", "empty list"),
        ("tune = { decoder.delay = [1, 'x'] }", "tune: .*delay"),
        ("tune = { decoder.delay = 1 }\ngrid = { decoder.delay = 2 }", "sweep it or tune it"),
    ],
)
def test_a_wrong_tune_table_is_refused(tmp_path, extra, message):
    with pytest.raises(csbench.InputError, match=message):
        run(write_suite(tmp_path, method("A", extra=extra)))
