"""The trials as a page carries them, and the commands that repeat them."""

import base64
import gzip
import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from csbench._analysis.experiment import (
    cell_columns,
)
from csbench._analysis.merge import RUN, Merged
from csbench._core.shell import command_line
from csbench._report import escape
from csbench._report.model import Json
from csbench._store.rows import CLOCKS

#: Random digits do not compress, and all seventeen would treble the size of a page.
_SCORE_FORMAT, _CLOCK_FORMAT = ".4g", ".3g"


def packed(text: str) -> str:
    """``text`` compressed, in characters that mean nothing to HTML."""
    data = gzip.compress(text.encode("utf-8", "replace"), compresslevel=7, mtime=0)
    return base64.b64encode(data).decode()


def blocks(merged: Merged) -> Iterator[Json]:
    """The rows of each method in each experiment, packed column by column, which halves their size.

    A browser unpacks only the block that is being read, so a page of a million trials opens as
    quickly as a small one.
    """
    trials = merged.results.trials
    settings = cell_columns(trials)
    measured = [column for column in trials.select_dtypes("float") if column not in settings]
    keys = ["experiment", "method", *([RUN] if RUN in trials else [])]
    for key, rows in trials.groupby(keys, sort=False):
        experiment, method, *run = map(str, key)
        source = merged.source(*run)
        table = rows.drop(columns=["key", "input_id"], errors="ignore").sort_values(
            [*settings, "trial"]
        )
        columns = [
            (name, _texts(values, _format(str(name)) if name in measured else ""))
            for name, values in escape.without_formulas(table).items()
        ]
        own_experiment, own_label = source.original.get((experiment, method), (experiment, method))
        command = [*without_selection(source.results.record.command), "--only", own_label]
        if own_experiment:
            command += ["--where", f"experiment={own_experiment}"]
        yield {
            "experiment": experiment,
            "method": method,
            "title": ": ".join(filter(None, [*run, experiment, method])),
            "command": command_line(command),
            "columns": packed(json.dumps(columns, separators=(",", ":"))),
        }


def _format(column: str) -> str:
    return _CLOCK_FORMAT if column in CLOCKS else _SCORE_FORMAT


def _texts(values: "pd.Series[Any]", form: str) -> list[str]:
    known = zip(values.tolist(), values.notna().tolist(), strict=True)
    return [format(value, form) if present else "" for value, present in known]


def without_selection(command: Sequence[str]) -> list[str]:
    """A command less its ``--only`` and ``--where``, which would widen another selection."""
    kept = []
    rest = iter(command)
    for word in rest:
        if word in ("--only", "--where"):
            next(rest, None)
        elif not word.startswith(("--only=", "--where=")):
            kept.append(word)
    return kept
