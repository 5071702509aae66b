"""A ranking as a table."""

import math
from collections import Counter
from dataclasses import replace

from csbench._analysis.experiment import ExperimentResults
from csbench._analysis.ranking import Ranking, Standing
from csbench._report import formatting as fmt
from csbench._report.model import Table, TableCell
from csbench._report.quantities import Quantity
from csbench._report.tables import cells, head_to_head
from csbench._stats.thresholds import CurveNote

_SHARED_RANKS = "Methods share a rank (=) where no test tells them from the first of it."


def table(experiment: ExperimentResults, ranking: Ranking) -> Table:
    sharing = Counter(standing.rank for standing in ranking.standings)
    rows = []
    for place, standing in enumerate(ranking.standings):
        shared = "=" if sharing[standing.rank] > 1 else ""
        rank = f"{shared}{standing.rank}" if standing.rank else ""
        method = experiment.methods[standing.label]
        scores = (
            _threshold_cells(experiment, ranking, standing)
            if experiment.by_threshold
            else _metric_cells(experiment, ranking, standing)
        )
        time = cells.measured(standing.time, fmt.seconds)
        # The interval of a time is in the charts; here it would double the table's width.
        time = TableCell(time.text, value=time.value)
        row = {"Rank": TableCell(rank or fmt.MISSING, value=place), "Method": cells.name(method)}
        rows.append(row | scores | {"Decode time": time, "Told": cells.told(method)})
    if len(rows) == 1:
        del rows[0]["Rank"]
    return Table(list(rows[0]), [list(row.values()) for row in rows], _caption(experiment, ranking))


def _threshold_cells(
    experiment: ExperimentResults, ranking: Ranking, standing: Standing
) -> dict[str, TableCell]:
    need = cells.measured(standing.score, fmt.number)
    if need.value is None and math.isfinite(standing.used):
        need = TableCell(f"{fmt.number(standing.used)} or fewer", "the least tried", standing.used)
    elif need.value is None and math.isinf(standing.score.high):
        over = f"over {fmt.number(standing.score.low)}" if standing.score.low > 0 else ""
        reason = _why_no_threshold(standing)
        need = TableCell(over, reason) if over else TableCell(reason or "not reached")
    ratio = ranking.score_ratio(standing.label, experiment.baseline)
    return {"Measurements, M50": need} | _versus(
        experiment, standing, "Ratio to", cells.ratio(ratio)
    )


def _why_no_threshold(standing: Standing) -> str:
    if not standing.comparable:
        return "not run here"
    wording = {CurveNote.NEVER: "no success", CurveNote.MISSES_50: "not reached"}
    return next((wording.get(note, note.value) for note in standing.notes), "")


def _metric_cells(
    experiment: ExperimentResults, ranking: Ranking, standing: Standing
) -> dict[str, TableCell]:
    quantity = Quantity.of(experiment.shown[0])
    score = cells.measured(standing.score, quantity.show)
    remark = f"pooled over {fmt.series(standing.pooled_over)}" if standing.pooled_over else ""
    note = "; ".join(
        filter(None, [score.note, remark if standing.comparable else "ran on other cells"])
    )
    row = {quantity.title: replace(score, note=note)}
    if standing.comparable:
        effect = head_to_head.effect(
            ranking.tests, standing.label, experiment.baseline, quantity.column
        )
    else:
        effect = TableCell(fmt.MISSING)
    row |= _versus(experiment, standing, "Against", effect)
    if experiment.budgets <= 1 or ranking.setting:
        row["Measurements"] = TableCell(fmt.number(standing.used), value=fmt.finite(standing.used))
    return row


def _versus(
    experiment: ExperimentResults, standing: Standing, heading: str, cell: TableCell
) -> dict[str, TableCell]:
    if len(experiment.methods) == 1:
        return {}
    if standing.label == experiment.baseline:
        metric = experiment.shown[0]
        is_ratio = experiment.by_threshold or (metric.kind, metric.better) == ("value", "lower")
        cell = TableCell("baseline", value=float(is_ratio))
    return {f"{heading} {experiment.baseline}": cell}


def extent(ranking: Ranking) -> str:
    """The cells that a ranking by a metric covers, if the experiment has several."""
    if len(ranking.cells) > 1:
        return f"over {len(ranking.cells):,} shared cells"
    return f"at {fmt.setting(ranking.cells[0])}" if ranking.cells[0] else ""


def _caption(experiment: ExperimentResults, ranking: Ranking) -> str:
    if experiment.by_threshold:
        at = f" at {fmt.setting(ranking.setting)}" if ranking.setting else ""
        parts = [
            f"M50 is the number of real measurements for 50% success{at}.",
            "Decode time is the median from that size to twice it.",
        ]
    else:
        middle = "median" if experiment.shown[0].kind == "value" else "mean"
        at = f" at {fmt.setting(ranking.timed_at)}" if ranking.timed_at else ""
        score = f"The score is the {middle} {extent(ranking)}".strip()
        parts = [f"{score}, and decode time the median{at}."]
    parts.append("Intervals are 95%.")
    ranks = [standing.rank for standing in ranking.ranked]
    if len(set(ranks)) < len(ranks):
        parts.append(_SHARED_RANKS)
    if any(not method.ranked for method in experiment.methods.values()):
        parts.append("A bound is told the true support, and is not ranked.")
    if any(method.beyond_paper for method in experiment.methods.values()):
        parts.append('"Ours" marks a method that goes beyond the papers.')
    return " ".join(parts)
