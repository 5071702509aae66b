"""The published results are those of the shipped suites, and the pages quote them fairly."""

import math
import re
import tomllib
from functools import cache
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import csbench
from csbench._store import folder

ROOT = Path(__file__).parents[2]
PUBLISHED = sorted((ROOT / "suites" / "published").iterdir())
REBUILD = "run python reports/build.py"
#: Each column of the headline as its signal, channels, criterion, SNR and bits.
CONDITIONS = {
    "Typical": ("uniform", ["matrix-error"], "support", 40, 12),
    "Exact, ±1": ("ternary", [], "max_error", 0, 0),
    "60 dB, ±1": ("ternary", [], "support", 60, 0),
    "20 dB, ±1": ("ternary", [], "support", 20, 0),
    "Outliers": ("uniform", ["matrix-error", "outliers"], "support", 40, 12),
}


def script(name):
    """A module of reports/."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "reports")
        return import_module(name)


@pytest.mark.parametrize("results", PUBLISHED, ids=lambda path: path.name)
def test_published_results_are_complete_and_of_the_shipped_suite(results):
    record = folder.read_record(results)
    assert record.complete
    shipped = (ROOT / "suites" / f"{results.name}.toml").read_text("utf-8")
    assert tomllib.loads(record.suite.text) == tomllib.loads(shipped), REBUILD
    assert (ROOT / "reports" / f"{results.name}.html").is_file(), REBUILD


def test_the_reports_and_the_published_results_stay_small():
    files = [*(ROOT / "reports").glob("*.*"), *(ROOT / "suites" / "published").glob("*/*")]
    assert sum(file.stat().st_size for file in files) < 30e6


def test_the_readme_stays_short():
    assert len((ROOT / "README.md").read_text("utf-8").encode()) <= 8098


def test_the_readme_and_the_guide_have_no_figure_but_the_generated_ones():
    quoted = script("quoted")
    python = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
        "requires-python"
    ]
    for page in quoted.PAGES:
        text = page.read_text("utf-8")
        assert quoted.with_current_figures(page) == text, f"{REBUILD} --no-run"
        prose = quoted.BLOCK.sub("", text)
        prose = re.sub(r"(?s:```.*?```)|`.*?`|\]\(.*?\)|(?m:^    .*)", "", prose)
        prose = prose.replace(f"Python {python.removeprefix('>=')} ", "")
        assert set(re.findall(r"\w*\d\w*", prose)) <= {"L0", "L1", "L2", "M50"}


@cache
def results_at(column):
    """Each method and its M50 under a condition, from the published trials and not the report."""
    signal, channels, criterion, snr_db, bits = CONDITIONS[column]
    found = []
    for path in PUBLISHED:
        for experiment in folder.read_record(path).suite.experiments:
            success = next(each for each in experiment.metrics if each.name == "success")
            own = experiment.signal.name, [each.name for each in experiment.channels]
            if (*own, success.options["criterion"]) != (signal, channels, criterion):
                continue
            if "search" not in experiment.grid.get("m", ()):
                continue
            trials = loaded(path).query("experiment == @experiment.name and n == 20000 and k == 20")
            noise = trials[["snr_db", "bits", "noise_std"]].fillna(0)
            trials = trials[(noise == [snr_db, bits, 0]).all(axis=1)]
            methods = {method.label: method for method in experiment.methods}
            rows = csbench.thresholds(trials).itertuples() if len(trials) else ()
            found += [(methods[row.method], row.m50) for row in rows]
    return found


loaded = cache(csbench.load)


def headline_cells():
    lines = (ROOT / "README.md").read_text("utf-8").partition("| Family |")[2].split("\n\n")[0]
    heads, _, *rows = (
        [c.strip() for c in line.strip("|").split("|")] for line in lines.split("\n")
    )
    assert heads == list(CONDITIONS)
    return {row[0]: dict(zip(heads, row[1:], strict=True)) for row in rows if len(row) > 1}


@pytest.mark.parametrize("column", CONDITIONS)
def test_no_published_result_beats_its_familys_cell_in_the_headline(column):
    family_of, cells, least = script("headline").family_of, headline_cells(), {}
    for method, m50 in results_at(column):
        least.setdefault(family_of(method).name, []).append(m50)
    assert least.keys() == cells.keys()
    for family, found in least.items():
        best, shown = pd.Series(found).min(), cells[family][column]
        if math.isnan(best):
            assert shown.startswith("over "), family
        else:
            assert float(shown.rstrip("†").replace(",", "")) == pytest.approx(best, abs=0.5), family


def test_every_variant_meets_every_condition_of_the_headline():
    same = {"l1": "l1-fast", "omp": "omp-fast", "gvamp": "vamp"}  # GVAMP is VAMP without a channel
    general = {*script("headline").L1, *script("headline").GREEDY}

    def variant(method):
        design, decoder = method.design.name, method.decoder.name
        design = "any" if decoder in general and design != "graded" else design
        return design, same.get(decoder, decoder), bool(method.decoder.options.get("informed"))

    entered = {c: {variant(method) for method, _ in results_at(c)} for c in CONDITIONS}
    every = set.union(*entered.values())
    for column, own in entered.items():
        lacking = {design for design, *_ in every - own}
        # Under noise, these refuse a signal that has no alphabet.
        excused = {"graph-random", "graph-fourier-noisy", "graph-binary-noisy"}
        assert lacking == (excused if CONDITIONS[column][0] == "uniform" else set()), column
    assert ("graded", "omp-fast", False) in every


def test_every_method_of_wiki_was_measured_for_the_digits_that_it_needs():
    (experiment,) = folder.read_record(ROOT / "suites" / "published" / "wiki").suite.experiments
    works = {method.label: method.at_ordinary_precision for method in experiment.methods}
    never = {
        label
        for label, each in script("published").ranked("wiki", k=20).items()
        if each.need == math.inf
    }
    assert {label for label, found in works.items() if found is None} <= never
    assert (works["L1"], works["VAMP, graded and informed"]) == (True, False)


def test_the_reference_baselines_have_trials_and_intervals_of_their_own():
    trials = loaded(ROOT / "suites" / "published" / "wiki")
    for label, decoder in {"L1 by cvxpy": "l1", "OMP by scikit-learn": "omp"}.items():
        own = trials[trials["method"] == label]
        found = csbench.thresholds(own).set_index("k")
        assert set(own["decoder"]) == {decoder}
        assert list(found.index) == [10, 20, 50, 100]
        assert (found["m50_high"] / found["m50_low"]).between(1.01, 1.15).all()


def test_a_claim_has_one_verdict_in_all_suites():
    verdicts = {}
    for suite in script("published").SUITES:
        for each in script("published").analysis(suite).judgements:
            key = each.claim.source, each.claim.statement, each.claim.repair
            verdicts.setdefault(key, []).append(each.outcome)
    assert all(len(set(found)) == 1 for found in verdicts.values())
    (count_min,) = (found for key, found in verdicts.items() if "count-min" in key[1].lower())
    assert len(count_min) == 2


def test_the_guides_advice_follows_from_the_published_results():
    ranked = script("published").ranked

    def beats(found, better, worse):
        return found[better].standing.score.high < found[worse].standing.score.low

    typical, outliers = (ranked("instrument", name) for name in ("typical", "typical-outliers"))
    assert beats(typical, "VAMP", "L1 on the DCT")
    assert beats(typical, "VAMP, graded", "VAMP, informed")
    assert beats(typical, "OMP, graded", "VAMP, informed")
    assert beats(typical, "Gap, degree 6", "Reweighted L1")
    assert beats(typical, "Reweighted L1", "L1")
    assert beats(outliers, "GVAMP", "SSMP")
    assert beats(outliers, "Robust L1", "L1")
    quiet, loud = (ranked("instrument", "noise-floor", noise_std=std) for std in (0.005, 0.15))
    assert beats(quiet, "VAMP, graded and informed", "VAMP, informed")
    assert not beats(loud, "VAMP, graded and informed", "VAMP, informed")
    blocks = ranked("structure", "blocks", **{"signal.size": 8})
    assert set(list(blocks)[:2]) == {"Group SBL", "Group VAMP"}
