"""Say when a run's table will lack trials that the folder's table has now."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from csbench._core.shell import command_line
from csbench._run.plan import Plan
from csbench._store.folder import Results
from csbench._store.rows import SETTING, sweep_columns
from csbench._suite.cell import Cell


def replacement_notice(out: Path, earlier: Results, plan: Plan) -> str | None:
    """What the new run drops from the folder's table and how to get it back, if it drops any."""
    trials, record = earlier.trials, earlier.record
    columns = ["method", "design", "decoder", *SETTING, *sweep_columns(trials.columns)]
    planned: dict[Hashable, list[Cell]] = defaultdict(list)
    for series in plan.series:
        if series.cell.seed == record.suite.seed:
            planned[_place(map(series.cell.columns().get, columns))].append(series.cell)
    dropped = 0
    for (*place, budget), rows in trials.groupby([*columns, "m_budget"], dropna=False)["trial"]:
        cells = planned[_place(place)]
        if not any(cell.search for cell in cells):
            same_budget = (cell for cell in cells if _place([cell.point.m]) == _place([budget]))
            dropped += int((~rows.isin([n for c in same_budget for n in c.numbers])).sum())
    if not dropped:
        return None
    command = command_line([*record.command, "--out", str(out)])
    return (
        f'Replacing the table and the report of "{record.suite.title}" in {out}: {dropped:,} of '
        f"its {len(trials):,} trials are not in this run. The journal keeps them. To get them "
        f"back, run: {command}"
    )


def _place(values: Iterable[Any]) -> Hashable:
    return tuple(None if pd.isna(value) else value for value in values)
