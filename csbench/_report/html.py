"""The report as one page, with its scripts and its data inside it."""

import json
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from csbench._report import download, provenance, vega
from csbench._report.merge import Merged
from csbench._report.model import Chart, Json, Report

#: The tables of forty methods, pair by pair, would take more room than their trials.
_PACKED_FROM = 12_000


def page(report: Report, merged: Merged) -> str:
    suite = merged.results.record.suite
    charts = {
        "config": vega.CONFIG,
        "styles": [(label, vars(style)) for label, style in report.styles.items()],
        "sections": [
            {"name": section.name, "charts": [_chart(chart) for chart in section.charts]}
            for section in report.sections
        ],
    }
    shown = [column for experiment in suite.experiments for column in experiment.show]
    listed = ["trial", "status", "m", "success", *shown, "relative_l2", "decode_s"]
    trials = {
        "blocks": list(download.blocks(merged)),
        "settings": download.cell_columns(merged.results.trials),
        "listed": list(dict.fromkeys(listed)),
        "file": f"{suite.name}-trials.csv",
    }
    return _render(
        "report.html",
        title=report.title,
        report=report,
        anchors={section.name: f"experiment-{i}" for i, section in enumerate(report.sections, 1)},
        runs=[provenance.describe(source) for source in merged.sources],
        charts=download.packed(json.dumps(charts, separators=(",", ":"), allow_nan=False)),
        trials=trials,
        libraries=_libraries(),
    )


def index(reports: Mapping[str, Report]) -> str:
    links = [(f"{quote(name)}.html", report) for name, report in reports.items()]
    return _render("index.html", title="csbench reports", reports=links)


def _chart(chart: Chart) -> Json:
    return vars(chart) | {"choices": chart.levels("choice")}


def _render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("csbench._report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.tests["logarithmic"] = lambda chart: '"type": "log"' in json.dumps(chart.spec)
    environment.filters["pieces"] = _pieces
    environment.filters["compact"] = _compact
    return environment


def _compact(markup: str) -> Markup:
    """Markup that the templates made and escaped, packed for the page to unpack if it is long."""
    if len(markup) < _PACKED_FROM:
        return Markup(markup)
    return Markup('<div data-packed="{}"></div>').format(download.packed(markup))


def _pieces(sentence: str, labels: Iterable[str]) -> list[str]:
    """A sentence cut so that every second piece is a label. One letter could be a symbol."""
    names = sorted((label for label in labels if len(label) > 1), key=len, reverse=True)
    pattern = "|".join(map(re.escape, names))
    return re.split(rf"(?<![\w-])({pattern})(?![\w-])", sentence) if names else [sentence]


@cache
def _libraries() -> str:
    """Vega, Vega-Lite and Vega-Embed, as vl-convert ships them, packed to under half the size."""
    import vl_convert

    return download.packed(vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;"))
