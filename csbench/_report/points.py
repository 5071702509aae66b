"""From a table of statistics to the rows and axes of a chart."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from csbench._report import words
from csbench._report.download import cell_columns
from csbench._report.model import Json
from csbench._report.study import Study
from csbench._report.vega import Axis, Unit, log_ticks
from csbench._stats.intervals import Estimate
from csbench._store.record import MetricRecord

#: More lines than this in a panel cannot be followed through their bands.
CROWD = 8
#: A setting with no more values than this has a tick at each.
_TICKS = 12
#: Rates that all stay this close to 0% or to 100% get an axis of their own range.
_NEAR_END = 0.2
TROUBLE = {
    "timeout": "timed out",
    "error": "raised an error",
    "crashed": "crashed",
    "infeasible": "infeasible",
}

Record = Mapping[str, Any]


@dataclass(frozen=True)
class Quantity:
    """A column of a statistics table, whose interval is in ``<column>_low`` and ``_high``."""

    column: str
    title: str
    unit: Unit = "number"
    #: How many times its least value its largest must be, for a log axis.
    log_from: float = 30.0
    #: An interval that reaches down to this has no lower end worth showing.
    least: float = -math.inf

    @classmethod
    def of(cls, metric: MetricRecord) -> "Quantity":
        unit: Unit = "number" if metric.kind == "value" else "percent"
        # A rate of errors may span decades; a rate of success is read between 0% and 100%.
        log_from = math.inf if unit == "percent" and metric.better == "higher" else cls.log_from
        return cls(metric.column, words.metric_title(metric.column), unit, log_from)

    def show(self, value: float) -> str:
        formats = {"number": words.number, "percent": words.percent, "seconds": words.seconds}
        return formats[self.unit](value)

    def read(self, row: Record) -> Estimate:
        """The value and the two ends of its interval."""
        values = (row.get(self.column + end) for end in ("", "_low", "_high"))
        value, low, high = (math.nan if v is None or pd.isna(v) else float(v) for v in values)
        return Estimate(value, -math.inf if low <= self.least else low, high)

    def describe(self, row: Record) -> str:
        return words.estimate(*self.read(row), self.show)

    def axis(self, rows: Iterable[Json], key: str = "y") -> Axis:
        """The axis for one field of a chart's rows."""
        known = [row for row in rows if row[key] is not None]
        panels: dict[tuple[str, str], list[float]] = {}
        for row in known:
            if row[key] > 0:
                panels.setdefault((row["choice"], row["panel"]), []).append(row[key])
        axis = Axis(self.title, self.unit)
        if self.unit == "percent":
            values = [row[key] for row in known]
            near_end = 0 < max(values) < _NEAR_END or 1 - _NEAR_END < min(values) < 1
            axis = replace(axis, whole_range=not near_end)
        if not panels or any(row[key] < 0 for row in known):
            return axis
        low, high = min(map(min, panels.values())), max(map(max, panels.values()))
        if high < self.log_from * low:
            return axis
        decades = max(math.log10(max(values) / min(values)) for values in panels.values())
        return replace(axis, log=True, whole_range=False, ticks=log_ticks(low, high, decades))


M50 = Quantity("m50", "Measurements for 50% success", log_from=2, least=1)
M90 = Quantity("m90", "Measurements for 90% success", log_from=2, least=1)
USED = Quantity("m", "Measurements used", log_from=4)
TIME = Quantity("decode_s", "Decode time", "seconds", log_from=1.5, least=0)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = list(map(str, table.columns))
    return [dict(zip(columns, row, strict=True)) for row in table.itertuples(index=False)]


def across_sweeps(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """``table`` with each method that lacks a swept option repeated at every value of it."""
    for column in columns:
        lacking = table[column].isna()
        if column.startswith(("design.", "decoder.")) and lacking.any() and not lacking.all():
            values = table[column].dropna().unique()
            copies = [table[lacking].assign(**{column: value}) for value in values]
            table = pd.concat([table[~lacking], *copies], ignore_index=True)
    return table


def setting_axis(column: str, values: "pd.Series[Any]", *, log: bool = False) -> Axis:
    """The axis for a setting: by category unless all of its values are numbers."""
    title = words.axis_title(column)
    if not pd.api.types.is_numeric_dtype(values) or None in map(words.finite, values.unique()):
        return Axis(title, categories=[words.level(v) for v in values.sort_values().unique()])
    levels = np.sort(values.unique().astype(float))
    ticks = levels.tolist() if len(levels) <= _TICKS and (levels == levels.round(4)).all() else []
    low, high = levels[0], levels[-1]
    if low > 0 and high >= 4 * low and column not in ("snr_db", "bits"):
        # Values that are spaced more evenly by their ratios were chosen that way.
        linear, logarithmic = (np.diff(x).max() / np.ptp(x) for x in (levels, np.log(levels)))
        log = log or logarithmic < linear or high >= 100 * low
    if log and (not ticks or column == "m_budget"):
        ticks = log_ticks(low, high)
    return Axis(title, log=bool(log), ticks=ticks if log or column != "m_budget" else [])


def place(row: Record, columns: Sequence[str]) -> str:
    return words.setting({column: row[column] for column in columns})


def where(study: Study, row: Record) -> Json:
    """The settings that lead from a point to its trials."""
    known = {column: row.get(column) for column in cell_columns(study.trials)}
    return {
        column: value if isinstance(value, str) else words.finite(value)
        for column, value in known.items()
        if pd.notna(value)
    }


def tip(study: Study, row: Record, quantity: Quantity) -> str:
    """All that a tooltip says of one row of a summary or of the thresholds."""
    lines = [row["method"], place(row, [c for c in study.dimensions if c in row])]
    if pd.notna(row.get("m")):
        lines.append(f"{words.number(row['m'])} measurements")
    lines.append(f"{quantity.title}: {quantity.describe(row)}")
    counts = [words.count(int(row["trials"]), "trial")] if "trials" in row else []
    counts += [f"{row[status]} {text}" for status, text in TROUBLE.items() if row.get(status)]
    return "\n".join(filter(None, [*lines, ", ".join(counts), row.get("note")]))


def rounded(value: Any) -> float | None:
    """A finite value, to more digits than a screen can show."""
    known = words.finite(value)
    return None if known is None else float(f"{known:.6g}")


def crowd_panels(study: Study) -> dict[str, str]:
    """A panel for each method: its family's, split evenly where that is a crowd."""
    families: dict[str, list[str]] = {}
    for label, style in study.styles.items():
        families.setdefault(style.family, []).append(label)
    panels = {}
    for family, labels in families.items():
        parts = math.ceil(len(labels) / CROWD)
        for index, label in enumerate(labels):
            part = index * parts // len(labels) + 1
            panels[label] = family if parts == 1 else f"{family}, {part} of {parts}"
    return panels
