"""From stored runs to all that a report says."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from csbench._report import charts, provenance, standings, styles, tables, words
from csbench._report.findings import findings
from csbench._report.merge import Merged
from csbench._report.model import Cell, Report, Section, Table, Tone
from csbench._report.pairs import Duels
from csbench._report.ranking import ranking
from csbench._report.study import Study
from csbench._stats.claims.judge import Judgement, judge

_TONES: dict[str, Tone] = {"does not hold": "bad", "undecided": "unsure", "holds": "good"}
#: Rankings at more settings than this would swell the page; the table of numbers has them all.
_MOST_RANKINGS = 24


def build(merged: Merged) -> Report:
    results = merged.results
    suite = results.record.suite
    drawn = styles.assign(suite.experiments)
    rows_of = results.trials.groupby("experiment").indices
    sections = []
    for experiment in suite.experiments:
        if experiment.name in rows_of:
            whole = len(rows_of) == 1
            trials = results.trials if whole else results.trials.iloc[rows_of[experiment.name]]
            sections.append(_section(Study(experiment, trials, drawn), results.examples))

    verdicts = _verdicts(merged)
    tally = [_tally(verdicts)] if verdicts else []
    if len(sections) == 1:
        found = sections[0].findings + tally
    else:
        found = tally or [f"{section.title}: {section.findings[0]}" for section in sections]
    return Report(
        suite.title,
        suite.description,
        found or ["This run has no trials."],
        provenance.warnings(merged),
        verdicts,
        _claims(verdicts, {section.name: section.title for section in sections}),
        sections,
        drawn,
    )


def _section(study: Study, examples: Mapping[str, NDArray[Any]]) -> Section:
    duels = Duels(study, study.trials)
    boards = standings.boards(study, duels)
    labels = [standing.label for standing in boards[0].standings]
    rivals = [label for label in labels if label not in duels.bounds]
    record = study.record
    return Section(
        name=record.name,
        title=record.title or record.name or "Results",
        description=record.description,
        scope=study.scope(),
        findings=findings(study, boards, duels),
        rankings={
            words.setting(board.setting) or "All shared cells": ranking(study, board)
            for board in boards[:_MOST_RANKINGS]
        },
        charts=charts.choose(study, examples, words.setting(boards[0].setting)),
        pairs=duels.listing(rivals),
        matrices=duels.matrices(rivals),
        by_setting=tables.by_setting(study),
        trouble=tables.trouble(study),
        methods=tables.methods(study),
        labels=labels,
        statistics={"summary": study.summary, "thresholds": study.thresholds, "pairs": duels.table},
    )


def _verdicts(merged: Merged) -> list[Judgement]:
    """Each claim once: on all the merged trials, unless the merge renamed some of its run's."""
    verdicts: list[Judgement] = []
    seen: list[dict[str, Any]] = []
    for source in merged.sources:
        results = source.results if source.original else merged.results
        claims = source.results.record.suite.claims
        if not source.original:
            claims = [claim for claim in claims if claim not in seen]
            seen += claims
        suite = results.record.suite.model_copy(update={"claims": claims})
        record = results.record.model_copy(update={"suite": suite})
        verdicts += judge(replace(results, record=record))
    return verdicts


def _tally(verdicts: list[Judgement]) -> str:
    counts = Counter(verdict.outcome for verdict in verdicts)
    holds, fails, undecided = (counts[key] for key in ("holds", "does not hold", "undecided"))
    return (
        f"Of {words.count(len(verdicts), 'claim')}, {holds} {'holds' if holds == 1 else 'hold'}, "
        f"{fails} {'does' if fails == 1 else 'do'} not hold and "
        f"{undecided} {'is' if undecided == 1 else 'are'} undecided."
    )


def _claims(verdicts: list[Judgement], titles: Mapping[str, str]) -> Table:
    """The claims that fail come first."""
    rows = []
    for verdict in sorted(verdicts, key=lambda verdict: list(_TONES).index(verdict.outcome)):
        claim = verdict.claim
        row = [
            Cell(verdict.outcome, tone=_TONES[verdict.outcome]),
            Cell(claim.statement, claim.source),
            Cell(verdict.sentence),
        ]
        if len(titles) > 1:
            name = claim.experiment or ""
            row.append(Cell(name, experiment=name))
        rows.append(row)
    columns = ["Verdict", "Claim", "Evidence"] + ["Experiment"] * (len(titles) > 1)
    caption = (
        "A claim holds if its interval lies within the claimed bounds in every cell, and does not "
        "hold if it lies wholly outside them in some cell. Anything else is undecided."
    )
    return Table(columns, rows, caption)
