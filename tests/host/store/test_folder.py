import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import csbench
from csbench._store import folder
from csbench._store.journal import Journal
from csbench._store.rows import COLUMNS, STANDARD_METRICS
from tests.host.helpers import cli, run, write_suite

#: Each was written by the release that brought its format, and is never regenerated.
FORMAT_1, FORMAT_2, FORMAT_3 = (Path(__file__).with_name(f"format-{n}") for n in (1, 2, 3))


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "stored"))


def test_a_folder_of_format_1_opens_whole(stored):
    results = folder.read(stored)
    trials = results.trials
    assert {*COLUMNS, *STANDARD_METRICS, "decoder.delay"} <= set(trials.columns)
    assert trials["status"].value_counts().to_dict() == {"ok": 16, "infeasible": 8}
    assert [method.label for method in results.record.suite.experiments[0].methods] == ["A", "B"]
    assert {picture.shape for picture in results.examples.values()} == {(40,)}
    assert csbench.summarize(trials)["trials"].sum() == 24


def test_a_folder_of_format_2_opens_whole():
    results = folder.read(FORMAT_2)
    trials = results.trials
    assert trials["status"].value_counts().to_dict() == {"ok": 8, "infeasible": 4}
    assert set(trials["tuned"]) == {"", '{"decoder.delay": 0}'}
    assert trials["m_limit"].notna().all()
    assert results.record.suite.experiments[0].methods[1].tune == {"decoder.delay": [0, 0.001]}
    assert {picture.shape for picture in results.examples.values()} == {(40,)}
    assert csbench.report(FORMAT_2).ranking["tuned"].sum() == 1


def test_a_folder_of_format_3_opens_whole_and_withdrawn_trials_stay_so():
    trials, journal = csbench.load(FORMAT_3), FORMAT_3 / "journal.jsonl"
    assert {*COLUMNS, *STANDARD_METRICS} <= set(trials.columns)
    assert trials["max_error"].tolist() == [2, 2]
    # Three trials were withdrawn, and two of them then ran again.
    assert journal.read_text().count('"outcome"') == 5
    assert Journal(journal).outcomes.keys() == set(trials["key"])


def test_a_folder_of_release_0_3_0_opens_whole_and_runs_again(tmp_path):
    stored = FORMAT_3.with_name("format-3-whole")
    results = folder.read(stored)
    (experiment,) = results.record.suite.experiments
    assert ([each.name for each in experiment.channels], experiment.featured) == (
        ["outliers"],
        ["OMP", "L1"],
    )
    assert {picture.shape for picture in results.examples.values()} == {(40,)}
    report = csbench.report(stored)
    assert set(report.curves["method"]) == {"L1", "OMP", "halves"}
    again = csbench.run(stored, tmp_path / "again", run_stored_code=True, jobs=1)
    assert again["relative_l2"].tolist() == pytest.approx(results.trials["relative_l2"], abs=1e-6)


def test_a_report_is_rebuilt_without_the_plugins_that_made_the_rows(stored):
    done = cli("report", stored)
    assert done.returncode == 0, done.stderr
    assert "Stored in format 1" in (stored / "report.html").read_text("utf-8")


def test_its_suite_still_draws_the_same_signals_and_matrices(stored, tmp_path):
    results = folder.read(stored)
    (tmp_path / "my.toml").write_text(results.record.suite.text)
    again = run(tmp_path / "my.toml", stored)
    for column in ("signal_id", "m", "status", "success"):
        assert again[column].equals(results.trials[column])
    assert again["relative_l2"].to_numpy() == pytest.approx(
        results.trials["relative_l2"].to_numpy(), nan_ok=True
    )


def make_newer(stored, name):
    path = stored / name
    if name == "run.json":
        path.write_text(json.dumps({"format": 99, "all": "different"}))
    elif name == "journal.jsonl":
        path.write_text('{"format":99}\n')
    else:
        pq.write_table(pq.read_table(path).replace_schema_metadata({"csbench_format": "99"}), path)


@pytest.mark.parametrize("name", ["run.json", "trials.parquet"])
def test_a_newer_format_is_refused_by_name(stored, name):
    make_newer(stored, name)
    with pytest.raises(csbench.InputError, match=f"{name}: results format 99 is newer"):
        csbench.load(stored)


@pytest.mark.parametrize("name", ["run.json", "journal.jsonl"])
def test_a_run_leaves_a_newer_folder_as_it_is(stored, tmp_path, name):
    make_newer(stored, name)
    before = (stored / "trials.parquet").read_bytes()
    with pytest.raises(csbench.InputError, match="format 99"):
        run(write_suite(tmp_path), stored)
    assert (stored / "trials.parquet").read_bytes() == before


@pytest.mark.parametrize("name", ["run.json", "trials.parquet", "examples.npz"])
def test_a_damaged_file_is_named(stored, name):
    (stored / name).write_bytes((stored / name).read_bytes()[:99])
    with pytest.raises(csbench.InputError, match=f"{name}: cannot be read"):
        csbench.load(stored)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(csbench.InputError, match="there is no such folder"):
        csbench.load(tmp_path / "nowhere")
