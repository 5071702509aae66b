"""What decoders said of their own answers, counted."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

#: A diagnostic of one of these names is a warning whenever it is true.
_FLAGS = ("inaccurate", "infeasible", "stalled", "diverged")
#: What solvers call a clean finish.
_SOLVED = ("optimal", "solved", "success", "converged", "ok", "0")


class Diagnostics(NamedTuple):
    """Numbers of trials."""

    #: By the ``path`` that the decoder took.
    paths: Counter[str]
    #: By the kind of warning: one of ``_FLAGS``, "not converged" or "other warning".
    warnings: Counter[str]


def count(stored: "pd.Series[str]") -> Diagnostics:
    """Count what one method's ``diagnostics`` column says."""
    counts = Diagnostics(Counter(), Counter())
    for text, trials in stored.value_counts().items():
        try:
            info = dict(json.loads(str(text)))
        except (TypeError, ValueError):
            continue
        if "path" in info:
            counts.paths[str(info["path"])] += trials
        for kind in dict.fromkeys(_warnings(info)):
            counts.warnings[kind] += trials
    return counts


def _warnings(info: Mapping[str, Any]) -> Iterator[str]:
    yield from filter(info.get, _FLAGS)
    status = str(info.get("solver_status", "optimal")).lower()
    if status not in _SOLVED:
        yield next((k for k in ("infeasible", "inaccurate") if k in status), "not converged")
    if not info.get("converged", True):
        yield "not converged"
    if info.get("warning"):
        yield "other warning"
