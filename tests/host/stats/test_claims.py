import json
import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

import csbench
from csbench._report.claim_wording import bounds, evidence
from csbench._stats.claims.claim import Claim
from csbench._stats.claims.judge import judge
from csbench._store.folder import read
from tests.host.helpers import run
from tests.host.stats.simulated import Simulated, probit, results_of, row, rows_of

ROOT = Path(__file__).parents[3]
WORDS = {"source": "Someone", "statement": "Something"}


def verdict(rows, **claim):
    results = results_of(rows)
    checked = Claim(**WORDS, **claim)
    checked.check(results.record.suite.experiments)
    stored = json.loads(checked.model_dump_json(exclude_defaults=True))
    results.record.suite.claims.append(stored)
    return judge(results)[0]


def rate(hits, count, **columns):
    return [row(trial=t, success=float(t < hits), **columns) for t in range(count)]


def timed(method, power, sizes=(10**3, 10**4, 10**5), k=lambda n: 10):
    rng = np.random.default_rng(0)
    return [
        row(method, t, n=n, k=k(n), m_budget=8 * k(n), decode_s=n**power * rng.lognormal(0, 0.1))
        for n in sizes
        for t in range(20)
    ]


@pytest.fixture(scope="module")
def searches():
    return [
        stored
        for k in (10, 40)
        for label, per_k in (("L1", 8), ("Sketch", 96), ("Never", math.inf))
        for stored in rows_of(
            Simulated(probit(per_k * k, 0.05)).search(k, k=k), label, k=k, theory_m50=8.0 * k
        )
    ]


@pytest.mark.parametrize(
    ("hits", "outcome"), [(100, "holds"), (92, "undecided"), (70, "does not hold")]
)
def test_a_rate_is_judged_by_its_interval(hits, outcome):
    found = verdict(rate(hits, 100), quantity="success", at_least=0.9)
    assert (found.outcome, found.value, bounds(found)) == (outcome, hits / 100, "at least 90%")


@pytest.mark.parametrize("hits", [100, 70])
def test_an_inconclusive_test_is_measured_and_stays_undecided(hits):
    found = verdict(rate(hits, 100), quantity="success", at_least=0.9, inconclusive="it is vague.")
    assert (found.outcome, found.value) == ("undecided", hits / 100)
    assert evidence(found).endswith("This test cannot settle the claim: it is vague.")


def test_the_evidence_reads_as_english():
    rows = rate(0, 400, method="Ties, as printed", n=10**8, snr_db=20)
    assert evidence(verdict(rows, quantity="success", at_least=0.95)) == (
        "For “Ties, as printed”, the success rate is 0% at N = 1e8, K = 50, SNR = 20 dB, "
        "budget = 400 (95% interval 0% to 0.95%; 400 trials). The claim is at least 95%."
    )


@pytest.mark.parametrize(
    ("control", "outcome", "words"),
    [
        (rate(10, 100, method="B"), "holds", "with less, fails as it should"),
        (rate(100, 100, method="B"), "undecided", "passes too"),
        (rate(90, 100, method="B"), "undecided", "does not clearly fail"),
        (rate(0, 100, method="B", status="error"), "undecided", "100 raised an error"),
        (rate(0, 100, method="B", k=7), "undecided", "could not be judged"),
    ],
)
def test_a_claim_holds_only_if_its_control_fails(control, outcome, words):
    claim = {"method": "A", "quantity": "success", "where": {"k": 50}, "at_least": 0.9}
    found = verdict(
        rate(100, 100) + control, control={"method": "B", "about": "with less"}, **claim
    )
    assert found.outcome == outcome
    assert words in evidence(found)
    assert verdict(rate(0, 100) + control, control="B", **claim).outcome == "does not hold"


def test_the_reason_for_having_no_control_is_given():
    found = verdict(rate(100, 100), quantity="success", at_least=0.9, no_control="None can fail.")
    assert (found.outcome, evidence(found)[-26:]) == ("holds", "No control: None can fail.")


