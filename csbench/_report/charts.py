"""Choose an experiment's charts by what it varies."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from csbench._report import curves, maps, pictures, points, searches, vega
from csbench._report.model import Chart, Json
from csbench._report.points import M50, M90, TIME, USED, Quantity
from csbench._report.study import CURVE_POINTS, NOISE, Study


def choose(study: Study, examples: Mapping[str, NDArray[Any]], setting: str) -> list[Chart]:
    """Every chart that has something to show, the main one first, open at ``setting``."""
    if not study.summary["ok"].any():
        return []
    needs, scores, time = list(_needs(study)), list(_scores(study)), _time(study)
    if study.about_time:
        order = [time, *scores]
    elif study.by_threshold:
        # A grid that misses many thresholds, or has one method, is better read cell by cell.
        patchy = study.thresholds["m50"].isna().mean() > 0.25 or len(study.methods) == 1
        first = [*scores, *needs] if patchy and not study.searched else [*needs, *scores]
        order = [*first, _frontier(study), time]
    else:
        order = [*scores, *needs, time]
    found = list(filter(None, [*order, _used(study)]))
    # Narrow charts stand two abreast, so they are kept together.
    others = sorted(found[1:], key=lambda chart: chart.wide)
    charts = [*found[:1], *pictures.examples(study, examples), *others]
    for chart in charts:
        choices = chart.levels("choice")
        chart.chosen = setting if setting in choices else choices[(len(choices) - 1) // 2]
    return charts


def _split(study: Study, columns: Sequence[str]) -> tuple[str | None, list[str]]:
    """The column for the x axis, by preference the budget or the noise, and the others."""

    def merit(column: str) -> tuple[bool, int, bool]:
        levels = study.budgets if column == study.budget else study.levels(column)
        usual = column in (study.budget, *NOISE)
        return usual and levels > CURVE_POINTS, levels, usual

    x = max(columns, key=merit, default=None)
    return x, [column for column in columns if column != x]


def _needs(study: Study) -> Iterator[Chart | None]:
    """The thresholds, where there are several settings or too many methods for their curves."""
    if not study.thresholds.empty and (study.dimensions or len(study.methods) > points.CROWD):
        for quantity in (M50, M90):
            yield curves.against(
                study, study.thresholds, quantity, *_split(study, study.dimensions)
            )


def _scores(study: Study) -> Iterator[Chart | None]:
    metrics = list(study.shown)
    noisy = any(column in study.dimensions for column in NOISE)
    if noisy and not study.searched and all(metric.kind != "value" for metric in metrics):
        metrics.append(study.metrics["relative_l2"])
    for quantity in map(Quantity.of, metrics):
        if quantity.unit == "percent":
            yield maps.rate_map(study, quantity)
        x, others = _split(study, study.varied)
        if study.searched and study.budgets > 1:
            x, others = study.budget, study.dimensions
        if x == study.budget and "k_per_m" in others:
            x, others = "k_per_m", [study.budget, *(c for c in others if c != "k_per_m")]
        chart = curves.against(study, study.summary, quantity, x, others)
        fitted = study.searched and quantity.column == "success" and x == "m_budget"
        yield searches.with_fits(chart, study) if chart and fitted else chart


def _time(study: Study) -> Chart | None:
    """Time against the size of the problem, or else against whatever varies."""
    size = next((column for column in ("n", "k") if column in study.dimensions), None)
    if not study.by_threshold:
        table, varied = study.summary, study.varied
    else:
        table, varied = study.working_times, study.dimensions
    x = size or _split(study, varied)[0]
    if x is None and len(study.methods) == 1:
        return None
    others = [column for column in varied if column != x]
    slopes = size is not None and study.levels(size) >= (2 if size == "n" else CURVE_POINTS)
    chart = curves.against(study, table, TIME, x, others, slopes=slopes, panels=3)
    if chart and study.by_threshold:
        chart.caption += " Each method is timed from its own M50 to twice that."
    return chart


def _used(study: Study) -> Chart | None:
    """What each design chose to use, where the suite gave no budget."""
    if study.summary["m_budget"].notna().all() or study.budgets > 1:
        return None
    x, others = _split(study, study.dimensions)
    if x is None or study.summary.groupby("method")["m"].nunique().max() < 2:
        return None
    return curves.against(study, study.summary, USED, x, others)


def _frontier(study: Study) -> Chart | None:
    """Measurements against time, with the methods that no other beats on both."""
    if not study.by_threshold or len(study.methods) < 2:
        return None
    table = study.thresholds.merge(study.working_times.drop(columns="trials"))
    table = points.across_sweeps(table.dropna(subset="m50"), study.dimensions)
    rows: list[Json] = []
    least: dict[str, float] = {}
    for row in points.records(table.sort_values([*study.dimensions, "decode_s"])):
        if not 0 < row["decode_s"] < math.inf:
            continue
        choice = points.place(row, study.dimensions)
        y, low, high = map(points.rounded, M50.read(row))
        point = {"choice": choice, "panel": "", "x": row["decode_s"], "y": y}
        point["method"] = row["method"]
        tip = f"{points.tip(study, row, M50)}\n{TIME.title}: {TIME.describe(row)}"
        rows.append(point | {"role": "measured", "tip": tip, "where": points.where(study, row)})
        if low and high:
            rows.append(point | {"role": "interval", "low": low, "high": high})
        if study.methods[row["method"]].ranked and row["m50"] < least.get(choice, math.inf):
            least[choice] = row["m50"]
            rows.append(point | {"role": "frontier", "method": None})
    if not rows:
        return None
    x, y_axis = TIME.axis(rows, "x"), M50.axis(rows)
    caption = (
        "Lower left is better. The grey steps join the methods that no other undercuts in both "
        "measurements and time, going by the estimates alone. A method with no M50 is left out."
    )
    spec = vega.scatter(x, y_axis, study.styles)
    chart = Chart("frontier", "Measurements against time", caption, spec, rows)
    return curves.with_labels(chart, study.styles)
