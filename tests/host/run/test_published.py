"""Added methods among published results."""

import shutil

import numpy as np
import pytest

import csbench
from csbench._api import published
from csbench._cli import main
from csbench._plugins.descriptions import published_folder
from csbench._plugins.registry import installed
from csbench._stats.claims.judge import judge
from csbench._stats.gate.changes import Gate
from csbench._stats.gate.compare import compare
from csbench._store import folder
from tests.host.helpers import TOY, method, run, stored_count, write_suite

COPY = {"label": "Copy", "design": "toy", "decoder": "twin"}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    here = tmp_path_factory.mktemp("package")
    grid = 'n = 60\nk = [2, 4]\nm = "search"'
    suite = write_suite(
        here, method("A"), method("B", '"twin"'), top="search.max_trials = 40", grid=grid
    )
    run(suite, here / "published/my")
    return here


@pytest.fixture
def suite(package, tmp_path):
    return shutil.copytree(package, tmp_path / "package") / "my.toml"


def test_a_copy_gets_the_published_outcomes_and_only_the_reference_is_rerun(suite, tmp_path):
    out = tmp_path / "out"
    trials = run(suite, out, published=True, add=[COPY], where={"k": 4})
    assert (set(trials["method"]), set(trials["k"])) == ({"A", "B", "Copy"}, {4})
    copy, original = (
        trials[trials["method"] == label][["m_budget", "trial", "signal_id", "success"]]
        for label in ("Copy", "B")
    )
    assert copy.to_numpy().tolist() == original.to_numpy().tolist()
    record = folder.read_record(out).published
    assert (record.methods, record.reference, record.reference_changed) == (["A", "B"], "A", 0)
    assert stored_count(out) == len(copy) + record.reference_trials <= len(copy) + 8
    assert record.clock_ratio > 0
    assert set(csbench.report(out).ranking["method"]) == {"A", "B", "Copy"}


def test_only_narrows_the_published_methods_on_the_command_line(suite, tmp_path):
    words = ["--published", "--plugin", TOY, "--add", "twin", "--only", "B", "--jobs", 1]
    with pytest.raises(SystemExit, match="0"):
        main(list(map(str, ["run", suite, *words, "--out", tmp_path / "out"])))
    assert set(csbench.load(tmp_path / "out")["method"]) == {"B", "twin on toy"}


def test_a_metric_that_follows_from_stored_columns_is_added_even_to_format_2(tmp_path):
    top = 'signal = "gaussian"\ntrials = 6'
    suite = write_suite(tmp_path, method("A"), top=top, grid="n = 40\nk = 3\nm = 8")
    stored = run(suite, tmp_path / "published/my")
    record = folder.read_record(tmp_path / "published/my")
    earlier = stored.drop(columns=["signal_l2_norm", "stored_curve", "trained_on"])
    folder.write(tmp_path / "published/my", folder.Results(record, earlier))
    trials = run(suite, published=True, add=[COPY], metrics=["nmse_db"])
    scores = csbench.summarize(trials).set_index("method")["nmse_db"]
    errors, energies = (stored.relative_l2 * stored.signal_l2_norm) ** 2, stored.signal_l2_norm**2
    assert scores["A"] == pytest.approx(10 * np.log10(errors.sum() / energies.sum()))
    assert scores["A"] == pytest.approx(scores["Copy"])


SHIPPED = {name: published_folder(path) for name, path in installed().all("suite").items()}


@pytest.mark.parametrize("name", [name for name, path in SHIPPED.items() if path.is_dir()])
def test_a_function_joins_one_cell_of_each_published_suite(name, tmp_path, monkeypatch):
    def nothing(A, y):
        return np.zeros(A.shape[1])

    monkeypatch.setattr(published, "_REFERENCE_TRIALS", 1)
    results = folder.read(SHIPPED[name])
    grids = {each.name: each.grid.get("m", []) for each in results.record.suite.experiments}
    stored = results.trials.query("status == 'ok' and trial == 0").dropna(subset="m_budget")
    # The quickest trial at a budget that is the experiment's, and not one method's own.
    signals = {each.name: each.signal.options for each in results.record.suite.experiments}
    real = [name for name, own in signals.items() if not (own.get("complex") or own.get("phase"))]
    stored = stored[stored["experiment"].isin(real)]  # the function does not take complex signals
    rows = (row for _, row in stored.sort_values(["n", "decode_s"]).iterrows())
    row = next(row for row in rows if {"search", row["m_budget"]} & {*grids[row["experiment"]]})
    keys = ["experiment", "n", "k", "m_budget", "snr_db", "bits", "trial"]
    where = row[keys].dropna().to_dict()
    trials = csbench.run(name, tmp_path, add=[nothing], published=True, where=where, jobs=1)
    own = trials[trials["method"] == "nothing"]
    assert set(own["status"]) == {"ok"}
    assert row["signal_id"] in set(own["signal_id"])
    assert {"nothing", row["method"]} <= set(csbench.report(tmp_path).ranking["method"])
    assert "nothing" in (tmp_path / "report.html").read_text("utf-8")


