"""A ranking as a table."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from csbench._analysis import ExperimentAnalysis, precision
from csbench._analysis.experiment import MANY_TRIALS, ExperimentResults
from csbench._analysis.ranking import Ranking, Standing
from csbench._analysis.reliability import FailureRate
from csbench._report import conditions
from csbench._report import formatting as fmt
from csbench._report.model import Json, Table, TableCell
from csbench._report.quantities import M50, Quantity
from csbench._report.tables import cells, head_to_head
from csbench._stats.paired import NO_TEST
from csbench._stats.table import numbers
from csbench._stats.thresholds import CurveNote
from csbench._store.record import ChoiceRecord

_RANKS = "A rank is one more than the number of methods that are significantly better."
_NO_TEST = 'Where it says "no test", there are too few trials for one, and it is only the order.'
_DIGITS = (
    f'"{cells.DIGITS.capitalize()}" marks a method whose M50 was measured to be over '
    f"{precision.MOST_LOSS:g} times as large with that many."
)
_BLANK = TableCell(fmt.MISSING)
#: The columns that are left out when they are empty, and what the caption says of each.
_OPTIONAL = {
    "Ratio to the limit": "The limit is the fewest measurements that the noise, the bits or the "
    "number of unknowns allow any method.",
    "M90": "M90 is the number for 90% success.",
    "Failures beyond M50": f"Failures are counted at multiples of M50 that had {MANY_TRIALS} "
    "trials or more.",
    "Prepare time": "Prepare time is spent once for each matrix, and is not in the decode time.",
    "Tuned to": "Tuning used other seeds; its cost stands beside the value.",
}


def table(analysis: ExperimentAnalysis, ranking: Ranking) -> Table:
    experiment = analysis.contest
    sharing = Counter(standing.rank for standing in ranking.standings if standing.is_tested)
    scores = _threshold_cells if experiment.by_threshold else _metric_cells
    works, rows = analysis.precision_at(ranking), []
    for place, standing in enumerate(ranking.standings):
        shared = "=" if standing.is_tested and sharing[standing.rank] > 1 else ""
        rank = f"{shared}{standing.rank}" if standing.rank else fmt.MISSING
        note = (
            NO_TEST if standing.rank and not standing.is_tested and len(ranking.ranked) > 1 else ""
        )
        row = {"Rank": TableCell(rank, note, place)} if len(ranking.standings) > 1 else {}
        row["Method"] = cells.name(experiment, standing.label, works[standing.label] is False)
        row |= scores(experiment, ranking, standing) | _time_cells(experiment, ranking, standing)
        choices = experiment.choices(standing.label, ranking.setting)
        row["Design"] = cells.design(experiment, standing.label)
        row |= {"Tuned to": _tuned(choices), "Told": cells.told(experiment, standing.label)}
        rows.append(row)
    blank = _BLANK.text
    columns = [c for c in rows[0] if c not in _OPTIONAL or any(r[c].text != blank for r in rows)]
    caption = _caption(experiment, ranking, columns)
    caption += f" {_DIGITS}" if False in works.values() else ""
    listed = [[row[column] for column in columns] for row in rows]
    return Table(columns, listed, caption, _facts(analysis, ranking))


def _facts(analysis: ExperimentAnalysis, ranking: Ranking) -> list[Json]:
    """``ahead`` lists rows by their ``place``. ``ordinary`` is None if it was not measured."""
    experiment = analysis.contest
    places = {standing.label: place for place, standing in enumerate(ranking.standings)}
    works = analysis.precision_at(ranking)
    return [
        {
            "place": place,
            "label": each.label,
            "ahead": None if each.ahead is None else [places[label] for label in each.ahead],
            "tested": each.is_tested,
            "matrix": str(cells.design(experiment, each.label)),
            "blind": cells.is_told_nothing(experiment, each.label),
            "ordinary": works[each.label],
        }
        for place, each in enumerate(ranking.standings)
    ]


def by_setting(analysis: ExperimentAnalysis, rankings: Sequence[Ranking]) -> Table:
    """The score alone, with a column for each of these rankings. A cell's value is its cost."""
    experiment, columns = analysis.contest, dict[str, dict[str, TableCell]]()
    show = fmt.number if experiment.by_threshold else Quantity.of(experiment.shown[0]).show
    for ranking in rankings:
        found = {}
        for each in ranking.standings:
            cell = _need(each) if experiment.by_threshold else cells.measured(each.score, show)
            found[each.label] = replace(cell, value=each.cost) if each.comparable else _BLANK
        name = fmt.setting(ranking.setting)
        if len(ranking.setting) == 1 and any(" = " in earlier for earlier in columns):
            name = name.rpartition(" = ")[2]  # K = 10, 20, 30
        columns[name or ("Pooled" if len(rankings) > 1 else _score_title(experiment))] = found
    rows = [
        [TableCell(each.label, method=each.label), *(c[each.label] for c in columns.values())]
        for each in analysis.rankings[0].standings
    ]
    line = conditions.line(experiment, rankings[0].setting if len(rankings) == 1 else {})
    return Table(["Method", *columns], rows, f"{_score_title(experiment)}. {line}")


def _score_title(experiment: ExperimentResults) -> str:
    return (M50 if experiment.by_threshold else Quantity.of(experiment.shown[0])).title


