"""From a table of statistics to the rows and axes of a chart."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from csbench._analysis.experiment import ExperimentResults, Record
from csbench._analysis.precision import telling_limit
from csbench._report import formatting as fmt
from csbench._report.charts.vega import ChartAxis
from csbench._report.model import Json, Style
from csbench._report.quantities import M50, M90, Quantity
from csbench._stats.table import records
from csbench._store.axes import axis_of
from csbench._store.rows import THEORY_PREFIX

#: More lines than this in a panel cannot be followed through their bands.
CROWD = 8
#: A setting with no more values than this has a tick at each.
_TICKS = 12
#: Rates that all stay this close to 0% or to 100% get an axis of their own range.
_NEAR_END = 0.2


def value_axis(quantity: Quantity, rows: Iterable[Json], key: str = "y") -> ChartAxis:
    """The axis for one field of a chart's rows."""
    known = [row for row in rows if row[key] is not None]
    positive = [row[key] for row in known if row[key] > 0]
    axis = ChartAxis(quantity.title, quantity.unit)
    if quantity.unit == "percent":
        values = [row[key] for row in known]
        near_end = 0 < max(values) < _NEAR_END or 1 - _NEAR_END < min(values) < 1
        axis = replace(axis, whole_range=not near_end)
    if not positive or any(row[key] < 0 for row in known):
        return axis
    low, high = min(positive), max(positive)
    if high < quantity.log_from * low:
        return axis
    return replace(axis, log=True, whole_range=False, span=(low, high))


def setting_axis(column: str, values: "pd.Series[Any]", *, log: bool = False) -> ChartAxis:
    """The axis for a setting: by category unless all of its values are numbers."""
    declared = axis_of(column)
    title = declared.title if declared else column
    if not pd.api.types.is_numeric_dtype(values) or None in map(fmt.finite, values.unique()):
        return ChartAxis(title, categories=[fmt.level(v) for v in values.sort_values().unique()])
    levels = np.sort(values.unique().astype(float))
    ticks = levels.tolist() if len(levels) <= _TICKS and (levels == levels.round(4)).all() else []
    low, high = levels[0], levels[-1]
    if low > 0 and high >= 4 * low and not (declared and declared.logarithmic):
        # Values that are spaced more evenly by their ratios were chosen that way.
        linear, logarithmic = (np.diff(x).max() / np.ptp(x) for x in (levels, np.log(levels)))
        log = log or logarithmic < linear or high >= 100 * low
    ticks = [] if column == "m_budget" else ticks
    return ChartAxis(title, log=bool(log), ticks=ticks, span=(low, high))


def places(table: pd.DataFrame, columns: Sequence[str]) -> dict[str, Record]:
    """Each setting that these columns of a table hold, by its name."""
    distinct = records(table[list(columns)].drop_duplicates()) if columns else []
    return {fmt.setting(place): place for place in distinct}


def measured(experiment: ExperimentResults, row: Record, *quantities: Quantity) -> Json:
    """What every point has: its tooltip, its way to the trials, and its line of the CSV."""
    columns = ["method", *experiment.cell_columns, experiment.sparsity, experiment.budget, "m"]
    for quantity in quantities:
        columns += [quantity.column + end for end in ("", "_low", "_high")]
        columns.append(THEORY_PREFIX + quantity.column)
    columns += ["m_limit", "trials"] if quantities[0] in (M50, M90) else ["trials"]
    point = {
        "role": "measured",
        "tip": _tip(experiment, row, quantities),
        "where": where(experiment, row),
        "values": [{column: row[column] for column in columns if column in row}],
    }
    # A threshold is no cell, so a click on it opens the cell that is nearest to it.
    near = row.get("m90" if quantities[0] == M90 else "m50")
    return point | {"near": rounded(near)} if near else point


def where(experiment: ExperimentResults, row: Record) -> Json:
    """The settings that lead from a point to its trials."""
    known = {column: row.get(column) for column in experiment.cell_columns}
    return {
        column: value if isinstance(value, str) else fmt.finite(value)
        for column, value in known.items()
        if not fmt.is_missing(value)
    }


def _tip(experiment: ExperimentResults, row: Record, quantities: Sequence[Quantity]) -> str:
    """All that a tooltip says of one row of a summary or of the thresholds."""
    lines = [row["method"], fmt.place(row, [c for c in experiment.dimensions if c in row])]
    if not fmt.is_missing(row.get("m")):
        lines.append(f"{fmt.number(row['m'])} measurements")
    lines += [f"{quantity.title}: {quantity.describe(row)}" for quantity in quantities]
    if quantities[0] == M50 and fmt.finite(ratio := row["m50"] / telling_limit(row)):
        lines.append(f"{fmt.ratio(ratio)} the limit")
    counts = [fmt.count(int(row["trials"]), "trial")] if "trials" in row else []
    counts += [f"{row[status]} {text}" for status, text in fmt.TROUBLE.items() if row.get(status)]
    return "\n".join(filter(None, [*lines, ", ".join(counts), row.get("note")]))


def rounded(value: Any) -> float | None:
    """A finite value, to more digits than a screen can show."""
    known = fmt.finite(value)
    return None if known is None else float(f"{known:.6g}")


def crowd_panels(styles: Mapping[str, Style]) -> dict[str, str]:
    """Each method's panel: one for each family, split evenly if it has over ``CROWD`` methods."""
    families: dict[str, list[str]] = {}
    for label, style in styles.items():
        families.setdefault(style.family, []).append(label)
    panels = {}
    for family, labels in families.items():
        parts = math.ceil(len(labels) / CROWD)
        for index, label in enumerate(labels):
            part = index * parts // len(labels) + 1
            panels[label] = family if parts == 1 else f"{family}, {part} of {parts}"
    return panels
