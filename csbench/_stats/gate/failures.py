"""What fails the gate without a test: trials that are missing, or that no longer give an answer."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from csbench._stats import paired, table
from csbench._stats.gate.changes import Cause, Change
from csbench._stats.gate.pairing import MethodRuns, place

FAULTS: tuple[Cause, ...] = ("error", "crashed", "timeout")
#: A method that already failed on some problems may fail on others. That is held against it when
#: so large a rise would happen by chance less often than this.
_UNLIKELY_RISE = 0.01


def missing(runs: MethodRuns) -> Iterator[Change]:
    """The base run's cells that the new run lacks; after a search, its settings."""
    searched = paired.searched(runs.base)
    unit = "_setting" if searched else "_cell"
    lost = runs.base[~runs.base[unit].isin(runs.new[unit])].drop_duplicates(unit)
    if len(lost):
        where = place(lost, 0, budget=not searched)
        if lost["signal"].iloc[0] not in set(runs.new["signal"]):
            where = f"signal = {lost['signal'].iloc[0]}, {where}"
        yield Change(runs.experiment, runs.method, "", where, "missing", count=len(lost))


def broken(runs: MethodRuns, metrics: Iterable[str]) -> Iterator[Change]:
    """New errors, crashes, time-outs, infeasible budgets and scores that are not numbers."""
    for fault in FAULTS:
        yield from _report(
            _newly(runs, runs.base["status"] == fault, runs.new["status"] == fault), fault
        )
    yield from _report(_newly_infeasible(runs), "infeasible")
    for metric in metrics:
        unscored = ((run["status"] == "ok") & run[metric].isna() for run in (runs.base, runs.new))
        for change in _report(_newly(runs, *unscored), "nan"):
            yield replace(change, quantity=metric)


def broken_in_new_method(trials: pd.DataFrame) -> Iterator[Change]:
    """The errors, crashes and time-outs of a method that the base run lacks."""
    for fault in FAULTS:
        yield from _report(trials[trials["status"] == fault], fault)


def _newly(runs: MethodRuns, in_base: "pd.Series[bool]", in_new: "pd.Series[bool]") -> pd.DataFrame:
    """Those of the new run's failed trials that the base run's failures do not account for."""
    if not in_base.any():
        return runs.new[in_new]
    unmatched = in_new
    if runs.same_problems:
        fresh = in_new[runs.after.index].to_numpy() & ~in_base[runs.before.index].to_numpy()
        if fresh.any():
            return runs.after.iloc[np.flatnonzero(fresh)]
        unmatched = in_new[runs.added.index]
    # What is left has no counterpart in the base run, so only the rates can be compared. A cell
    # in which every trial failed before says nothing of the others.
    hopeless = in_base.groupby(runs.base["_cell"]).all()
    hopeless_cells = hopeless.index[hopeless]
    old = in_base[~runs.base["_cell"].isin(hopeless_cells)]
    new = unmatched[~runs.new.loc[unmatched.index, "_cell"].isin(hopeless_cells)]
    failed: pd.DataFrame = runs.new.loc[new.index[new]]
    if not old.any() and not runs.searched:
        return failed
    counts = [[new.sum(), (~new).sum()], [old.sum(), (~old).sum()]]
    rose = stats.fisher_exact(counts, alternative="greater").pvalue < _UNLIKELY_RISE
    return failed if rose else failed.iloc[:0]


def _newly_infeasible(runs: MethodRuns) -> pd.DataFrame:
    """Infeasible trials at a budget that the base run could build, or between two such."""
    budgets = [
        pd.Series(
            np.nan_to_num(table.numbers(run, "m_budget"), nan=-1.0), run.index
        )  # -1: own size
        for run in (runs.base, runs.new)
    ]
    base_infeasible = runs.base["status"] == "infeasible"
    built = budgets[0][~base_infeasible & (budgets[0] > 0)].groupby(runs.base["_setting"])
    settings, cells = runs.new["_setting"], runs.new["_cell"]
    between = budgets[1].between(settings.map(built.min()), settings.map(built.max()))
    # A search skips to the smallest budget that a design names, so that counts as a probe too.
    needs_more = table.numbers(runs.new, "m_smallest") > settings.map(built.min())
    was_feasible = between | cells.isin(runs.base["_cell"])
    was_feasible &= ~cells.isin(runs.base["_cell"][base_infeasible])
    return runs.new[(runs.new["status"] == "infeasible") & (was_feasible | needs_more)]


def _report(trials: pd.DataFrame, cause: Cause) -> Iterator[Change]:
    """One change for these broken trials, if there are any, which quotes the first of them."""
    if len(trials):
        first = trials.iloc[0]
        yield Change(
            str(first["experiment"]),
            str(first["method"]),
            where=place(trials, 0),
            outcome="broken",
            cause=cause,
            count=len(trials),
            message=str(first["message"]),
            details=str(first["details"]),
        )
