"""From stored runs to rankings, tests and verdicts, as plain data. Nothing here words or draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from csbench._analysis.experiment import ExperimentResults
from csbench._analysis.head_to_head import HeadToHead
from csbench._analysis.merge import Merged, merge
from csbench._analysis.profile import Profile, across
from csbench._analysis.ranking import Ranking, rankings
from csbench._stats.claims.judge import Judgement, judge
from csbench._store.folder import Results
from csbench._store.rows import CLOCKS


@dataclass
class ExperimentAnalysis:
    results: ExperimentResults
    #: The tests over all of the experiment's trials.
    tests: HeadToHead
    #: The main one first.
    rankings: list[Ranking]


@dataclass
class Analysis:
    merged: Merged
    #: Those that have trials, in the suite's order.
    experiments: list[ExperimentAnalysis]
    judgements: list[Judgement]
    #: The ranking across the experiments, if each is a single problem.
    profile: Profile | None


def analyse(runs: Mapping[str, Results]) -> Analysis:
    """Merge the named runs, rank the methods of each experiment, and judge the claims."""
    merged = merge(runs)
    trials = merged.trials_with_machines()
    rows_of = trials.groupby("experiment").indices
    experiments = []
    for record in merged.results.record.suite.experiments:
        if record.name in rows_of:
            own = trials if len(rows_of) == 1 else trials.iloc[rows_of[record.name]]
            results = ExperimentResults(record, own)
            tests = HeadToHead(results, results.trials)
            experiments.append(ExperimentAnalysis(results, tests, rankings(results, tests)))
    profile = across([each.results for each in experiments])
    return Analysis(merged, experiments, _judgements(merged), profile)


def _judgements(merged: Merged) -> list[Judgement]:
    """Each claim once, on all the merged trials.

    A claim is judged on its own run alone if the merge renamed a part of that run, or if the claim
    is about time and the runs come from different machines.
    """
    judgements: list[Judgement] = []
    seen: list[dict[str, Any]] = []
    for source in merged.sources:
        for claim in source.results.record.suite.claims:
            if source.original or (len(merged.machines) > 1 and claim.get("quantity") in CLOCKS):
                results = source.results
            elif claim not in seen:
                results = merged.results
                seen.append(claim)
            else:
                continue
            suite = results.record.suite.model_copy(update={"claims": [claim]})
            record = results.record.model_copy(update={"suite": suite})
            judgements += judge(replace(results, record=record))
    return judgements
