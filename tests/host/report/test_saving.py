"""A report replaces an earlier report, and nothing else."""

import pytest

from csbench._store import folder
from tests.host.report.made_up import Method, results
from tests.host.report.test_formats import report


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder.write(tmp_path / "run", results([Method("A")], {"n": [1000], "k": [10], "m": [60]}))
    (tmp_path / "run" / "journal.jsonl").write_text('{"format":2}\n')
    (tmp_path / "run" / "empty").touch()
    return tmp_path / "run"


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.mark.parametrize("name", ["journal.jsonl", "trials.parquet", "run.json", "empty"])
@pytest.mark.parametrize("link", [None, "symlink_to", "hardlink_to"])
def test_no_file_of_the_results_is_overwritten(run, name, link):
    out = run / name
    if link:
        out = run.parent / "link.md"
        getattr(out, link)(run / name)
    before = contents(run.parent)
    assert report(run, "--out", out) == 2
    assert contents(run.parent) == before


def test_a_name_that_a_run_may_need_later_is_refused(run):
    assert report(run, "--out", run / "examples.npz") == 2


@pytest.mark.parametrize("ending", ["html", "md", "json", "csv", "xml"])
def test_only_an_earlier_report_is_replaced_and_that_is_said(run, ending, capsys):
    out = run.parent / f"out.{ending}"
    out.write_text("# My own notes\n")
    assert report(run, "--out", out) == 2
    assert out.read_text() == "# My own notes\n"
    out.write_text("")  # as a temporary file begins
    for replaced in (False, True):
        assert report(run, "--out", out) == 0
        assert ("Replaced" in capsys.readouterr().err) == replaced


def test_a_users_own_page_in_the_folder_is_kept(run):
    (run / "report.html").write_text("<!doctype html><p>Mine")
    assert report(run) == 2


def test_figures_replace_only_figures(run, capsys):
    words, figures = (run, "--format", "md", "--figures", "figures"), run.parent / "figures"
    assert (report(*words), report(*words)) == (0, 0)
    assert "4 files in figures, replacing 4 earlier ones" in capsys.readouterr().err
    (figures / "success.svg").unlink()
    (figures / "ranking.tex").write_text("Mine")
    before = contents(figures)
    assert report(*words) == 2
    assert contents(figures) == before
