"""What a ranking says beside the score: conditions, priors, the limit, tuning, sweeps, clocks."""

import re

import numpy as np
import pytest

import csbench
from csbench._report import write_chart, write_site
from csbench._store.frames import frame_of
from csbench._store.record import ChoiceRecord, PublishedRecord
from tests.host.report.made_up import Method, results, scored, three_methods, together
from tests.host.report.reading import as_one, chart_named, column, drawn, report_of, section_of

SEARCH = {"n": [1000], "k": [10, 20], "m": ["search"]}
ONE_CELL = {"n": [1000], "k": [10], "m": [60]}


@pytest.mark.parametrize(
    ("grid", "criterion", "conditions"),
    [
        ({}, "max_error", "no noise, no quantising and success meaning every entry's error below"),
        ({"snr_db": [60], "bits": [8]}, "support", "SNR = 60 dB, bits = 8 and success meaning the"),
    ],
)
def test_the_answer_comes_first_and_its_conditions_next(grid, criterion, conditions):
    methods = [Method("L1"), Method("Informed", 2, declared={"told": ["k", "alphabet"]})]
    answer, line = report_of(scored(results(methods, SEARCH | grid), criterion=criterion)).findings[
        :2
    ]
    told = "and is told K and the alphabet"
    assert re.fullmatch(rf"Informed needs the fewest measurements, [\d.]+, {told}\.", answer)
    assert line.startswith(f"On ternary signals (N = 1,000, K = 20), with {conditions}")


def test_a_label_with_a_comma_stays_one_thing():
    methods = [Method("L1"), Method("Peeling, real", 1e9), Method("Ties", 1e9)]
    assert (
        "“Peeling, real” and Ties never recovered a signal." in report_of(results(methods)).findings
    )


def test_told_names_what_the_design_and_the_scoring_knew():
    methods = [
        Method("Blind", declared={"told": []}),
        Method("Sized", declared={"told": ["noise_std"], "design_reads_k": True}),
        Method("Greedy"),
    ]

    def told(**options):
        table = section_of(scored(results(methods, ONE_CELL), **options)).ranking
        return [column(table, "Told")[method.label].text for method in methods]

    assert told() == ["nothing", "K (design), noise level", "K"]
    assert told(criterion="support")[::2] == ["K (scoring)", "K (decoder, scoring)"]


def test_the_limit_is_drawn_and_divides_each_threshold():
    run = three_methods(grid=SEARCH)
    assert "Ratio to the limit" not in section_of(run).ranking.columns
    run.trials["m_limit"] = 2.0 * run.trials["k"]
    section = section_of(run)
    assert column(section.ranking, "Ratio to the limit")["OMP"].value == pytest.approx(4, rel=0.1)
    curve = drawn(chart_named(section, "m50-against-k"), "limit")
    assert sorted((row["x"], row["y"]) for row in curve) == [(10, 20), (20, 40)]
    upright = drawn(chart_named(section, "success-against-m_budget"), "upright limit")
    assert sorted(row["x"] for row in upright) == [20, 40]


@pytest.mark.parametrize(
    ("noise", "is_shown"),
    [({}, False), ({"bits": [52]}, False), ({"bits": [8]}, True), ({"snr_db": [120]}, True)],
)
def test_a_limit_that_only_counts_floats_gives_no_ratio(noise, is_shown):
    run = three_methods(grid=SEARCH | noise)
    run.trials["m_limit"] = 3.5
    section = section_of(run)
    assert ("Ratio to the limit" in section.ranking.columns) == is_shown
    assert ("the limit" in " ".join(section.findings)) == is_shown
    tips = [row["tip"] for row in drawn(chart_named(section, "m50-against-k"))]
    assert any("the limit" in tip for tip in tips) == is_shown
    assert set(csbench.report(frame_of(run)).ranking["m_limit"]) == {3.5}


def featuring(labels, **options):
    needs = {"L1": 5, "Reference": 5, "Paper": 3, "Sketch": 20, "Other": 2}
    run = results([Method(*each) for each in needs.items()], SEARCH, **options)
    run.record.suite.experiments[0].featured = labels
    return run


def test_a_report_opens_on_the_featured_methods_and_says_how_they_compare():
    section = section_of(featuring(["Reference", "Paper", "Sketch", "L1"]))
    assert sorted(section.featured) == ["L1", "Paper", "Reference", "Sketch"]
    assert re.fullmatch(
        r"Reference needs [\d.]+ measurements: Paper needs fewer; "
        r"no test tells L1 from it; Sketch needs more\.",
        section.finding.answer,
    )
    ratios, overall = section.finding.details[:2]
    assert float(re.search(r"Sketch ([\d.]+)", ratios)[1]) == pytest.approx(4, rel=0.1)
    assert overall.startswith("Among all 5 ranked methods: Other needs the fewest")
    assert len(section.ranking.rows) == 5


def test_featured_methods_that_were_not_run_are_left_out():
    assert section_of(featuring(["Gone", "Paper"])).finding.answer.startswith("Other needs")
    run = featuring(["Reference", "Paper"])
    run.trials = run.trials.query("method != 'Reference' or k == 20")
    at_10, at_20 = (setting.finding.answer for setting in section_of(run).settings)
    assert (at_10.split()[0], at_20.split()[0]) == ("L1", "Reference")


