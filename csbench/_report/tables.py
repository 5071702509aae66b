"""The tables that list what was run and what went wrong."""

import json
import math
from collections import Counter
from dataclasses import replace

import pandas as pd

from csbench._report import points, words
from csbench._report.model import Cell, Table
from csbench._report.points import M50, M90, TIME, Quantity
from csbench._report.study import Study
from csbench._stats.intervals import Estimate
from csbench._store.record import ComponentRecord, MethodRecord

#: More rows than this are for a program to read, not a person.
_MOST_ROWS = 600
_MESSAGE_LENGTH = 300
_TOLD = {"k": "K", "noise_std": "noise level", "min_amplitude": "least amplitude"}


def name(method: MethodRecord) -> Cell:
    """A method's label, marked if it is a bound or is not a paper's own."""
    marks = ["bound"] * (not method.ranked) + ["ours"] * method.beyond_paper
    return Cell(method.label, ", ".join(marks), method=method.label)


def told(method: MethodRecord) -> Cell:
    return Cell(", ".join(_TOLD.get(field, field) for field in method.told) or "nothing")


def measured(estimate: Estimate, show: words.Format) -> Cell:
    """A value with its interval, or the bound alone where there is no value."""
    ends = words.interval(estimate.low, estimate.high, show)
    if words.finite(estimate.value) is not None:
        return Cell(show(estimate.value), ends, estimate.value)
    return Cell(words.MISSING, ends) if math.isinf(estimate.value) else Cell(ends or words.MISSING)


def ratio(estimate: Estimate) -> Cell:
    value, low, high = (end if end > 0 else math.nan for end in estimate)
    if not math.isfinite(value):
        return Cell(words.interval(low, high, words.ratio) or words.MISSING)
    cell = measured(Estimate(value, low, high), words.ratio)
    return replace(cell, note=cell.note.replace(words.TIMES, ""))


def by_setting(study: Study) -> Table:
    """The numbers behind the charts."""
    columns = study.dimensions if study.by_threshold else study.varied
    if study.by_threshold:
        table, quantities = study.thresholds, {"M50": M50, "M90": M90}
    else:
        shown = [points.USED, *map(Quantity.of, study.shown), TIME]
        table, quantities = study.summary, {quantity.title: quantity for quantity in shown}
    for title, quantity in list(quantities.items()):
        theory = f"theory_{quantity.column}"
        if theory in table and table[theory].notna().any():
            quantities[f"{title}, theory"] = Quantity(theory, title, quantity.unit)
    rows = [
        [
            name(study.methods[row["method"]]),
            *(_setting(row[column]) for column in columns),
            *(measured(quantity.read(row), quantity.show) for quantity in quantities.values()),
            Cell(f"{row['trials']:,}", row.get("note", ""), row["trials"]),
        ]
        for row in points.records(table.head(_MOST_ROWS))
    ]
    caption = "Small figures are 95% intervals."
    if len(table) > _MOST_ROWS:
        caption += f" These are {_MOST_ROWS} of {len(table):,} rows; --format json has them all."
    settings = ["Budget" if column == "m_budget" else words.symbol(column) for column in columns]
    header = ["Method", *settings, *quantities, "Trials"]
    start = int(len(study.methods) == 1 and bool(columns))
    return Table(header[start:], [row[start:] for row in rows], caption)


def _setting(value: object) -> Cell:
    return Cell(words.level(value), value=None if isinstance(value, str) else words.finite(value))


def trouble(study: Study) -> Table:
    """A row for each method and way of not finishing."""
    totals = study.trials["method"].value_counts()
    failed = study.trials[study.trials["status"] != "ok"]
    columns = [column for column in study.setting if study.trials[column].nunique() > 1]
    rows = []
    for (label, status), group in failed.groupby(["method", "status"], sort=False):
        places = [words.span(c, group[c]) for c in [*columns, "m_budget"] if group[c].notna().any()]
        messages = group["message"].value_counts()
        message = str(messages.index[0])
        if len(message) > _MESSAGE_LENGTH:
            message = f"{message[:_MESSAGE_LENGTH]}..."
        others = f"and {words.count(len(messages) - 1, 'other')}" if len(messages) > 1 else ""
        rows.append(
            [
                name(study.methods[str(label)]),
                Cell(str(status), tone="unsure" if status == "infeasible" else "bad"),
                Cell(f"{len(group):,}", f"of {totals[str(label)]:,}", len(group)),
                Cell("; ".join(places) or "everywhere"),
                Cell(message, others),
            ]
        )
    rows.sort(key=lambda row: row[1].text == "infeasible")
    caption = "Each of these trials counts as a failure."
    if study.searched and (failed["status"] == "infeasible").any():
        caption += " A search meets infeasible budgets as it looks for a design's smallest size."
    return Table(["Method", "Status", "Trials", "Where", "Message"], rows, caption)


def methods(study: Study) -> Table:
    """What each method is, what it was told, and what it reported of itself."""
    reported = study.trials["diagnostics"]
    rows = [
        [
            name(method),
            _component(method.design),
            _component(method.decoder),
            told(method),
            Cell(" ".join([*method.caveats, *_diagnostics(reported.iloc[study.rows_of[label]])])),
        ]
        for label, method in study.methods.items()
    ]
    return Table(["Method", "Design", "Decoder", "Told", "Caveats and diagnostics"], rows)


def _component(component: ComponentRecord) -> Cell:
    options = ", ".join(
        f"{key} = {value if isinstance(value, str) else json.dumps(value)}"
        for key, value in component.options.items()
        if value is not None
    )
    title = f"{component.name} ({options})" if options else component.name
    return Cell(title, component.summary.replace("``", ""))


def _diagnostics(stored: "pd.Series[str]") -> list[str]:
    """How often each path ran, and how often the decoder stalled."""
    paths: Counter[str] = Counter()
    stalled = 0
    for text, times in stored.value_counts().items():
        try:
            info = dict(json.loads(str(text)))
        except (TypeError, ValueError):
            continue
        if "path" in info:
            paths[str(info["path"])] += times
        stalled += times * bool(info.get("stalled"))
    total = len(stored)
    shares = [f"{path} in {words.percent(times / total)}" for path, times in paths.most_common()]
    found = [f"Path: {words.series(shares)} of trials."] if paths else []
    return found + [f"Stalled in {words.percent(stalled / total)} of trials."] * bool(stalled)
