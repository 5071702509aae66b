"""Ranks and pairs, against methods whose true order is known."""

import numpy as np
import pytest
from scipy import stats

import csbench
from csbench._report import pairs, write_site
from csbench._store.frames import frame_of
from tests.host.report.made_up import Method, results
from tests.host.report.reading import as_one, column, section_of

ONE_CELL = {"n": [1000], "k": [10], "m": [60]}
BUDGETS = ONE_CELL | {"m": [20, 30, 40, 50, 60, 80, 120]}
SEARCH = ONE_CELL | {"m": ["search"]}


def ranking_of(*runs):
    return csbench.report(*map(frame_of, runs)).ranking.set_index("method")


def with_errors(errors, trials, spread=0.0, seed=0):
    """A run in which each method's error is about the one given."""
    run = results(list(map(Method, errors)), ONE_CELL, trials=trials, show=["relative_l2"])
    luck = np.random.default_rng(seed).lognormal(0, spread, len(run.trials))
    run.trials["relative_l2"] = run.trials["method"].map(errors).astype(float) * luck
    return run


def test_a_rank_counts_the_methods_that_win_a_corrected_sign_test():
    run = with_errors({f"M{i}": 0.1 * 1.2**i for i in range(6)}, trials=40, spread=0.3)
    errors = run.trials.pivot(index="trial", columns="method", values="relative_l2")
    wins = {(a, b): int((errors[a] < errors[b]).sum()) for a in errors for b in errors if a < b}
    p = {pair: stats.binomtest(count, 40).pvalue for pair, count in wins.items()}
    expected = dict.fromkeys(errors, 1)
    for left, (a, b) in zip(range(len(p), 0, -1), sorted(p, key=p.get), strict=True):
        if p[a, b] * left > 0.05:
            break
        expected[b if wins[a, b] > 20 else a] += 1
    assert 1 < len(set(expected.values())) < 6
    assert ranking_of(run)["rank"].to_dict() == expected


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("score", ["relative_l2", "m50"])
def test_a_method_with_three_trials_moves_no_other_rank(score, seed):
    # The gaps are about what a test can tell, so many verdicts are close.
    if score == "m50":
        methods = [Method(f"M{i}", 4 * 1.09**i) for i in range(7)]
        run = results(methods, BUDGETS, seed=seed)
        weak = results([Method("Weak", [2.5, 5, 9][seed])], BUDGETS, trials=3, seed=seed)
    else:
        run = with_errors({f"M{i}": 0.1 * 1.3**i for i in range(7)}, 30, 0.3, seed)
        weak = with_errors({"Weak": [0.01, 0.2, 2][seed]}, 3, 0.3, seed)
    before, after = ranking_of(run), ranking_of(run, weak)
    assert before["rank"].nunique() > 2
    assert after["rank"].drop("Weak").to_dict() == before["rank"].to_dict()
    assert after.loc["Weak", "rank"] == 1 + list(after.index).index("Weak")
    assert after["tested"].to_dict() == dict.fromkeys(before.index, True) | {"Weak": False}


def test_without_a_test_the_order_is_given_and_that_is_said():
    section = section_of(with_errors({"Poor": 0.56, "Exact": 6e-5, "Same": 0.56}, trials=1))
    ranks = {label: str(cell) for label, cell in column(section.ranking, "Rank").items()}
    assert ranks == {"Exact": "1 (no test)", "Poor": "2 (no test)", "Same": "2 (no test)"}
    assert "it is only the order" in section.ranking.caption
    (_, (sentence,)) = pairs.at_setting(section.main.ranked, ["Poor", "Exact"])
    assert "6e-5 for Exact and 0.56 for Poor" in sentence
    assert sentence.endswith("too few trials for a test.")


def test_methods_on_other_signals_are_ordered_and_not_tied():
    other = with_errors({"C": 0.5, "D": 0.9}, trials=20)
    other.trials[["key", "signal_id"]] += " reseeded"
    ranking = ranking_of(with_errors({"A": 0.001, "B": 0.002}, trials=20), other)
    assert ranking["rank"].to_dict() == {"A": 1, "B": 2, "C": 3, "D": 4}
    assert ranking["tested"].tolist() == [True, True, False, False]


def test_a_pair_is_tested_at_each_setting_apart_from_the_pooled_test():
    small = results([Method("A", 3), Method("B", 6)], SEARCH)
    run = as_one(small, results([Method("A", 5), Method("B", 5)], SEARCH | {"k": [90]}))
    del run.record.suite.experiments[0].methods[2:]
    found = csbench.report(frame_of(run)).pairs.query("quantity == 'm50'")
    assert found[["scope", "winner"]].to_numpy().tolist() == [
        ["setting", "A"],
        ["setting", ""],
        ["pooled", "A"],
    ]
    m50 = csbench.thresholds(run.trials).pivot(index="k", columns="method", values="m50")
    at_settings = found.dropna(subset="k").set_index("k")["value"]
    assert at_settings.to_dict() == pytest.approx((m50["A"] / m50["B"]).to_dict())


def test_ordinary_precision_is_measured_on_the_same_method_in_a_related_run(tmp_path):
    labels = {"Sturdy": 5, "Delicate": 2, "Unknown": 3, "Other options": 4}
    exact = results([Method(*each) for each in labels.items()], SEARCH)
    rounded = results(
        [Method(*each) for each in labels.items() if each[0] != "Unknown"], SEARCH | {"bits": [16]}
    )
    rounded.trials.loc[rounded.trials["method"] == "Delicate", ["m", "m_budget"]] *= 2
    rounded.record.suite.experiments[0].methods[2].decoder.options["steps"] = 2
    rounded.record.suite.experiments[0].methods[2].decoder.chosen = ["steps"]
    site = write_site({"exact": exact, "rounded": rounded}, tmp_path)

    def ordinary(name):
        return {each["label"]: each["ordinary"] for each in site[name].sections[0].ranking.facts}

    assert ordinary("exact") == dict(zip(labels, [True, False, None, None], strict=True))
    assert set(ordinary("rounded").values()) == {True}
    section = site["exact"].sections[0]
    marked = [cell.method for row in section.ranking.rows for cell in row if "16 bits" in cell.note]
    assert marked == ["Delicate"]
    assert "Delicate needs over 16 bits. Of those that do not, Sturdy has" in section.finding.answer