def test_an_added_method_must_fit_only_the_cells_that_run_and_takes_over_no_claim(tmp_path):
    def dense(A, y):
        return np.zeros(A.shape[1])

    claim = '[[claim]]\nstatement = "It works"\nsource = "Us"\nquantity = "success"\nat_least = 0\n'
    own = method("A", '"peeling"', '"graph-binary"', extra=claim)
    suite = write_suite(tmp_path, own, top="trials = 1", grid="n = [40, 1e9]\nk = 1\nm = 30")
    with pytest.raises(csbench.InputError, match=r'"dense" at n = 1000000000.*with --where'):
        run(suite, add=[dense])
    run(suite, tmp_path / "out", add=[dense], only=["dense"], where={"n": 40})
    assert not judge(folder.read(tmp_path / "out"))


def test_the_gate_goes_by_the_clocks_that_each_run_took_itself(suite, tmp_path):
    run(suite, tmp_path / "out", published=True, add=[COPY], where={"k": 4})

    def timed(machine, code):
        results = folder.read(tmp_path / "out")
        results.trials["decode_s"] = results.trials["decode_s"] * np.where(
            results.trials["method"] == "Copy", machine * code, 1
        )
        seconds = results.record.published.reference_seconds
        seconds.update({key: machine * value for key, value in seconds.items()})
        for worker, hardware in results.record.machines.items():
            hardware.cpu = worker.startswith("published/") * "Another"
        return results

    assert compare(timed(1, 1), timed(4, 1), Gate()).passed
    (change,) = compare(timed(4, 1), timed(1, 4), Gate()).having("regression")
    assert (change.method, change.quantity) == ("Copy", "decode_s")
    assert change.effect.value == pytest.approx(4)


EDGES = """
import os
import numpy as np
import csbench

class Edges(csbench.Signal):
    name = "edges"
    def sample(self, n, k, rng):
        # To six digits, the peak lies halfway between two values, and so do odd 128ths of it.
        x = 3.790625 * np.append(1, np.arange(1, 2 * n - 2, 2) / PARTS)
        return x * (1 + np.load(os.path.join(os.path.dirname(__file__), "error.npy")))
"""


@pytest.mark.parametrize("has_sums", [True, False], ids=["now", "format 2"])
def test_rounding_does_not_make_another_signal(tmp_path, has_sums):
    def run_with(error, out=None, **options):
        np.save(tmp_path / "error.npy", error)
        return run(suite, out, plugins=[TOY, tmp_path / "edges.py"], **options)

    (tmp_path / "edges.py").write_text(EDGES.replace("PARTS", "128" if has_sums else "100"))
    suite = write_suite(tmp_path, top='trials = 2\nsignal = "edges"')
    run_with(1e-14, tmp_path / "published/my")
    stored = folder.read(tmp_path / "published/my")
    if not has_sums:
        del stored.trials["signal_sum"]
        folder.write(tmp_path / "published/my", stored)
    error = np.random.default_rng(0).normal(0, 1e-15, 40) if has_sums else 0
    trials = run_with(error - 1e-14, published=True, add=[COPY])
    assert trials["signal_digest"].nunique() == 2
    with pytest.raises(csbench.InputError, match="does not draw the signals"):
        run_with(1e-3 * (np.arange(40) == 7), published=True, add=[COPY])


def test_other_signals_are_refused_before_any_trial(suite, tmp_path):
    stored = folder.read(suite.parent / "published/my")
    stored.trials["signal_digest"], stored.trials["signal_sum"] = stored.trials["key"], 1.0
    folder.write(suite.parent / "published/my", stored)
    with pytest.raises(csbench.InputError, match=r"does not draw the signals.*without --published"):
        run(suite, tmp_path / "out", published=True, add=[COPY])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 5}, "are for seed 0"),
        ({"metrics": ["psnr"]}, 'not scored by the metric "psnr"'),
        ({"where": {"m_budget": 9999}}, "no published trial matches"),
    ],
)
def test_a_run_that_cannot_be_paired_is_refused(suite, options, message):
    with pytest.raises(csbench.InputError, match=message):
        run(suite, published=True, add=[COPY], **options)


def test_a_suite_without_published_results_says_so(tmp_path):
    with pytest.raises(csbench.InputError, match='"my" has no published results'):
        run(write_suite(tmp_path), published=True)
