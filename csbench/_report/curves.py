"""Charts of one quantity against one setting, with a line for each method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from csbench._report import points, vega, words
from csbench._report.model import Chart, Json
from csbench._report.points import Quantity, Record
from csbench._report.study import Study

_BUDGET_UNITS = {"m_per_k": "k", "m_per_n": "n"}


def against(
    study: Study,
    table: pd.DataFrame,
    quantity: Quantity,
    x: str | None,
    others: Sequence[str],
    *,
    slopes: bool = False,
) -> Chart | None:
    """``quantity`` against the column ``x``, in a panel for each value of ``others``.

    With no ``x`` the methods are listed one below another. With ``slopes``, each method's line is
    a power law fitted to its points. There is no chart if there is no point to draw.
    """
    columns = [*others, *filter(None, [x])]
    if table.empty:
        return None
    table = points.across_sweeps(table, columns)
    if x == study.budget:
        table = table.assign(**{x: _measurements(table, x)}).dropna(subset=x)
    if table.empty:
        return None
    x_axis = points.setting_axis(x, table[x]) if x else vega.Axis("")
    if slopes:
        x_axis = replace(x_axis, log=(float(table[x].min()), float(table[x].max())))
        quantity = replace(quantity, log_from=1)
    # Success curves overlap by nature, so a crowd of them is split up; other lines get names.
    crowded = len(study.methods) > points.CROWD
    split = crowded and x is not None and quantity.unit == "percent"
    families = points.crowd_panels(study) if split else {}
    menu = crowded or len(table.drop_duplicates(list(others) or ["experiment"])) > points.PANELS

    rows: list[Json] = []
    order = table["method"].map(list(study.styles).index)
    for row in points.records(table.assign(_order=order).sort_values([*others, "_order"])):
        place = points.place(row, others)
        common = {
            "method": row["method"],
            "panel": families.get(row["method"], "") if menu else place,
            "choice": place if menu else "",
            "x": x and (words.level(row[x]) if x_axis.categories else float(row[x])),
        }
        rows += [common | point for point in _points(study, row, quantity)]
    rows = _where_measured(rows)
    if not rows:
        return None

    y_axis = quantity.axis(row["y"] for row in rows)
    notes = _fit_to_log_axis(rows, y_axis.log[0]) if y_axis.log else []
    if any(row["role"] == "theory" for row in rows):
        notes.append("Dashed lines are theory." if x else "Black ticks are theory.")
    drawn = {row["method"] for row in rows}
    styles = {label: style for label, style in study.styles.items() if label in drawn}
    if absent := [label for label in study.styles if label not in drawn]:
        notes.append(f"Nothing to draw for {words.series(absent, most=8)}.")
    if x is None:
        spec = vega.dots(y_axis, styles)
        caption = " ".join(["Bars are 95% intervals.", *notes])
        return Chart(
            quantity.column, quantity.title, caption, spec, rows, legend=False, shrinks=False
        )

    if slopes:
        rows += _power_laws(rows)
        notes.append("Lines are power laws fitted to the points; slope 1 is linear growth.")
    bands = (split or not crowded) and not slopes and not x_axis.categories
    spec = vega.curves(x_axis, y_axis, styles, bands=bands, joined=not slopes)
    if any(row.get("low") is not None for row in rows):
        notes.insert(0, f"{'Bands' if bands else 'Bars'} are 95% intervals.")
    title = f"{quantity.title} against {words.mid_sentence(x_axis.title)}"
    chart = Chart(f"{quantity.column}-against-{x}", title, " ".join(notes), spec, rows)
    return with_labels(chart, study)


def with_labels(chart: Chart, study: Study) -> Chart:
    """``chart``, able to name its lines in the margin if it has one panel."""
    labels = chart.levels("method")
    if len(chart.levels("panel")) == 1:
        for row in chart.rows:
            row.setdefault("name", row["method"])
        chart.labels = vega.end_labels({k: v for k, v in study.styles.items() if k in labels})
        chart.spec["height"] = max(vega.HEIGHT, round(1.25 * vega.LABEL_PITCH * len(labels)))
    return chart


def _measurements(table: pd.DataFrame, budget: str) -> "pd.Series[float]":
    """What was used, in the grid's unit. A cell with no matrix stands at its budget."""
    used = table["m"].astype(float).fillna(table["m_budget"].astype(float))
    return used / table[_BUDGET_UNITS[budget]] if budget in _BUDGET_UNITS else used


def _points(study: Study, row: Record, quantity: Quantity) -> list[Json]:
    found: list[Json] = []
    y, low, high = map(points.rounded, quantity.read(row))
    if y is not None:
        ends = {"low": y if low is None else low, "high": y if high is None else high}
        found.append(
            {"role": "measured", "y": y, "tip": points.tip(study, row, quantity)}
            | {"where": points.where(study, row)}
            | ({} if low is None and high is None else ends)
        )
    theory = points.rounded(row.get(f"theory_{quantity.column}"))
    if theory is not None:
        text = f"{row['method']}\nTheory: {quantity.show(theory)}"
        found.append({"role": "theory", "y": theory, "tip": text})
    return found


def _where_measured(rows: list[Json]) -> list[Json]:
    """``rows`` without the panels that would hold theory alone."""
    filled = {(row["choice"], row["panel"]) for row in rows if row["role"] == "measured"}
    return [row for row in rows if (row["choice"], row["panel"]) in filled]


def _fit_to_log_axis(rows: list[Json], least: float) -> list[str]:
    """Move zeros onto the axis, and say so."""
    zeros = any(row["y"] == 0 for row in rows)
    floor = least / 10 if zeros else least
    for row in rows:
        for key in ("y", "low", "high"):
            if key in row and row[key] <= 0:
                row[key] = floor
    return [f"Exact zeros are drawn at {words.number(floor)}."] if zeros else []


def _power_laws(rows: list[Json]) -> list[Json]:
    """A least-squares line through the logarithms of each method, whose name gains its slope."""
    lines: dict[tuple[Any, ...], list[Json]] = {}
    for row in rows:
        if row["role"] == "measured" and row["y"] > 0:
            lines.setdefault((row["choice"], row["panel"], row["method"]), []).append(row)
    fits = []
    for line in lines.values():
        x, y = (np.log([row[key] for row in line]) for key in ("x", "y"))
        if np.ptp(x) == 0:
            continue
        slope, offset = np.polyfit(x, y, 1)
        slope_text = f"slope {round(slope, 2) + 0.0:.2f}"
        for row in line:
            row |= {"name": f"{row['method']}, {slope_text}", "tip": f"{row['tip']}\n{slope_text}"}
            fitted = float(np.exp(offset) * row["x"] ** slope)
            shared = {key: row[key] for key in ("choice", "panel", "method", "x")}
            fits.append(shared | {"role": "fit", "y": fitted})
    return fits
