"""From stored runs to rankings, tests and verdicts, as plain data. Nothing here words or draws."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from csbench._analysis.experiment import ExperimentResults
from csbench._analysis.head_to_head import HeadToHead
from csbench._analysis.merge import Merged, merge
from csbench._analysis.precision import is_ordinary, works_at_ordinary_precision
from csbench._analysis.profile import Profile, across
from csbench._analysis.ranking import Ranking, rankings
from csbench._analysis.sweeps import Entry, by_value
from csbench._stats.claims.judge import Judgement, judge
from csbench._store.folder import Results
from csbench._store.rows import CLOCKS

#: A chart opens with this many methods, unless it would leave out only two or fewer.
_FEATURED = 8


@dataclass
class ExperimentAnalysis:
    results: ExperimentResults
    #: The same trials as they are ranked and tested, with a method for each value of a sweep.
    contest: ExperimentResults
    #: What each of the contest's labels stands for.
    entries: dict[str, Entry]
    #: The tests over all of the contest's trials.
    tests: HeadToHead
    #: The main one first.
    rankings: list[Ranking]
    #: The experiments that may have measured more of its methods, itself included.
    peers: Sequence[ExperimentResults]

    @cached_property
    def at_ordinary_precision(self) -> dict[str, bool | None]:
        """Whether each of the contest's methods works there. None if that was not measured."""
        found = {label: self.contest.methods[label].at_ordinary_precision for label in self.entries}
        if any(peer.summary["bits"].count() for peer in self.peers):
            for label in found:
                works = works_at_ordinary_precision(self.contest, label, self.peers)
                found[label] = found[label] if works is None else works
        return found

    def precision_at(self, ranking: Ranking) -> dict[str, bool | None]:
        """The same in one ranking. All work there if its own noise or rounding is ordinary."""
        cells = self.contest.cells_at(ranking.standings[0].label, ranking.setting)
        if cells and all(map(is_ordinary, cells)):
            return dict.fromkeys(self.entries, True)
        return self.at_ordinary_precision

    @property
    def labels(self) -> list[str]:
        """The methods, best first."""
        standings = self.rankings[0].standings
        return list(dict.fromkeys(self.entries[standing.label].method for standing in standings))

    @property
    def named(self) -> list[str]:
        """The methods that the suite features, unless too few of them ran for a comparison."""
        ran = [label for label in self.results.record.featured if label in self.results.methods]
        return ran if len(ran) > 1 else []

    @property
    def featured(self) -> list[str]:
        """The methods that the report opens with."""
        added = [label for label in self.labels if self.results.methods[label].added]
        if self.named:
            return [label for label in self.labels if label in (*self.named, *added)]
        return featured(self.labels, [self.results.baseline, *added])


def featured(labels: Sequence[str], wanted: Sequence[str] = ()) -> list[str]:
    """The few methods that a chart opens with: the best, those ``wanted``, then the next best."""
    if len(labels) <= _FEATURED + 2:
        return list(labels)
    return list(dict.fromkeys([labels[0], *wanted, *labels]))[:_FEATURED]


@dataclass
class Analysis:
    merged: Merged
    #: Those that have trials, in the suite's order.
    experiments: list[ExperimentAnalysis]
    judgements: list[Judgement]
    #: The rankings across the experiments, if each is a single problem.
    profiles: list[Profile]


def analyse(runs: Mapping[str, Results]) -> Analysis:
    """Merge the named runs, rank the methods of each experiment, and judge the claims."""
    return analyse_related([runs])[0]


def analyse_related(reports: Sequence[Mapping[str, Results]]) -> list[Analysis]:
    """The same for several reports, which lend one another failure rates and needs of precision."""
    merges = [merge(runs) for runs in reports]
    suites = [[(each, *by_value(each)) for each in _experiments(merged)] for merged in merges]
    peers = [contest for suite in suites for _, contest, _ in suite]
    analyses = []
    for merged, suite in zip(merges, suites, strict=True):
        experiments = []
        for results, contest, entries in suite:
            tests = HeadToHead(contest, contest.trials)
            ranked = rankings(tests, peers)
            experiments.append(ExperimentAnalysis(results, contest, entries, tests, ranked, peers))
        profiles = across([each.results for each in experiments], merged.results.examples)
        analyses.append(Analysis(merged, experiments, _judgements(merged), profiles))
    return analyses


def _experiments(merged: Merged) -> list[ExperimentResults]:
    trials = merged.trials_with_machines()
    rows_of = trials.groupby("experiment").indices
    reference = next((published.reference for published in merged.published), "")
    return [
        ExperimentResults(record, trials.iloc[rows_of[record.name]], reference)
        for record in merged.results.record.suite.experiments
        if record.name in rows_of
    ]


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


def ranking_table(experiments: Iterable[ExperimentAnalysis]) -> pd.DataFrame:
    """A row for each line of each experiment's main ranking."""
    estimated = [name + end for name in ("score", "decode_s") for end in ("", "_low", "_high")]
    columns = ["method", "rank", "quantity", *estimated, "m", "design", "decoder", "experiment"]
    columns += ["m90", "m_limit", "prepare_s", "relative_time", "published", "tuned", "tested"]
    columns.append("trained_on")
    rows = []
    for analysis in experiments:
        contest, ranking = analysis.contest, analysis.rankings[0]
        for each in ranking.standings:
            method = contest.methods[each.label]
            used = math.nan if contest.by_threshold else each.used
            values = [each.label, each.rank, contest.ranked_by, *each.score, *each.time, used]
            values += [method.design.name, method.decoder.name, contest.record.name]
            values += [each.m90.value, each.limit, each.prepare_s, each.relative_time]
            values += [each.label in contest.published, bool(method.tune), each.is_tested]
            values.append(each.trained_on)
            setting = {**ranking.setting, **analysis.entries[each.label].options}
            rows.append(dict(zip(columns, values, strict=True)) | setting)
    found = pd.DataFrame(rows, columns=None if rows else columns).astype({"rank": "Int64"})
    return found.assign(decode_s_low=found["decode_s_low"].clip(lower=0))


def pairs_table(experiments: Iterable[ExperimentAnalysis]) -> pd.DataFrame:
    """The tests of each ranking, beside its setting, and those over each whole experiment."""
    tables = []
    for analysis in experiments:
        for ranking in sorted(analysis.rankings, key=lambda ranking: ranking.place):
            is_pooled = len(ranking.cells) > 1
            scope = {"scope": "shared cells" if is_pooled else "setting", **ranking.setting}
            tables.append(ranking.tests.table.assign(**scope))
        tables.append(analysis.tests.table.assign(scope="pooled"))
    found = pd.concat(tables or [pd.DataFrame()], ignore_index=True)
    return found.drop(columns=["ahead", "least_p"], errors="ignore")
