"""Say when a run's table will lack trials that the folder's table has now."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from csbench._api.request import Prepared
from csbench._store.folder import Results
from csbench._store.rows import SETTING, sweep_columns
from csbench._suite.cell import Cell


def replacement_notice(out: Path, earlier: Results, prepared: Prepared) -> str | None:
    """What the new run drops from the folder's table and how to get it back, if it drops any."""
    trials, record = earlier.trials, earlier.record
    if prepared.published:  # those come from the package again
        trials = trials[~trials["key"].isin(prepared.published.results.trials["key"])]
    columns = ["method", "design", "decoder", *SETTING, *sweep_columns(trials.columns)]
    planned: dict[Hashable, list[Cell]] = defaultdict(list)
    for cell in prepared.suite.cells:
        if cell.seed == record.suite.seed:
            planned[_place(map(cell.columns().get, columns))].append(cell)
    dropped = 0
    for (*place, budget), rows in trials.groupby([*columns, "m_budget"], dropna=False)["trial"]:
        here = planned[_place(place)]
        if not any(cell.search for cell in here):
            same_budget = (cell for cell in here if _place([cell.point.m]) == _place([budget]))
            dropped += int((~rows.isin([n for c in same_budget for n in c.numbers])).sum())
    if not dropped:
        return None
    return (
        f'Replacing the table and the report of "{record.suite.title}" in {out}: {dropped:,} of '
        f"its {len(earlier.trials):,} trials are not in this run. The journal keeps them. "
        f"To get them back, {record.how_to_repeat(out)}"
    )


def _place(values: Iterable[Any]) -> Hashable:
    return tuple(None if pd.isna(value) else value for value in values)