@pytest.mark.parametrize(
    ("power", "outcome"), [(0.9, "holds"), (1.1, "undecided"), (1.3, "does not hold")]
)
def test_a_margin_spares_a_claim_but_never_makes_it_hold(power, outcome):
    found = verdict(timed("A", power), quantity="decode_s", slope="n", at_most=1, margin=0.2)
    assert found.outcome == outcome
    assert ("missed, but by less" in evidence(found)) == (outcome == "undecided")


@pytest.mark.parametrize("statistic", [None, "every"])
def test_copies_of_one_trial_are_one_observation(statistic):
    rows = rate(100, 100, input_id="same")
    found = verdict(rows, quantity="success", statistic=statistic, at_least=0.9)
    assert (found.outcome, found.trials) == ("undecided", 1)


def test_a_claim_is_about_every_chosen_cell():
    rows = rate(100, 100, k=10) + rate(100, 100, k=20) + rate(50, 100, k=30)
    found = verdict(rows, quantity="success", at_least=0.9)
    assert (found.outcome, found.value) == ("does not hold", 0.5)
    assert "K = 30" in evidence(found)
    assert "1 of 3 settings" in evidence(found)
    assert verdict(rows, quantity="success", at_least=0.9, where={"k": [10, 20]}).outcome == "holds"


def test_one_unlucky_cell_of_many_does_not_refute():
    unlucky, others = rate(83, 100), [r for k in range(1, 20) for r in rate(90, 100, k=k)]
    assert verdict(unlucky, quantity="success", at_least=0.9).outcome == "does not hold"
    assert verdict(unlucky + others, quantity="success", at_least=0.9).outcome == "undecided"


@pytest.mark.parametrize(
    ("claim", "outcome"),
    [
        ({"method": "Sketch", "ratio_to": "L1", "at_least": 10, "at_most": 15}, "holds"),
        ({"method": "Sketch", "ratio_to": "L1", "at_most": 2}, "does not hold"),
        ({"method": "Sketch", "ratio_to": "L1", "at_most": 12}, "undecided"),
        ({"method": "L1", "per": "k", "at_most": 9}, "holds"),
        ({"method": "L1", "per": "theory_m50", "at_least": 0.9, "at_most": 1.1}, "holds"),
        ({"method": "L1", "slope": "k", "at_least": 0.9, "at_most": 1.1}, "holds"),
        ({"method": "L1", "per": "k", "slope": "k", "at_least": 0.5}, "does not hold"),
        ({"method": "L1", "ratio_to": {"quantity": "m90"}, "at_most": 1.1}, "holds"),
        ({"method": "Never", "per": "k", "at_most": 100}, "does not hold"),
        ({"method": "Never", "ratio_to": "L1", "at_least": 10}, "holds"),
        ({"method": "L1", "ratio_to": "Never", "at_most": 0.1}, "holds"),
    ],
)
def test_claims_on_thresholds(searches, claim, outcome):
    assert verdict(searches, quantity="m50", **claim).outcome == outcome


@pytest.mark.parametrize(("power", "outcome"), [(0.0, "holds"), (1.0, "does not hold")])
def test_time_independent_of_n(power, outcome):
    rows = timed("A", power)
    slope = verdict(rows, quantity="decode_s", slope="n", at_most=0.1)
    assert (slope.outcome, slope.value) == (outcome, pytest.approx(power, abs=0.03))
    ends = {"where": {"n": 1e5}, "ratio_to": {"where": {"n": 1e3}}}
    assert verdict(rows, quantity="decode_s", at_most=2, **ends).outcome == outcome


