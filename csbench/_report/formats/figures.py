"""Each chart as SVG, PDF and PNG, and each ranking as a LaTeX table."""

import copy
import io
import os
import re
import textwrap
from collections.abc import Collection, Iterable
from pathlib import Path

import vl_convert
from PIL import Image, PngImagePlugin

from csbench._core.errors import InputError
from csbench._report import escape, saving
from csbench._report import formatting as fmt
from csbench._report.charts import vega
from csbench._report.document import Document
from csbench._report.model import Chart, Json, Table

_WIDTH, _PANEL_WIDTH, _PANEL_COLUMNS = 520, 280, 3
_CAPTION_LETTERS = 105
#: Pixels of a PNG for each of the SVG: about 300 an inch across a printed page.
_PNG_SCALE = 2.5
_ENDINGS = (".svg", ".pdf", ".png")


class Figure:
    """One chart, at one entry of its menu. A notebook shows it.

    Attributes
    ----------
    title, caption : str
        Its words, to set in a paper's own type.
    spec : dict
        The chart as a Vega-Lite specification, with its data.
    """

    def __init__(self, chart: Chart, choice: str, *, titled: bool) -> None:
        self.title = ", ".join(filter(None, [chart.title, choice]))
        self.caption = chart.caption
        self.spec = standalone(chart, choice)
        if not titled:
            del self.spec["title"]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the chart to a file. A file that csbench did not write is never replaced.

        Parameters
        ----------
        path : str or path
            Its ending picks the format: ``.svg``, ``.pdf`` or ``.png``.
        """
        path = Path(path)
        if path.suffix.lower() not in _ENDINGS:
            raise InputError(f"{path}: a chart is saved as {fmt.series(_ENDINGS)} files")
        saving.check(path)
        saving.write(path, _encoded(self._repr_svg_(), path.suffix.lower()))

    def _repr_svg_(self) -> str:
        return vl_convert.vegalite_to_svg(self.spec, allowed_base_urls=[])

    def __repr__(self) -> str:
        return f"<Figure: {escape.one_line(self.title)}>"


def _encoded(svg: str, ending: str) -> bytes:
    """A picture in the format of this ending, marked as csbench's own."""
    if ending == ".svg":
        return f"{svg}\n<!-- {saving.MARK} -->\n".encode()
    if ending == ".pdf":
        body, end, rest = vl_convert.svg_to_pdf(svg).rpartition(b"startxref")
        return body + f"% {saving.MARK}\n".encode() + end + rest
    file, notes = io.BytesIO(), PngImagePlugin.PngInfo()
    notes.add_text("Software", saving.MARK)
    with Image.open(io.BytesIO(vl_convert.svg_to_png(svg, scale=_PNG_SCALE))) as picture:
        picture.save(file, "PNG", pnginfo=notes)
    return file.getvalue()


def by_name(report: Document, *, titled: bool) -> dict[str, Figure]:
    """Every chart at every entry of its menu, beginning with the one that the page opens at."""
    found: dict[str, Figure] = {}
    for section in report.parts:
        for chart in section.charts:
            for choice in dict.fromkeys([chart.chosen, *chart.levels("choice")]):
                name = _file_name(found, section.name, chart.name, choice)
                found[name] = Figure(chart, choice, titled=titled)
    return found


def write_all(report: Document, folder: Path, inputs: Iterable[Path]) -> tuple[int, int]:
    """Write every file, or none if one is in the way. Count them, and those that they replace."""
    pictures, tables = by_name(report, titled=True), dict[str, Table]()
    for section in report.parts:
        tables[_file_name(tables, section.name, "ranking")] = section.ranking
    names = [name + ending for name in pictures for ending in _ENDINGS]
    names += [f"{name}.tex" for name in tables]
    replaced = sum(saving.check(folder / name, inputs=inputs) for name in names)
    for name, figure in pictures.items():
        if not report.complete:
            figure.spec["title"]["text"] += " (incomplete run)"
        svg = figure._repr_svg_()
        for ending in _ENDINGS:
            saving.write(folder / (name + ending), _encoded(svg, ending))
    for name, table in tables.items():
        saving.write(folder / f"{name}.tex", latex(table))
    return len(names), replaced


def _file_name(taken: Collection[str], *parts: str) -> str:
    """A new name that is one safe file name on every system."""
    name = "-".join(re.findall(r"[a-z0-9_]+", " ".join(parts).replace(",", "").lower()))[:120]
    while name in taken:
        name += "_"
    return name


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
    return dict(escape.printable_json(whole))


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
        f"% {saving.MARK}",
    ]
    return "\n".join(lines) + "\n"
