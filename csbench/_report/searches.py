"""The success curves of a search, whose budgets have too few trials each for an interval."""

import math
from dataclasses import replace

from csbench._report import points, vega
from csbench._report.model import Chart, Json
from csbench._report.study import Study
from csbench._stats import table
from csbench._stats.thresholds import transitions
from csbench._stats.transition import Transition

_RATES = (0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97)
#: Sizes more than this factor below the first success would only stretch the axis.
_CLIMB_SHOWN = 2.5
#: A point's area in square pixels is its trials times this, within limits that keep it legible.
_AREA, _SMALLEST, _LARGEST = 3, 8, 60


def with_fits(chart: Chart, study: Study) -> Chart:
    """A chart of success against measurements, with fitted curves in place of joined points."""
    groups, first = table.group(study.trials, [*study.setting, "method"])
    heads = points.records(study.trials[[*study.setting, "method"]].iloc[first])
    fits: dict[str, list[tuple[Json, Transition]]] = {}
    for head, transition in zip(heads, transitions(study.trials, groups), strict=True):
        fits.setdefault(head["method"], []).append((points.where(study, head), transition))
    lines: dict[tuple[str, str, str], list[Json]] = {}
    for row in chart.rows:
        if row["role"] == "measured":
            lines.setdefault((row["choice"], row["panel"], row["method"]), []).append(row)
    measured = [row for line in lines.values() for row in _past_the_climb(line)]
    rows = [
        row | {"area": min(max(_AREA * row["trials"], _SMALLEST), _LARGEST)} for row in measured
    ]
    for (choice, panel, method), line in lines.items():
        transition = next(fit for at, fit in fits[method] if at.items() <= line[0]["where"].items())
        for rate in _RATES if transition.curves is not None else ():
            size, low, high = transition.threshold(rate)
            if not math.isnan(size):
                ends = {
                    "left": max(low, transition.sizes[0]),
                    "right": min(high, transition.sizes[-1]),
                }
                place = {name: points.rounded(x) for name, x in (ends | {"x": size}).items()}
                common = {"choice": choice, "panel": panel, "method": method}
                rows.append(common | place | {"role": "fit", "y": rate})

    sizes = replace(points.USED, log_from=1).axis(measured, "x")
    rates = vega.Axis("Success rate", "percent", whole_range=True)
    caption = (
        "Lines are fitted curves, with 95% bands. A point is one budget of the search, and grows "
        "with its trials. Failures far below the first success are left out."
    )
    return replace(
        chart, rows=rows, caption=caption, spec=vega.fitted_curves(sizes, rates, study.styles)
    )


def _past_the_climb(line: list[Json]) -> list[Json]:
    """One method's points, less the failures far below its first success."""
    first = min((row["x"] for row in line if row["y"] > 0), default=max(row["x"] for row in line))
    return [row for row in line if row["x"] >= first / _CLIMB_SHOWN]