def test_sizes_that_follow_the_axis_stay_on_one_line_and_others_split_it():
    following = timed("A", 1.0, k=lambda n: n // 100)
    where = {"k_per_n": 0.01, "m_per_k": 8}
    found = verdict(following, quantity="decode_s", slope="n", where=where, at_least=0.9)
    assert found.outcome == "holds"
    crossed = timed("A", 0.0) + timed("A", 1.0, k=lambda n: 20)
    found = verdict(crossed, quantity="decode_s", slope="n", at_most=0.1)
    assert (found.outcome, "K = 20" in evidence(found)) == ("does not hold", True)


@pytest.mark.parametrize("other", ["B", {"method": "B", "where": {"m": 80}}])
def test_methods_are_never_divided_across_different_problems(other):
    rows = timed("A", 0.0, sizes=[1000, 2000]) + timed("B", 0.0, sizes=[1000])
    found = verdict(rows, method="A", quantity="decode_s", ratio_to=other, at_most=2)
    assert (found.outcome, "no cell to match n = 2000" in evidence(found)) == ("undecided", True)


def test_a_ratio_can_reach_into_another_experiment():
    rows = rate(100, 100, experiment="clean") + rate(30, 100, experiment="noisy", snr_db=5)
    claim = {"experiment": "noisy", "ratio_to": {"experiment": "clean"}, "at_most": 0.5}
    assert verdict(rows, quantity="success", **claim).outcome == "holds"


def test_measurements_used_are_exact():
    rows = [row(m_budget=None, m=130)]
    claim = {"quantity": "m", "per": "k", "where": {"m": "own"}}
    assert verdict(rows, at_most=2.6, **claim).outcome == "holds"
    assert verdict(rows, at_most=2.59, **claim).outcome == "does not hold"


@pytest.mark.parametrize(
    ("rows", "outcome"),
    [
        (rate(29, 29), "holds"),
        (rate(28, 28), "undecided"),
        (rate(999, 1000), "does not hold"),
        ([*rate(50, 50), row(trial=50, status="timeout", success=0.0)], "undecided"),
        ([r for m in range(1, 30) for r in rate(5, 5, m_budget=m)], "undecided"),
    ],
)
def test_always_needs_enough_signals_and_falls_to_one_exception(rows, outcome):
    assert verdict(rows, quantity="success", statistic="every", at_least=1).outcome == outcome


def test_a_fraction_can_be_judged_by_its_typical_trial():
    rows = [row(trial=t, support_recall=0.9995) for t in range(20)]
    claim = {"quantity": "support_recall", "at_least": 0.999}
    assert verdict(rows, **claim).outcome == "undecided"
    assert verdict(rows, statistic="median", **claim).outcome == "holds"


def test_unfinished_trials_count_against_a_claim_and_are_named():
    rows = [row(trial=t, status="timeout", decode_s=np.nan) for t in range(20)]
    found = verdict(rows, quantity="decode_s", at_most=1)
    assert (found.outcome, "20 timed out" in evidence(found)) == ("does not hold", True)


def test_diagnostics_are_numbers_or_rates():
    info = [json.dumps({"rounds": 3 + t % 2, "stalled": t < 2, "path": "x"}) for t in range(50)]
    rows = [row(trial=t, diagnostics=text) for t, text in enumerate(info)]
    assert verdict(rows, quantity="diagnostics.rounds", at_most=4).outcome == "holds"
    assert verdict(rows, quantity="diagnostics.stalled", at_most=0.2).value == 0.04
    assert verdict(rows, quantity="diagnostics.path", at_most=4).outcome == "undecided"
    silent = [row(trial=t) for t in range(50, 120)]
    assert verdict(rows + silent, quantity="diagnostics.rounds", at_most=4).outcome == "undecided"


@pytest.mark.parametrize(
    "claim", [{"where": {"k": [50, 51]}}, {"per": "theory_success"}, {"slope": "n"}]
)
def test_what_the_run_lacks_leaves_a_claim_undecided(claim):
    found = verdict(rate(100, 100), quantity="success", at_least=0.5, **claim)
    assert (found.outcome, evidence(found)[:11]) == ("undecided", "Not judged:")


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"method": None}, "say which method is meant: L1, OMP"),
        ({"method": "OPM"}, 'Did you mean "OMP"'),
        ({"experiment": "x"}, 'unknown experiment "x"'),
        ({"quantity": "sucess"}, 'Did you mean "success"'),
        ({"where": {"snr": 3}}, 'Did you mean "snr_db"'),
        ({"where": {"decoder": {"rounds": 3}}}, 'unknown where key "decoder.rounds"'),
        ({"where": {"k": "ten"}}, "k should be a number"),
        ({"where": {"k": []}}, "empty list"),
        ({"quantity": "m50", "where": {"m": 5}}, "leave out m"),
        ({"ratio_to": "L2"}, 'ratio_to: unknown method "L2"'),
        ({"per": "theory_sucess"}, 'Did you mean "theory_success"'),
        ({"control": "OPM"}, 'control: unknown method "OPM"'),
        ({"slope": "time"}, "unknown slope axis"),
    ],
)
def test_unknown_names_are_refused_before_the_run(claim, message):
    given = {"method": "L1", "quantity": "success", "at_least": 0.5} | claim
    with pytest.raises(csbench.InputError, match=message):
        verdict([row("L1"), row("OMP")], **given)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"at_least": None}, "needs a bound"),
        ({"at_most": 0.1}, "is above at_most"),
        ({"statistic": "every", "slope": "n"}, "cannot go with"),
        ({"quantity": "m50", "statistic": "median"}, "takes no statistic"),
        ({"ratio_to": {"metod": "A"}}, 'Did you mean "method"'),
        ({"control": {"about": "nothing"}}, "must name another"),
        ({"method": "A", "control": "A"}, "must name another"),
        ({"control": {"abut": "B"}}, 'Did you mean "about"'),
        ({"control": "B", "no_control": "None exists."}, "either"),
        ({"ratio_to": {}}, "must name"),
    ],
)
def test_a_claim_that_makes_no_sense_is_refused(claim, message):
    with pytest.raises(ValidationError, match=message):
        Claim(**WORDS, **{"quantity": "success", "at_least": 0.5} | claim)


