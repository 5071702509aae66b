from tests.host.report.made_up import Method, results, three_methods
from tests.host.report.reading import THREE_CLAIMS, merged, report_of, with_claims

GRID = {"n": [1000], "k": [10], "m": [30, 50, 70, 90]}


def run(*methods, **options):
    return results(methods, GRID, **options)


def test_methods_of_separate_runs_meet_in_paired_tests():
    report = report_of(run(Method("A", 7)), run(Method("B", 4)))
    (section,) = report.sections
    assert [cell.text for cell in section.pairs.rows[0][:3]] == ["B", "A", "A is better"]
    assert not report.warnings


def test_a_trial_in_two_runs_counts_once():
    both = merged(run(Method("A"), trials=10), run(Method("A"), trials=25))
    assert len(both.results.trials) == 4 * 25
    assert (both.notes[0].kind, both.notes[0].trials) == ("trials repeated", 40)


def test_runs_with_other_seeds_are_pooled():
    both = merged(run(Method("A")), run(Method("A"), seed=1))
    assert both.results.trials["method"].value_counts().to_dict() == {"A": 160}


def test_one_label_for_two_methods_is_never_pooled():
    report = report_of(run(Method("A", 4)), run(Method("A", 7)))
    assert report.sections[0].labels == ["A", "A (run2)"]
    assert "other options or other code" in report.warnings[0]


def test_a_method_whose_code_changed_stands_apart():
    changed = run(Method("A"))
    changed.trials["key"] += "changed"
    assert set(report_of(run(Method("A")), changed).sections[0].labels) == {"A", "A (run2)"}


def test_another_criterion_of_success_is_another_experiment():
    strict, lenient = run(Method("A")), run(Method("B"))
    strict.record.suite.experiments[0].metrics[0].options = {"tolerance": 1e-4}
    lenient.record.suite.experiments[0].metrics[0].options = {"tolerance": 0.5}
    report = report_of(strict, lenient)
    assert [(s.name, s.labels) for s in report.sections] == [("", ["A"]), ("run2", ["B"])]


def test_clocks_of_different_machines_bring_a_warning():
    (warning,) = report_of(run(Method("A")), run(Method("B"), cpu="Slide rule")).warnings
    assert all(words in warning for words in ("different machines", "Abacus", "Slide rule"))


def test_a_claim_of_two_runs_is_judged_once_on_both():
    claim = THREE_CLAIMS[0] | {"at_least": 0.88}
    runs = [with_claims(three_methods(seed=seed), claim) for seed in (0, 1)]
    assert [verdict.outcome for verdict in report_of(runs[0]).judgements] == ["undecided"]
    assert [verdict.outcome for verdict in report_of(*runs).judgements] == ["holds"]
