"""Charts of one quantity against one setting, with a line for each method."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from csbench._analysis import speed
from csbench._analysis.experiment import ExperimentResults, Record, across_sweeps
from csbench._analysis.precision import telling_limit
from csbench._report import formatting as fmt
from csbench._report.charts import points, vega
from csbench._report.model import Chart, Json, Style
from csbench._report.quantities import M50, M90, Quantity
from csbench._stats.table import records

#: A chart grows with its methods up to this height, and beyond only to fit their names.
_TALL = 560
LIMIT_NOTE = (
    "The limit, drawn where it is near the data, is the fewest measurements that the noise, the "
    "bits or the number of unknowns allow."
)
_UPRIGHT = "upright limit"
_BUDGET_UNITS = {"m_per_k": "k", "m_per_n": "n"}


def against(
    experiment: ExperimentResults,
    styles: Mapping[str, Style],
    table: pd.DataFrame,
    quantity: Quantity,
    x: str | None,
    others: Sequence[str],
    *,
    slopes: bool = False,
    panels: int = 9,
) -> Chart | None:
    """``quantity`` against the column ``x``, in a panel for each value of ``others``.

    With no ``x`` the methods are listed one below another. With ``slopes``, each method gets
    a power law fitted to its points. More than so many ``panels`` go behind a menu. There is no
    chart if there is no point to draw.
    """
    columns = [*others, *filter(None, [x])]
    if table.empty:
        return None
    table = across_sweeps(table, columns)
    if x == experiment.budget:
        table = table.assign(**{x: _measurements(table, x)}).dropna(subset=x)
    if table.empty:
        return None
    x_axis = points.setting_axis(x, table[x], log=slopes) if x else vega.ChartAxis("")
    if slopes:
        quantity = replace(quantity, log_from=1)
    # Many success curves would hide one another, so they get a panel for each family.
    crowded = len(experiment.methods) > points.CROWD
    split = crowded and x is not None and quantity.unit == "percent"
    families = points.crowd_panels(styles) if split else {}
    menu = crowded or len(table.drop_duplicates(["experiment", *others])) > panels

    rows: list[Json] = []
    limits: dict[tuple[object, ...], Json] = {}
    order = table["method"].map(list(styles).index)
    for row in records(table.assign(_order=order).sort_values([*others, "_order"])):
        place = fmt.place(row, others)
        common = {
            "method": row["method"],
            "panel": families.get(row["method"], "") if menu else place,
            "choice": place if menu else "",
            "x": x and (fmt.level(row[x]) if x_axis.categories else float(row[x])),
        }
        rows += [common | point for point in _points(experiment, row, quantity)]
        if (quantity.column, x) == ("success", experiment.budget):
            rows += [common | point for point in _predicted_transition(experiment, row)]
        if limit := _limit(experiment, row, quantity, x):
            line = common | limit
            limits.setdefault((line["choice"], line["panel"], line["x"]), line)
    rows = _without_empty_panels(rows)
    if not rows:
        return None

    filled = {(row["choice"], row["panel"]) for row in rows}
    bounds = [line for key, line in limits.items() if key[:2] in filled and line["x"] is not None]
    seen = [row for row in rows if row["role"] == "measured"]
    y_axis = points.value_axis(quantity, seen + (bounds if quantity in (M50, M90) else []))
    if y_axis.log:
        y_axis = fit_to_log_axis(rows, y_axis)
    notes = ["The log axis has an extra tick for exact zeros."] if y_axis.zero_at else []
    if any(row["role"] == "transition" for row in rows):
        notes.append("Upright dashed lines are the transitions that theory predicts.")
    if quantity in (M50, M90) and table[quantity.column].hasnans:
        notes.append("A threshold outside the sizes tried is left out.")
    if any(row["role"] == "theory" for row in rows):
        notes.append("Dashed lines are theory." if x else "Black ticks are theory.")
    drawn = {row["method"] for row in rows if row["role"] == "measured"}
    rows = [row for row in rows if row["method"] in drawn] + bounds
    notes += [LIMIT_NOTE] if bounds else []
    absent = [label for label in styles if label not in drawn]
    styles = {label: style for label, style in styles.items() if label in drawn}
    places = points.places(table, others)
    if x is None:
        by_value = sorted((r for r in rows if r["role"] == "measured"), key=lambda row: row["y"])
        spec = vega.dots(y_axis, {row["method"]: styles[row["method"]] for row in by_value})
        caption = " ".join([_interval_caption(rows, "Bars"), *notes])
        chart = Chart(quantity.column, quantity.title, caption, spec, rows, places=places)
        return replace(chart, legend=False, shrinks=False, absent=absent)

    if slopes:
        fits = _fitted_slopes(rows)
        rows += [] if crowded else fits
        pale = "" if crowded else " (the pale line)"
        notes.append(f"A slope is that of a fitted power law{pale}; 1 is linear growth.")
    y_axis = _with_fixed_range(y_axis, rows, least_span=10 if slopes else 1)
    # A band would bridge a point whose interval is unbounded, and a lone point has no band.
    roles = Counter(row["role"] for row in rows)
    lines = Counter((r["choice"], r["panel"], r["method"]) for r in rows if r["role"] == "interval")
    complete = roles["interval"] == roles["measured"] and min(lines.values()) > 1
    bands = complete and (split or not crowded) and not slopes and not x_axis.categories
    spec = vega.curves(x_axis, y_axis, styles, bands=bands)
    notes.insert(0, _interval_caption(rows, "Bands" if bands else "Bars"))
    title = (
        f"{quantity.title} against {fmt.symbol(x) if x != experiment.budget else 'measurements'}"
    )
    chart = Chart(f"{quantity.column}-against-{x}", title, " ".join(notes), spec, rows)
    chart.by_family, chart.places, chart.absent = split, places, absent
    chart.limited = "y" if quantity in (M50, M90) else "x"
    # Rates run together at 0% and 100%, where a name in the margin could be any line's.
    return chart if quantity.unit == "percent" else with_labels(chart, styles)


def with_labels(chart: Chart, styles: Mapping[str, Style]) -> Chart:
    """``chart``, able to name its lines in the margin if it has one panel."""
    if len(chart.levels("panel")) == 1:
        for row in chart.rows:
            row.setdefault("name", row["method"] or "")
        chart.labels = vega.end_labels(styles)
        names = vega.LABEL_PITCH * len(styles)
        chart.spec["height"] = max(vega.HEIGHT, min(3 * names, _TALL), round(1.4 * names))
    return chart


def _measurements(table: pd.DataFrame, budget: str) -> "pd.Series[float]":
    """The measurements used, in the grid's unit. A cell with no matrix stands at its budget."""
    used = table["m"].astype(float).fillna(table["m_budget"].astype(float))
    return used / table[_BUDGET_UNITS[budget]] if budget in _BUDGET_UNITS else used


