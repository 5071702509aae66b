"""A ranking as a table."""

import math
from collections import Counter
from dataclasses import replace

from csbench._report import tables, words
from csbench._report.model import Cell, Table
from csbench._report.points import Quantity
from csbench._report.standings import Board, Standing
from csbench._report.study import Study
from csbench._stats import intervals

_SHARED_RANKS = "Methods share a rank (=) where no test tells them from the first of it."


def ranking(study: Study, board: Board) -> Table:
    sharing = Counter(standing.rank for standing in board.standings)
    rows = []
    for place, standing in enumerate(board.standings):
        rank = f"{'=' * (sharing[standing.rank] > 1)}{standing.rank}" if standing.rank else ""
        method = study.methods[standing.label]
        scores = (
            _needs(study, board, standing)
            if study.by_threshold
            else _scores(study, board, standing)
        )
        time = tables.measured(standing.time, words.seconds)
        # The interval of a time is in the charts; here it would double the table's width.
        time = Cell(time.text, value=time.value)
        row = {"Rank": Cell(rank or words.MISSING, value=place), "Method": tables.name(method)}
        rows.append(row | scores | {"Decode time": time, "Told": tables.told(method)})
    if len(rows) == 1:
        del rows[0]["Rank"]
    return Table(list(rows[0]), [list(row.values()) for row in rows], _caption(study, board))


def _needs(study: Study, board: Board, standing: Standing) -> dict[str, Cell]:
    need = tables.measured(standing.score, words.number)
    if need.value is None and math.isfinite(standing.used):
        need = Cell(f"{words.number(standing.used)} or fewer", "the least tried", standing.used)
    elif need.value is None and math.isinf(standing.score.high):
        over = f"over {words.number(standing.score.low)}" if standing.score.low > 0 else ""
        reason = standing.note.split("; ")[0].replace("never", "no success").removeprefix("50% ")
        need = Cell(over, reason) if over else Cell(reason or "not reached")
    ratio = intervals.ratio(standing.score, board.find(study.baseline).score)
    return {"Measurements, M50": need} | _versus(study, standing, "Ratio to", tables.ratio(ratio))


def _scores(study: Study, board: Board, standing: Standing) -> dict[str, Cell]:
    quantity = Quantity.of(study.shown[0])
    score = tables.measured(standing.score, quantity.show)
    note = "; ".join(filter(None, [score.note, standing.note]))
    cells = {quantity.title: replace(score, note=note)}
    if board.duels and standing.comparable:
        effect = board.duels.effect(standing.label, study.baseline, quantity.column)
    else:
        effect = Cell(words.MISSING)
    cells |= _versus(study, standing, "Against", effect)
    if study.budgets <= 1 or board.setting:
        cells["Measurements"] = Cell(words.number(standing.used), value=words.finite(standing.used))
    return cells


def _versus(study: Study, standing: Standing, heading: str, cell: Cell) -> dict[str, Cell]:
    if len(study.methods) == 1:
        return {}
    if standing.label == study.baseline:
        metric = study.shown[0]
        is_ratio = study.by_threshold or (metric.kind, metric.better) == ("value", "lower")
        cell = Cell("baseline", value=float(is_ratio))
    return {f"{heading} {study.baseline}": cell}


def _caption(study: Study, board: Board) -> str:
    if study.by_threshold:
        at = f" at {words.setting(board.setting)}" if board.setting else ""
        parts = [
            f"M50 is the number of real measurements for 50% success{at}.",
            "Decode time is the median from that size to twice it.",
        ]
    else:
        middle = "median" if study.shown[0].kind == "value" else "mean"
        at = f" at {words.setting(board.timed_at)}" if board.timed_at else ""
        score = f"The score is the {middle} {board.extent}".strip()
        parts = [f"{score}, and decode time the median{at}."]
    parts.append("Intervals are 95%.")
    ranks = [standing.rank for standing in board.ranked]
    parts += [_SHARED_RANKS] * (len(set(ranks)) < len(ranks))
    if any(not method.ranked for method in study.methods.values()):
        parts.append("A bound is told the true support, and is not ranked.")
    if any(method.beyond_paper for method in study.methods.values()):
        parts.append('"Ours" marks a method that goes beyond the papers.')
    return " ".join(parts)