def _time_cells(
    experiment: ExperimentResults, ranking: Ranking, standing: Standing
) -> dict[str, TableCell]:
    seconds, relative = standing.time.value, fmt.finite(standing.relative_time)
    # The interval of a time is in the charts; here it would double the table's width.
    time = replace(cells.measured(standing.time, fmt.seconds), note="")
    row = {"Decode time": time}
    if ranking.time_unit:
        is_published = standing.label in experiment.published
        text = f"{'' if is_published else 'about '}{fmt.ratio(relative)}" if relative else None
        where = "published" if is_published else "here"
        note = f"{time.text} {where}" if math.isfinite(seconds) else ""
        cell = TableCell(text or fmt.MISSING, note, relative)
        row = {f"Decode time relative to {ranking.time_unit}": cell}
    count = fmt.finite(standing.trained_on)
    training = "" if count is None else f"trained on {fmt.count(round(count), 'example')}"
    prepare = TableCell(fmt.seconds(standing.prepare_s), training, fmt.finite(standing.prepare_s))
    return row | {"Prepare time": prepare}


def _tuned(choices: list[ChoiceRecord]) -> TableCell:
    if not choices:
        return _BLANK
    values = {fmt.options(choice.values) for choice in choices}
    trials, seconds = sum(c.trials for c in choices), sum(c.seconds for c in choices)
    cost = f"{fmt.count(trials, 'trial')}, {fmt.seconds(seconds)}"
    return TableCell(values.pop() if len(values) == 1 else "values for each setting", cost)


def _need(standing: Standing) -> TableCell:
    need = cells.measured(standing.score, fmt.number)
    if need.value is None and math.isfinite(standing.used):
        need = TableCell(f"{fmt.number(standing.used)} or fewer", "the least tried", standing.used)
    elif need.value is None and math.isinf(standing.score.high):
        over = f"over {fmt.number(standing.score.low)}" if standing.score.low > 0 else ""
        reason = _why_no_threshold(standing)
        need = TableCell(over, reason) if over else TableCell(reason or "not reached")
    return need


def _threshold_cells(
    experiment: ExperimentResults, ranking: Ranking, standing: Standing
) -> dict[str, TableCell]:
    ratio = cells.ratio(ranking.score_ratio(standing.label, experiment.baseline))
    to_limit, has_m50 = standing.to_limit, math.isfinite(standing.score.value)
    return {
        "Measurements, M50": _need(standing),
        **_versus(experiment, standing, "Ratio to", ratio),
        "Ratio to the limit": TableCell(fmt.ratio(to_limit), value=fmt.finite(to_limit)),
        "M90": cells.measured(standing.m90, fmt.number) if has_m50 else _BLANK,
        "Failures beyond M50": _failures(standing.failure_rates[-2:]),
    }


def _failures(rates: list[FailureRate]) -> TableCell:
    if not rates:
        return _BLANK
    counts = (
        f"{round(rate.value * trials):,} in {trials:,} at {margin:.1f}{fmt.TIMES}"
        for margin, rate, trials in rates
    )
    return TableCell("; ".join(counts), value=rates[-1].rate.value)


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
    effect = head_to_head.effect(
        ranking.tests, standing.label, experiment.baseline, quantity.column
    )
    row |= _versus(experiment, standing, "Against", effect if standing.comparable else _BLANK)
    if experiment.budgets <= 1 or ranking.setting:
        row["Measurements"] = TableCell(fmt.number(standing.used), value=fmt.finite(standing.used))
    return row


def _versus(
    experiment: ExperimentResults, standing: Standing, heading: str, cell: TableCell
) -> dict[str, TableCell]:
    if len(experiment.methods) == 1:
        return {}
    if standing.label == experiment.baseline:
        column = experiment.shown[0].column
        scores = numbers(experiment.trials, column)
        is_ratio = experiment.by_threshold or experiment.kinds[column].has_ratios(scores)
        cell = TableCell("baseline", value=float(is_ratio))
    return {f"{heading} {experiment.baseline}": cell}


def extent(ranking: Ranking) -> str:
    """The cells that a ranking by a metric covers, if the experiment has several."""
    if len(ranking.cells) > 1:
        return f"over {len(ranking.cells):,} shared cells"
    return f"at {fmt.setting(ranking.cells[0])}" if ranking.cells[0] else ""


def _caption(experiment: ExperimentResults, ranking: Ranking, columns: list[str]) -> str:
    if experiment.by_threshold:
        at = f" at {fmt.setting(ranking.setting)}" if ranking.setting else ""
        parts = [
            f"M50 is the number of real measurements for 50% success{at}.",
            "Decode time is the median from that size to twice it.",
        ]
    else:
        middle = "median" if experiment.shown[0].kind == "value" else "mean"
        if experiment.shown[0].is_energy_ratio:
            middle = "mean squared error over the mean energy"
        at = f" at {fmt.setting(ranking.timed_at)}" if ranking.timed_at else ""
        score = f"The score is the {middle} {extent(ranking)}".strip()
        parts = [f"{score}, and decode time the median{at}."]
    parts += [*filter(None, map(_OPTIONAL.get, columns)), "Intervals are 95%."]
    if ranking.time_unit:
        parts.append("The relative time of a method that was run here is an estimate.")
    parts.append("Told is what the decoder knew, unless brackets say who did.")
    if conditions.is_scored_on_top_k(experiment):
        parts.append("Scoring keeps an estimate's K largest entries, which gives every method K.")
    if len(ranking.ranked) > 1:
        parts.append(_RANKS)
        parts += [] if all(standing.is_tested for standing in ranking.ranked) else [_NO_TEST]
    if any(not method.ranked for method in experiment.methods.values()):
        parts.append("A bound is told the true support, and is not ranked.")
    if any(method.beyond_paper for method in experiment.methods.values()):
        parts.append('"Ours" marks a method that goes beyond the papers.')
    return " ".join(parts)
