"""Reports on stored runs.

``merge`` joins runs, ``build`` turns them into a ``model.Report`` of plain text and chart data, and
one module for each format writes that out.
"""

from collections.abc import Mapping
from pathlib import Path

from rich.console import RenderableType

from csbench._report import escape, html, machine, markdown, terminal
from csbench._report.build import build
from csbench._report.merge import Merged, merge
from csbench._report.model import Report
from csbench._store.folder import Results, replacing


def write_html(results: Results, path: Path) -> None:
    """Write a run's report as one page that works offline."""
    merged = _alone(results)
    save(html.page(build(merged), merged), path)


def closing_table(results: Results) -> RenderableType:
    """A run's finding and its short ranking, for a terminal."""
    return terminal.summary(build(_alone(results)))


def write_index(reports: Mapping[str, Results], path: Path) -> None:
    """Write a page that gives each report's finding, and links to it as ``<name>.html``."""
    save(html.index({name: build(_alone(results)) for name, results in reports.items()}), path)


def render(form: str, report: Report, merged: Merged) -> str:
    """The report in one of the formats of ``csbench report``."""
    writers = {
        "html": lambda: html.page(report, merged),
        "md": lambda: markdown.document(report),
        "json": lambda: machine.as_json(report, merged),
        "csv": lambda: escape.csv(merged.results.trials),
        "junit": lambda: machine.as_junit(report),
    }
    return writers[form]()


def save(text: str, path: Path) -> None:
    """Write a file whole or not at all. A device or a link is written through, not replaced."""
    data = text.encode("utf-8", "replace")
    if path.is_symlink() or (path.exists() and not path.is_file()):
        path.write_bytes(data)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _alone(results: Results) -> Merged:
    return merge({results.record.suite.name: results})
