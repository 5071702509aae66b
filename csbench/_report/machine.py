"""The report for programs: JSON and JUnit XML."""

import json
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from csbench._report import escape, points, words
from csbench._report.merge import Merged
from csbench._report.model import Json, Report, Section, Table
from csbench._store.rows import FORMAT


def as_json(report: Report, merged: Merged) -> str:
    """The findings, the verdicts and every table of statistics, at full precision."""
    claims = [
        {"claim": verdict.claim.model_dump(exclude_defaults=True), "verdict": verdict.outcome}
        | _plain({"value": verdict.value, "low": verdict.low, "high": verdict.high})
        | {"evidence": verdict.sentence}
        for verdict in report.verdicts
    ]
    document = {
        "format": FORMAT,
        "title": report.title,
        "findings": report.findings,
        "warnings": report.warnings,
        "claims": claims,
        "experiments": [_experiment(section) for section in report.sections],
        "runs": {source.name: source.results.record.model_dump() for source in merged.sources},
    }
    return json.dumps(_plain(document), indent=1, allow_nan=False) + "\n"


def _experiment(section: Section) -> Json:
    head = {"name": section.name, "title": section.title, "findings": section.findings}
    tables = {name: points.records(table) for name, table in section.statistics.items()}
    return head | {"ranking": _texts(section.ranking)} | tables


def _texts(table: Table) -> list[Json]:
    return [
        {column: cell.method or str(cell) for column, cell in zip(table.columns, row, strict=True)}
        for row in table.rows
    ]


def _plain(value: Any) -> Any:
    """``value`` in JSON's own types, with null for a number that is missing or unbounded."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, str):
        return value
    if words.finite(value) is None:
        return None
    return value.item() if hasattr(value, "item") else value


def as_junit(report: Report) -> str:
    """A test case for each claim, and one for each method of each experiment.

    A method's case is an error if a trial raised or crashed. Failing to recover is a result.
    """
    root = _add(None, "testsuites", name=report.title)
    if report.verdicts:
        suite = _add(root, "testsuite", name="claims")
        for verdict in report.verdicts:
            claim = verdict.claim
            case = _add(suite, "testcase", classname=claim.source, name=claim.statement)
            if verdict.outcome != "holds":
                kind = "skipped" if verdict.outcome == "undecided" else "failure"
                _add(case, kind, message=verdict.sentence)
            _add(case, "system-out").text = escape.xml(verdict.sentence)
    for section in report.sections:
        name = section.name or report.title
        suite = _add(root, "testsuite", name=name)
        for label, ranked in zip(section.labels, _texts(section.ranking), strict=True):
            case = _add(suite, "testcase", classname=name, name=label)
            lines = [f"{column}: {text}" for column, text in ranked.items()]
            broken = []
            for method, status, count, _, message in section.trouble.rows:
                if method.method == label:
                    lines.append(f"{status} in {count.text} {count.note} trials: {message}")
                    broken += lines[-1:] * (status.text in ("error", "crashed"))
            if broken:
                _add(case, "error", message="; ".join(broken))
            _add(case, "system-out").text = escape.xml("\n".join(lines))
    totals = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for node in (root, *root):
        node.attrib |= {total: str(len(list(node.iter(tag)))) for total, tag in totals.items()}
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _add(parent: ElementTree.Element | None, tag: str, **texts: str) -> ElementTree.Element:
    node = ElementTree.Element(tag, {key: escape.xml(text) for key, text in texts.items()})
    if parent is not None:
        parent.append(node)
    return node
