"""Reports: an analysis, put into words, tables and charts.

``document.Document`` holds all that a report says, and each module of ``formats`` writes it out.
"""

from collections.abc import Mapping
from pathlib import Path

from csbench._analysis import analyse
from csbench._report import saving
from csbench._report.document import Document
from csbench._report.formats import html
from csbench._store.folder import Results


def document_of(results: Results) -> Document:
    """The report on one run."""
    return Document(analyse({results.record.suite.name: results}))


def write_html(results: Results, path: Path) -> Document:
    """Write a run's report as one page that works offline."""
    document = document_of(results)
    saving.write(path, html.page(document))
    return document


def write_index(reports: Mapping[str, Results], path: Path) -> None:
    """Write a page that gives each report's findings, and links to it as ``<name>.html``."""
    saving.write(path, html.index({name: document_of(run) for name, run in reports.items()}))
