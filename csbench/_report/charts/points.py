"""From a table of statistics to the rows and axes of a chart."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from csbench._analysis.experiment import ExperimentResults, Record
from csbench._report import formatting as fmt
from csbench._report.charts.vega import ChartAxis, log_ticks
from csbench._report.model import Json, Style
from csbench._report.quantities import Quantity
from csbench._store.axes import axis_of

#: More lines than this in a panel cannot be followed through their bands.
CROWD = 8
#: A setting with no more values than this has a tick at each.
_TICKS = 12
#: Rates that all stay this close to 0% or to 100% get an axis of their own range.
_NEAR_END = 0.2


def value_axis(quantity: Quantity, rows: Iterable[Json], key: str = "y") -> ChartAxis:
    """The axis for one field of a chart's rows."""
    known = [row for row in rows if row[key] is not None]
    panels: dict[tuple[str, str], list[float]] = {}
    for row in known:
        if row[key] > 0:
            panels.setdefault((row["choice"], row["panel"]), []).append(row[key])
    axis = ChartAxis(quantity.title, quantity.unit)
    if quantity.unit == "percent":
        values = [row[key] for row in known]
        near_end = 0 < max(values) < _NEAR_END or 1 - _NEAR_END < min(values) < 1
        axis = replace(axis, whole_range=not near_end)
    if not panels or any(row[key] < 0 for row in known):
        return axis
    low, high = min(map(min, panels.values())), max(map(max, panels.values()))
    if high < quantity.log_from * low:
        return axis
    decades = max(math.log10(max(values) / min(values)) for values in panels.values())
    return replace(axis, log=True, whole_range=False, ticks=log_ticks(low, high, decades))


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
    if log and (not ticks or column == "m_budget"):
        ticks = log_ticks(low, high)
    return ChartAxis(title, log=bool(log), ticks=ticks if log or column != "m_budget" else [])


def where(experiment: ExperimentResults, row: Record) -> Json:
    """The settings that lead from a point to its trials."""
    known = {column: row.get(column) for column in experiment.cell_columns}
    return {
        column: value if isinstance(value, str) else fmt.finite(value)
        for column, value in known.items()
        if not fmt.is_missing(value)
    }


def tip(experiment: ExperimentResults, row: Record, quantity: Quantity) -> str:
    """All that a tooltip says of one row of a summary or of the thresholds."""
    lines = [row["method"], fmt.place(row, [c for c in experiment.dimensions if c in row])]
    if not fmt.is_missing(row.get("m")):
        lines.append(f"{fmt.number(row['m'])} measurements")
    lines.append(f"{quantity.title}: {quantity.describe(row)}")
    if quantity.column == "m50" and fmt.finite(ratio := row["m50"] / row["m_limit"]):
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
