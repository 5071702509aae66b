"""What a run would take, without running it."""

from pathlib import Path

from csbench._api.request import Prepared
from csbench._run.keys import Fingerprints
from csbench._run.loop import Loop
from csbench._run.machine import usable_cores
from csbench._run.plan import Plan
from csbench._store.folder import JOURNAL
from csbench._store.journal import Journal
from csbench._suite.vetting import memory_bytes


def describe_run(prepared: Prepared, out: Path) -> list[str]:
    """A few lines on the number of trials and the memory needed. Nothing is written."""
    suite, request = prepared.suite, prepared.request
    plan = Plan(suite.cells, Fingerprints())
    loop = Loop(plan, Journal(out / JOURNAL), b"", request.retry, lambda: None)
    while trial := plan.next():
        loop.settle(trial)
    open_searches = sum(bool(series.cell.search) and not series.ended for series in plan.series)
    largest = max(suite.cells, key=memory_bytes)
    each, workers = memory_bytes(largest) / 1e9, request.jobs or usable_cores()
    methods = len({cell.label for cell in suite.cells})
    trials = f"{plan.total:,}"
    if open_searches:
        trials = f"at most {trials} ({open_searches} searches, which stop when precise enough)"
    return [
        f"Suite:   {suite.record.title}",
        f"Methods: {methods}, in {len(suite.cells):,} cells",
        f"Trials:  {trials}; {plan.done:,} already in {out}",
        f"Memory:  about {each:.1f} GB a worker, {each * workers:.1f} GB for {workers} "
        f'(most for "{largest.label}" at n = {largest.point.n}, k = {largest.point.k}), '
        "plus what a decoder takes",
    ]
