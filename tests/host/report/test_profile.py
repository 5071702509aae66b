import json
import math

import numpy as np
import pytest
from scipy import stats

from csbench._report.formats import figures, html, json_report, markdown
from tests.host.report.made_up import HOSTILE, Method, results, together, with_examples
from tests.host.report.reading import report_of

GRID = {"n": [1000], "k": [10], "m": [100]}
#: Each method's error on three problems. None is a time-out, and "absent" has no second problem.
ERRORS = {
    "steady": [0.2, 0.1, 1e-5],
    "bold": [0.1, 0.8, 1e-12],
    HOSTILE[0]: [None, 0.1, 0.5],
    "absent": [0.1, math.nan, 1e-3],
}


def problem(number, grid=GRID, show=("relative_l2",), cpu="Abacus"):
    entered = {label: errors[number] for label, errors in ERRORS.items()}
    entered = {label: error for label, error in entered.items() if error == error}
    methods = [Method(label, status="ok" if e else "timeout") for label, e in entered.items()]
    run = results(methods, grid, trials=6, name=f"problem {number}", show=show, cpu=cpu)
    run.trials["relative_l2"] = run.trials["method"].map(entered).astype(float)
    return run


def document(**options):
    return report_of(together(*(problem(i, **options) for i in range(3))))


@pytest.fixture(scope="module")
def report():
    return document()


def test_methods_are_ordered_by_their_mean_ratio_to_the_least_error(report):
    profile = report.across[0].profile
    ratios = {
        "steady": [2, 1, 1],
        "bold": [1, 8, 1],
        HOSTILE[0]: [100, 1, 100],
    }
    assert report.across[0].labels == list(ratios)
    for label, expected in ratios.items():
        assert profile.mean_ratio(label).value == pytest.approx(stats.gmean(expected))
    high = stats.ttest_1samp([math.log(2), 0, 0], 0).confidence_interval().high
    assert profile.mean_ratio("steady").high == pytest.approx(math.exp(high))
    assert [profile.answered(label) for label in ratios] == [3, 3, 2]
    assert report.findings[0].startswith("steady stays closest to the least error, and is told K")


def test_a_problem_that_was_not_run_is_never_scored(report):
    (across,) = report.across
    assert "absent" not in across.profile.ratios
    assert "absent was not run on problem 1, so it has no place." in across.finding.details
    last = across.ranking.texts()[-1]
    assert (last["Method"], last["Place"]) == ("absent", "\N{EN DASH}")
    assert "not run on problem 1" in last["Error over the least"]


def noisy(advantage, seed, trials=(20, 20, 20)):
    """Problems on which the errors of "first" are ``advantage`` times smaller, give or take 35%."""
    rng, runs = np.random.default_rng(seed), []
    for number, (count, factor) in enumerate(
        zip(trials, np.broadcast_to(advantage, 3), strict=True)
    ):
        methods = [Method("first"), Method("second"), Method("third")]
        run = results(methods, GRID, trials=count, name=f"p{number}", show=["relative_l2"])
        typical = np.where(run.trials["method"] == "first", 0.1 / factor, 0.1)
        run.trials["relative_l2"] = typical * rng.lognormal(0, 0.3, len(typical))
        runs.append(run)
    return report_of(together(*runs)).across[0]


def test_a_lead_is_named_only_if_other_trials_would_keep_it():
    assert noisy(1.5, seed=0).profile.leader == "first"
    assert "None leads" not in noisy(1.5, seed=0).finding.answer
    for seed in range(5):
        level = noisy(1, seed)
        assert level.profile.leader is None
        assert level.finding.answer.startswith("None leads.")


def test_a_lead_that_rests_on_one_trial_is_no_lead():
    lucky = noisy([50, 0.6, 0.6], seed=0, trials=(1, 20, 20))
    assert (lucky.labels[0], lucky.profile.leader) == ("first", None)
    assert "too few trials for a test" in noisy(3, seed=0, trials=(3, 3, 3)).finding.answer


def test_a_profile_steps_up_at_each_ratio(report):
    (chart,) = report.across[0].charts
    steps = [row for row in chart.rows if row["method"] == "bold" and row["role"] == "steps"]
    assert [(row["x"], round(3 * row["y"])) for row in steps[:2]] == [(1, 2), (8, 3)]
    assert {round(3 * row["y"]) for row in chart.rows if row["method"] == HOSTILE[0]} == {1}


def test_a_problem_with_too_few_trials_claims_neither_a_win_nor_a_tie():
    run = problem(0)
    run.trials.loc[run.trials["method"] == "absent", "relative_l2"] = 0.15
    finding = report_of(run).findings[0]
    assert "bold has the lowest relative L2 error, 0.1" in finding
    assert finding.endswith("too few trials for a test.")


def test_every_format_has_the_ranking_and_keeps_labels_as_text(report):
    assert "Across the problems" in markdown.write(report)
    assert json.loads(json_report.write(report))["across_problems"][0]["Method"] == "steady"
    for page in (html.page(report), html.notebook(report)):
        assert "Error over the least" in page
        assert HOSTILE[0] not in page
    drawn = figures.by_name(report)["across-problems-profile"]._repr_svg_()
    assert "Share of the problems" in drawn


def test_each_problem_leads_with_error_against_time(report):
    chart = report.sections[0].charts[0]
    errors = {row["method"]: row["y"] for row in chart.rows if row["role"] == "measured"}
    assert (chart.name, errors) == ("error-time", {"steady": 0.2, "bold": 0.1, "absent": 0.1})


@pytest.mark.parametrize("options", [{"grid": GRID | {"m": [50, 100]}}, {"show": ["success"]}])
def test_experiments_that_are_not_single_problems_get_no_profile(options):
    assert not document(**options).across


def test_times_from_several_machines_are_not_averaged():
    runs = [problem(i, cpu=f"machine {i}") for i in range(3)]
    assert report_of(*runs).across[0].profile.seconds is None


def test_images_and_spike_trains_are_ranked_apart_if_each_has_enough_problems():
    def of_kind(number, shape, best):
        run = results(
            [Method("smooth"), Method("sparse")], GRID, name=f"p{number}", show=["relative_l2"]
        )
        run.trials["relative_l2"] = [
            0.1 if label == best else 0.3 for label in run.trials["method"]
        ]
        run.trials["signal_id"] += str(number)
        run = with_examples(run, shape)
        run.examples[run.trials["signal_id"].iloc[0]][2:] = 0
        return run

    runs = [of_kind(i, (8, 8), "smooth") for i in range(3)]
    runs += [of_kind(i, (64,), "sparse") for i in range(3, 7)]
    report = report_of(together(*runs))
    assert [(each.title, each.labels[0], len(each.profile.ratios)) for each in report.across] == [
        ("Across the images", "smooth", 3),
        ("Across the spike trains", "sparse", 4),
    ]
    for text in (html.page(report), markdown.write(report)):
        assert "On images: " in text
        assert "Across the spike trains" in text
    assert [each.title for each in report_of(together(*runs[1:])).across] == ["Across the problems"]