def _points(experiment: ExperimentResults, row: Record, quantity: Quantity) -> list[Json]:
    found: list[Json] = []
    y, low, high = map(points.rounded, quantity.read(row))
    if y is not None:
        found.append(points.measured(experiment, row, quantity) | {"y": y})
        if low is not None and high is not None:
            found.append({"role": "interval", "y": y, "low": low, "high": high})
    theory = points.rounded(row.get(f"theory_{quantity.column}"))
    if theory is not None:
        text = f"{row['method']}\nTheory: {quantity.show(theory)}"
        found.append({"role": "theory", "y": theory, "tip": text})
    return found


def _limit(experiment: ExperimentResults, row: Record, quantity: Quantity, x: str | None) -> Json:
    """A point of the limit's curve, or an upright line where the measurements run along x."""
    if (limit := points.rounded(telling_limit(row))) is None:
        return {}
    line: Json = {"method": None, "tip": f"Limit\n{fmt.number(limit)} measurements"}
    if quantity in (M50, M90):
        return line | {"y": limit} | ({"role": "limit"} if x else {"role": _UPRIGHT, "x": limit})
    if (quantity.column, x) == ("success", experiment.budget):
        return line | {"role": _UPRIGHT, "x": _on_axis(experiment, row, limit)}
    return {}


