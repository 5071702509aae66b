"""``csbench.report``, from a script and from a notebook."""

import base64
import json
import re
from xml.etree import ElementTree

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from PIL import Image

import csbench
from csbench._store import folder
from tests.host.report.made_up import HOSTILE, Method, results, three_methods, with_examples
from tests.host.report.reading import THREE_CLAIMS, with_claims

GRID = {"n": [1000], "k": [10], "m": [20, 40, 60, 90]}


@pytest.fixture
def stored(tmp_path):
    run = with_examples(with_claims(three_methods(grid=GRID), THREE_CLAIMS[0]), (8,))
    folder.write(tmp_path / "run", run)
    return tmp_path / "run"


def test_the_ranking_holds_the_thresholds(stored):
    ranking = csbench.report(stored).ranking
    assert ranking[["method", "rank"]].to_numpy().tolist() == [["Ties", 1], ["L1", 2], ["OMP", 3]]
    expected = csbench.thresholds(csbench.load(stored)).set_index("method").loc[ranking["method"]]
    for end in ("", "_low", "_high"):
        assert ranking[f"score{end}"].tolist() == expected[f"m50{end}"].tolist()


def test_a_table_gives_the_report_of_its_folder(stored, tmp_path):
    trials, whole = csbench.load(stored), csbench.report(str(stored))
    trials.to_parquet(tmp_path / "mine.parquet")
    overlapping = pd.concat([trials[trials["trial"] < 15], trials[trials["trial"] >= 10]])
    saved = pd.read_parquet(tmp_path / "mine.parquet")
    for table in (trials, saved, overlapping, trials.assign(mine="note")):
        report = csbench.report(table)
        pd.testing.assert_frame_equal(report.ranking, whole.ranking)
        assert (report.findings, report.warnings) == (whole.findings, whole.warnings)
    assert any(name.startswith("curves") for name in csbench.report(trials).charts)


def test_a_filtered_table_is_reported_with_a_warning(stored):
    trials = csbench.load(stored)
    report = csbench.report(trials[trials["method"] != "L1"])
    assert report.ranking["method"].tolist() == ["Ties", "OMP"]
    assert "lacks 80 trials" in report.warnings[0]
    assert csbench.report(trials.iloc[:0]).ranking.empty


def test_tables_and_folders_merge(stored, tmp_path):
    folder.write(tmp_path / "mine", results([Method("Mine", 2.5)], GRID))
    mine = csbench.load(tmp_path / "mine")
    for runs in ([mine, stored], [[csbench.load(stored), mine]]):
        assert set(csbench.report(*runs).ranking["method"]) == {"Mine", "L1", "Ties", "OMP"}
    with pytest.raises(csbench.InputError, match=r"report\(one, two\)"):
        csbench.report(pd.concat([mine, csbench.load(stored)]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda trials: trials.drop(columns="success"), 'lost its column "success"'),
        (lambda trials: trials.replace({"method": {"L1": "LP"}}), 'no method "LP"'),
        (csbench.summarize, "which run it is from"),
        (lambda trials: trials["m"], "got Series"),
        (lambda trials: [], "needs a results folder"),
    ],
)
def test_what_is_not_a_run_is_refused(stored, spoil, message):
    with pytest.raises(csbench.InputError, match=message):
        csbench.report(spoil(csbench.load(stored)))


def test_save_picks_the_format_and_spares_other_files(stored, tmp_path):
    report = csbench.report(stored)
    report.save(tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["findings"] == report.findings
    (tmp_path / "notes.md").write_text("mine")
    for name, message in [("notes.md", "did not write"), ("r.pdf", "charts")]:
        with pytest.raises(csbench.InputError, match=message):
            report.save(tmp_path / name)


def test_a_chart_for_a_paper_has_no_title_in_it(stored, tmp_path):
    chart = next(iter(csbench.report(stored).charts.values()))
    for ending in ("svg", "png", "pdf") * 2:
        chart.save(tmp_path / f"chart.{ending}")
    texts = set(ElementTree.parse(tmp_path / "chart.svg").getroot().itertext())
    assert {"Success rate", "Measurements M"} <= texts
    assert chart.title == "Success rate against measurements"
    assert not texts & {chart.title, chart.caption}
    with Image.open(tmp_path / "chart.png") as image:
        assert image.width > 1000


def test_labels_stay_text_in_a_notebook(tmp_path):
    folder.write(tmp_path, results([Method(label) for label in HOSTILE], GRID, trials=3))
    shown = csbench.report(tmp_path)._repr_html_()
    assert "<script" not in shown
    assert shown.count("<img") == 1


def test_a_notebook_shows_a_report_and_reads_its_ranking(tmp_path):
    cells = [
        "import csbench\n"
        "trials = csbench.run('quick', only='OMP', where={'k': 10}, trials=2, jobs=1)\n"
        "report = csbench.report(trials)",
        "report",
        "type(report.ranking).__name__, report.ranking['method'].tolist()",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    (shown,), (read,) = (cell.outputs for cell in notebook.cells[1:])
    assert read.data["text/plain"] == "('DataFrame', ['OMP'])"
    page = shown.data["text/html"]
    assert "<table" in page
    assert "<script" not in page
    (picture,) = re.findall(r'(?:src|href)="([^"]*)"', page)
    svg = base64.b64decode(picture.removeprefix("data:image/svg+xml;base64,"))
    assert "Success rate" in ElementTree.fromstring(svg).itertext()