def test_the_documented_example_holds_and_fails_when_made_false(tmp_path):
    page = (ROOT / "docs" / "claims.md").read_text("utf-8")
    suite, examples = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert len([Claim(**WORDS, **table) for table in tomllib.loads(examples)["claim"]]) > 5

    false = suite[suite.index("[[claim]]") :].replace("at_least", "at_most")
    (tmp_path / "suite.toml").write_text(suite + false, "utf-8")
    run(tmp_path / "suite.toml", tmp_path / "out")
    outcomes = [found.outcome for found in judge(read(tmp_path / "out"))]
    assert outcomes == ["holds", "does not hold"]


def test_every_shipped_claim_has_a_control_or_a_reason():
    claims = tomllib.loads((ROOT / "suites" / "claims.toml").read_text("utf-8"))["claim"]
    bare = [c for c in claims if not c.keys() & {"control", "no_control", "inconclusive"}]
    # The claims that are known to fail need none.
    assert {(claim["experiment"], claim.get("method")) for claim in bare} == {
        ("graph-irregular", "Fourier"),
        ("graph-irregular", "Binary"),
        ("graph-noisy-scale", "Fourier as printed"),
        ("graph-noisy-scale", "Random DFT as printed"),
        ("ties-equation-11", None),
        ("ties-equation-26", "As printed"),
    }


def test_claims_about_methods_that_a_run_left_out_are_left_out():
    results = results_of(rate(100, 100, method="Kept"))
    claim = {**WORDS, "quantity": "success", "at_least": 0.9}
    results.record.suite.claims += [
        {**claim, "method": "Gone"},
        {**claim, "method": "Kept", "ratio_to": "Gone"},
        {**claim, "method": "Kept", "experiment": "gone"},
        {**claim, "method": "Kept", "control": "Gone"},
        {**claim, "method": "Kept"},
    ]
    without_control, whole = judge(results)
    assert (without_control.outcome, whole.outcome) == ("undecided", "holds")
    assert without_control.control.lacking == "it was left out of this run"