def test_a_misspelt_featured_label_is_refused():
    method = {"label": "OMP", "design": "gaussian", "decoder": "omp-fast"}
    suite = {"grid": {"n": 50, "k": 2, "m": 20}, "method": [method], "featured": ["OPM"]}
    with pytest.raises(csbench.InputError, match='featured: unknown label "OPM"'):
        csbench.run(suite)


def test_failures_beyond_m50_come_only_from_the_same_task(tmp_path):
    methods = [Method("A"), Method("B")]
    search = results(methods, SEARCH | {"k": [10]}, name="search")
    margin = results(methods, ONE_CELL | {"m": [100]}, name="margin", trials=1000)
    margin.trials["success"] = (margin.trials["trial"] >= 3) * 1.0
    margin.trials["m_per_m50"] = 2.0
    margin.record.suite.experiments[0].methods[1].decoder.options["need"] = 4
    noisy = results(methods, ONE_CELL | {"m": [150], "snr_db": [0]}, name="noisy", trials=200)
    in_one_run = report_of(together(search, margin, noisy))
    in_a_site = write_site({"search": search, "margin": margin}, tmp_path)["search"]
    for report in (in_one_run, in_a_site):
        failures = column(report.sections[0].ranking, "Failures")
        assert failures["A"].text.startswith("3 in 1,000 at 2.")
        assert failures["B"].value is None
    write_chart(in_a_site, ["B"], tmp_path / "b.svg")
    assert ">B<" in (svg := (tmp_path / "b.svg").read_text()) and ">A<" not in svg


@pytest.mark.parametrize("grid", [SEARCH, ONE_CELL])
def test_a_sweep_is_ranked_by_value(grid):
    bad, good = (
        results([Method("Swept", need)], grid | {"decoder.alpha": [alpha]}, trials=40)
        for alpha, need in ((1.0, 20), (0.1, 3))
    )
    run = as_one(bad, results([Method("Plain", 6)], grid, trials=40))
    run.trials = together(run, good).trials
    report = csbench.report(frame_of(run))
    assert report.ranking["method"].tolist() == [
        "Swept (alpha = 0.1)",
        "Plain",
        "Swept (alpha = 1)",
    ]
    assert report.ranking["rank"].tolist() == [1, 2, 3]
    assert report.ranking["decoder.alpha"].dropna().tolist() == [0.1, 1]


def test_tuning_and_preparing_are_shown_with_their_cost():
    choices = [
        ChoiceRecord(setting={"n": 1000, "k": k}, values={"design.db": k}, trials=90, seconds=k)
        for k in (10, 20, 30)
    ]
    tuned = Method("Tuned", declared={"tune": {"design.db": [10, 20, 30]}, "choices": choices})
    run = results([Method("Plain"), tuned], SEARCH)
    run.trials["prepare_s"] = np.where(run.trials["method"] == "Tuned", 1.5, np.nan)
    section = section_of(run)
    row = {name: column(section.ranking, name)["Tuned"] for name in section.ranking.columns}
    assert str(row["Method"]) == "Tuned (tuned)"
    assert str(row["Tuned to"]) == "design.db = 20 (90 trials, 20 s)"
    assert (row["Told"].text, row["Prepare time"].text) == ("K, tuned db (design)", "1.5 s")
    assert [cells[2].text for cells in section.tuning.rows] == ["design.db = 10", "design.db = 20"]


@pytest.mark.parametrize("changed", [0, 2])
def test_published_times_are_related_through_the_reference_and_never_tested(changed):
    mine = Method("Mine", 4, seconds=0.2, declared={"added": True})
    run = results([Method("L1", 5, 0.1), Method("OMP", 8, 0.01), mine], SEARCH)
    run.trials.loc[run.trials["method"] != "Mine", "worker"] = "published/here"
    run.record.machines["published/here"] = run.record.machines["here"]
    clocks = {"clock_ratio": 4, "clock_ratio_range": (3, 5), "reference_trials": 8}
    run.record.published = PublishedRecord(
        methods=["L1", "OMP"], reference="L1", reference_changed=changed, **clocks
    )
    report = csbench.report(frame_of(run))
    ranking = report.ranking.set_index("method").loc[["Mine", "L1", "OMP"]]
    assert ranking["relative_time"].tolist() == pytest.approx([0.5, 1, 0.1], rel=0.1)
    assert ranking["published"].tolist() == [False, True, True]
    assert sum("came out differently" in warning for warning in report.warnings) == bool(changed)
    text = " ".join(report.findings + report.warnings)
    assert "The added method Mine has rank 1 of 3" in text
    assert "fastest" not in text and "different machines" not in text

    section = section_of(run)
    assert column(section.ranking, "Decode time relative to L1")["Mine"].text.startswith("about 0.")
    assert column(section.ranking, "Method")["Mine"].note == "run here"
    assert section.analysis.tests.test("Mine", "L1", "decode_s") is None
    times = [
        r["y"] for r in drawn(chart_named(section, "decode_s-against-k")) if r["method"] == "Mine"
    ]
    assert times == pytest.approx([0.05, 0.05], rel=0.1)
