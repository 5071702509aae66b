"""Each chart as SVG, PDF and PNG, and each ranking as a LaTeX table."""

import copy
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import vl_convert

from csbench._report import escape, vega
from csbench._report.model import Chart, Json, Report, Table

_WIDTH, _PANEL_WIDTH, _PANEL_COLUMNS = 520, 280, 3
_CAPTION_LETTERS = 105
#: Pixels of a PNG for each of the SVG: about 300 an inch across a printed page.
_PNG_SCALE = 2.5


def write_figures(report: Report, folder: Path) -> int:
    """Write the files, and return how many there are."""
    folder.mkdir(parents=True, exist_ok=True)
    stems: set[str] = set()
    written = 0
    for stem, files in _files(report):
        while stem in stems:
            stem += "_"
        stems.add(stem)
        for suffix, data in files.items():
            (folder / f"{stem}.{suffix}").write_bytes(data)
            written += 1
    return written


def _files(report: Report) -> Iterator[tuple[str, dict[str, bytes]]]:
    for section in report.sections:
        yield _stem(section.name, "ranking"), {"tex": latex(section.ranking).encode()}
        for chart in section.charts:
            for choice in chart.levels("choice"):
                svg = vl_convert.vegalite_to_svg(standalone(chart, choice), allowed_base_urls=[])
                files = {
                    "svg": svg.encode(),
                    "pdf": vl_convert.svg_to_pdf(svg),
                    "png": vl_convert.svg_to_png(svg, scale=_PNG_SCALE),
                }
                yield _stem(section.name, chart.name, choice), files


def _stem(*parts: str) -> str:
    """A name that is one safe file name on every system."""
    return "-".join(re.findall(r"[a-z0-9_]+", " ".join(parts).replace(",", "").lower()))[:120]


def standalone(chart: Chart, choice: str) -> Json:
    """The chart as one Vega-Lite specification, with its title, its panels and its legend."""
    rows = [row for row in chart.rows if row["choice"] == choice]
    panels = list(dict.fromkeys(row["panel"] for row in rows))
    # Facets come in alphabetical order, so each is numbered, and its heading drops the number.
    facets = {panel: f"{index:04d}{panel}" for index, panel in enumerate(panels)}
    rows = [row | {"facet": facets[row["panel"]]} for row in rows]
    view = copy.deepcopy(chart.spec)
    view["width"] = _WIDTH if len(panels) == 1 else _PANEL_WIDTH
    if chart.aspect:
        view["height"] = view["width"] * chart.aspect
    elif len(panels) > 1 and chart.shrinks:
        view["height"] = vega.PANEL_HEIGHT
    view["layer"] = vega.layers_for(view["layer"], rows) + copy.deepcopy(chart.labels)
    for layer in view["layer"]:
        for name, channel in layer["encoding"].items():
            if name in ("color", "shape") and channel["field"] == "series":
                listed = chart.legend and not chart.labels
                channel["legend"] = {"symbolOpacity": 1, "symbolLimit": 0} if listed else None
    place = ", ".join(filter(None, [choice, panels[0] if len(panels) == 1 else ""]))
    subtitle = [*filter(None, [place]), *textwrap.wrap(chart.caption, _CAPTION_LETTERS)]
    if len(panels) > 1:
        header = {"title": None, "labelExpr": "split(slice(datum.value, 4), '\\n')"}
        view = {
            "facet": {"field": "facet", "type": "nominal", "header": header},
            "columns": _PANEL_COLUMNS,
            "spec": view,
            "resolve": {"scale": {"x": "independent"}},
        }
    title = {"text": chart.title, "subtitle": subtitle, "anchor": "start", "offset": 12}
    title |= {"subtitleColor": "#566070", "subtitleFontSize": 11}
    whole = view | {"title": title, "data": {"values": rows}, "config": vega.CONFIG, "padding": 10}
    return {key: _printable(value) for key, value in whole.items()}


def _printable(value: object) -> object:
    """``value`` without the control characters that an SVG file cannot hold."""
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_printable(item) for item in value]
    return escape.printable(value) if isinstance(value, str) else value


def latex(table: Table) -> str:
    """A ``tabular`` for the booktabs package."""

    def line(cells: list[str]) -> str:
        return " & ".join(map(escape.latex, cells)) + r" \\"

    lines = [
        f"% {escape.one_line(table.caption)}",
        rf"\begin{{tabular}}{{{'l' * len(table.columns)}}}",
        r"\toprule",
        line(table.columns),
        r"\midrule",
        *(line([str(cell) for cell in row]) for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