def _on_axis(experiment: ExperimentResults, row: Record, measurements: float) -> float | None:
    """Where a number of measurements stands on the budget's axis, if it has one place there."""
    if "k_per_m" in experiment.record.grid:
        return None
    return points.rounded(measurements / row.get(_BUDGET_UNITS.get(experiment.budget, ""), 1))


def _predicted_transition(experiment: ExperimentResults, row: Record) -> list[Json]:
    m50 = fmt.finite(row.get("theory_m50"))
    if m50 is None or (x := _on_axis(experiment, row, m50)) is None:
        return []
    text = f"{row['method']}\nTheory: 50% success at {fmt.number(m50)} measurements"
    return [{"role": "transition", "x": x, "tip": text}]


def _interval_caption(rows: list[Json], marks: str) -> str:
    roles = Counter(row["role"] for row in rows)
    if not roles["interval"]:
        return ""
    partly = ", where the trials bound them" if roles["interval"] < roles["measured"] else ""
    return f"{marks} are 95% intervals{partly}."


def _without_empty_panels(rows: list[Json]) -> list[Json]:
    """``rows`` without the panels that would hold theory alone, and with each transition once."""
    filled = {(row["choice"], row["panel"]) for row in rows if row["role"] == "measured"}
    distinct = {
        (row["choice"], row["panel"], row["method"]) if row["role"] == "transition" else index: row
        for index, row in enumerate(rows)
    }
    return [row for row in distinct.values() if (row["choice"], row["panel"]) in filled]


def fit_to_log_axis(rows: list[Json], axis: vega.ChartAxis) -> vega.ChartAxis:
    """Move zeros onto the axis, at a tick of their own that reads 0."""
    seen = [row["y"] for row in rows if row["role"] == "measured"]
    least = min(y for y in seen if y > 0)
    floor = float(f"1e{math.floor(math.log10(least)) - 1}")
    # A prediction far below anything measured would squeeze the measurements into a corner.
    rows[:] = [row for row in rows if row["role"] != "theory" or row["y"] > floor]
    zeros = False
    for row in rows:
        for key in row.keys() & {"y", "low", "high"}:
            zeros |= row[key] <= 0
            row[key] = max(row[key], floor)
    if not zeros:
        return axis
    ticks = [tick for tick in vega.log_ticks(floor, max(seen)) if tick >= 5 * floor]
    return replace(axis, zero_at=floor, ticks=[floor, *ticks])


def _with_fixed_range(axis: vega.ChartAxis, rows: list[Json], least_span: float) -> vega.ChartAxis:
    """One range for all panels. It spans a factor of ``least_span``, so that flat looks flat."""
    values = [row[key] for row in rows for key in ("y", "low", "high") if key in row]
    low, high = min(values), max(values)
    margin = math.sqrt(max(least_span * low / high, 1)) if axis.log else 1
    ends = low / margin, high * margin
    alone = len({row["panel"] for row in rows}) == 1
    if ends[0] == ends[1] or (alone and margin == 1):
        return axis
    return replace(axis, domain=ends, span=ends)


def _fitted_slopes(rows: list[Json]) -> list[Json]:
    """A least-squares line through the logarithms of each method, whose name gains its slope."""
    lines: dict[tuple[Any, ...], list[Json]] = {}
    for row in rows:
        if row["role"] == "measured" and row["y"] > 0:
            lines.setdefault((row["choice"], row["panel"], row["method"]), []).append(row)
    fits = []
    for line in lines.values():
        x, y = ([row[key] for row in line] for key in ("x", "y"))
        if min(x) == max(x):
            continue
        slope, factor = speed.power_law(x, y)
        slope_text = f"slope {round(slope, 2) + 0.0:.2f}"
        for row in line:
            row |= {"name": f"{row['method']}, {slope_text}", "tip": f"{row['tip']}\n{slope_text}"}
            fitted = factor * row["x"] ** slope
            shared = {key: row[key] for key in ("choice", "panel", "method", "x")}
            fits.append(shared | {"role": "fit", "y": fitted})
    return fits
