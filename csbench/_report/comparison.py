"""The outcome of ``csbench compare`` as text, Markdown and JUnit."""

import math
from collections.abc import Sequence
from xml.etree import ElementTree

from csbench._report import escape
from csbench._stats.gate.changes import Change, Comparison

_HEADINGS = ("Outcome", "Method", "Quantity", "Where", "Change (95% interval)", "Corrected p")
_SMALLEST_P = 1e-4


def text(comparison: Comparison) -> str:
    """A plain table of what changed, for a terminal or a log."""
    lines = [_headline(comparison)]
    if rows := [[escape.one_line(cell) for cell in row] for row in _rows(comparison)]:
        table = [list(_HEADINGS), *rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)]
    return "\n".join([*lines, "", *map(escape.one_line, _notes(comparison))]) + "\n"


def markdown(comparison: Comparison) -> str:
    """The same, for a pull request or a CI summary."""
    lines = [f"**{_headline(comparison)}**", ""]
    if rows := _rows(comparison):
        lines += [_table_line(_HEADINGS), "|---" * len(_HEADINGS) + "|"]
        lines += [*map(_table_line, rows), ""]
    return "\n".join([*lines, *(f"- {escape.markdown(n)}" for n in _notes(comparison))]) + "\n"


def junit(comparison: Comparison) -> str:
    """A test case for each method and quantity, which fails on a regression."""
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name="csbench compare",
        tests=str(len(comparison.changes)),
        failures=str(len(comparison.having("regression", "missing"))),
        errors="0",
        skipped="0",
    )
    for change in comparison.changes:
        name = (change.quantity or "trials") + (f" at {change.where}" if change.where else "")
        case = ElementTree.SubElement(
            suite, "testcase", classname=escape.one_line(_method(change)), name=escape.xml(name)
        )
        message = f"{change.outcome}: {_effect(change)}"
        if change.outcome in ("regression", "missing"):
            ElementTree.SubElement(case, "failure", type=change.outcome, message=message)
        else:
            ElementTree.SubElement(case, "system-out").text = message
    ElementTree.SubElement(suite, "system-out").text = escape.xml("\n".join(_notes(comparison)))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _table_line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(escape.markdown, cells))} |"


def _headline(comparison: Comparison) -> str:
    def counted(count: int, noun: str) -> str:
        return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"

    parts = [counted(len(comparison.having(kind)), kind) for kind in ("regression", "improvement")]
    if missing := comparison.having("missing"):
        parts.append(f"{counted(len(missing), 'method')} missing in whole or in part")
    methods = len({(change.experiment, change.method) for change in comparison.changes})
    outcome = "Passed" if comparison.passed else "Failed"
    return f"{outcome}: {', '.join(parts)}, among {counted(methods, 'method')}."


def _notes(comparison: Comparison) -> list[str]:
    gate = comparison.gate
    time = "Time was left aside"
    if gate.time_tolerance is not None:
        time = f"The tolerance for time is {gate.time_tolerance * 100:g}%"
    points = f"{gate.tolerance * 100:g}"
    tolerance = f"The tolerance is {points} points of a rate, and {points}% of a size or an error."
    return [f"{tolerance} {time}.", *comparison.notes]


def _rows(comparison: Comparison) -> list[list[str]]:
    return [
        [
            change.outcome,
            _method(change),
            change.quantity or "trials",
            change.where or "all cells",
            _effect(change),
            "" if outcome == "missing" else _p(change.p),
        ]
        for outcome in ("missing", "regression", "improvement")
        for change in comparison.having(outcome)
    ]


def _method(change: Change) -> str:
    return f"{change.experiment}: {change.method}" if change.experiment else change.method


def _p(p: float) -> str:
    return f"below {_SMALLEST_P:g}" if p < _SMALLEST_P else f"{p:.2g}"


def _effect(change: Change) -> str:
    value, low, high = change.effect
    if change.outcome == "missing":
        return "not in the new run"
    if change.is_difference:
        return f"{100 * value:+.1f} points ({100 * low:+.1f} to {100 * high:+.1f})"
    if math.isinf(value):
        return "most trials no longer finish"
    if not math.isnan(value):
        return f"{value:.3g} times" + (f" ({low:.3g} to {high:.3g})" if low < high else "")
    if math.isfinite(high):
        return f"under {high:.3g} times"
    return f"over {low:.3g} times" if low > 0 else "size unknown"
