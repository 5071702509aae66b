"""Added methods among published results."""

import shutil

import pyarrow.parquet as pq
import pytest

import csbench
from csbench._store import folder
from tests.host.helpers import TOY, cli, method, run, stored_count, write_suite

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
    published = folder.read_record(out).published
    assert (published.methods, published.reference, published.reference_changed) == (
        ["A", "B"],
        "A",
        0,
    )
    assert stored_count(out) == len(copy) + published.reference_trials <= len(copy) + 8
    assert published.clock_ratio > 0
    assert set(csbench.report(out).ranking["method"]) == {"A", "B", "Copy"}


def test_only_narrows_the_published_methods_on_the_command_line(suite, tmp_path):
    words = ["--published", "--plugin", TOY, "--add", "twin", "--only", "B", "--jobs", 1]
    done = cli("run", suite, *words, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert set(csbench.load(tmp_path / "results/my")["method"]) == {"B", "twin on toy"}


def test_other_signals_are_refused_before_any_trial(suite, tmp_path):
    path = suite.parent / "published/my/trials.parquet"
    table = pq.read_table(path)
    place = table.column_names.index("signal_digest")
    pq.write_table(table.set_column(place, "signal_digest", table["key"]), path)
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
