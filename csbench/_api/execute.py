"""Carry out a prepared run in its folder."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from time import monotonic

from csbench._api.progress import progress_bar, say
from csbench._api.request import Prepared
from csbench._core.errors import InputError
from csbench._run.identity import packages_of
from csbench._run.loop import Loop
from csbench._run.machine import library_versions, usable_cores
from csbench._run.plan import Plan
from csbench._run.pools import LocalPool, Pool
from csbench._store import folder
from csbench._store.examples import unpack
from csbench._store.folder import Results
from csbench._store.journal import Journal, open_journal
from csbench._store.record import MachineRecord, RunRecord
from csbench._suite.bases import basis_notice


def execute(prepared: Prepared, out: Path, *, progress: bool, report: bool = True) -> Results:
    """Run what the folder lacks. If interrupted, store what there is before passing that on."""
    request, plan = prepared.request, Plan(prepared.suite.cells)
    tell = say if progress else lambda _: None
    for plugin in prepared.registry.plugins:
        for problem in plugin.problems:
            tell(f'Warning: plugin "{plugin.name}" ({plugin.package}) is broken: {problem}')
    for notice in filter(None, dict.fromkeys(map(basis_notice, prepared.suite.cells))):
        tell(f"Notice: {notice}")
    with _disk_errors(out), open_journal(out, tell) as journal:
        started, start = datetime.now(UTC), monotonic()
        with closing(_pool(prepared, tell)) as pool, progress_bar(plan, progress) as advance:
            loop = Loop(plan, journal, tuple(prepared.registry.files), request.retry, advance)
            interrupted = False
            try:
                loop.run(pool)
            except KeyboardInterrupt:
                interrupted = True
        rows = plan.rows()
        reused = sum(row["key"] not in loop.ran and "worker" in row for row in rows)
        tell(f"Ran {len(loop.ran)} trials in {monotonic() - start:.1f} s; {reused} were stored.")
        record = _record(prepared, plan, journal)
        record.complete, record.jobs = not interrupted, pool.workers()
        record.started = started.isoformat(timespec="seconds")
        record.elapsed_s = round(monotonic() - start + (_earlier_seconds(out) if reused else 0), 1)
        examples = {}
        for row in rows:
            if "example" in row:
                examples[row["signal_id"]], examples[row["key"]] = map(unpack, row.pop("example"))
        results = Results(record, folder.to_frame(rows), examples)
        if rows:
            folder.write(out, results)
        if interrupted:
            if rows:
                (out / folder.REPORT).unlink(missing_ok=True)  # it would describe other rows
            raise KeyboardInterrupt
        if report:
            from csbench._report import write_html

            write_html(results, out / folder.REPORT)
    return results


def _pool(prepared: Prepared, tell: Callable[[str], None]) -> Pool:
    request = prepared.request
    if request.scheduler is None:
        return LocalPool(request.jobs or usable_cores())
    from csbench._run.cluster import ClusterPool

    packages = set[str]().union(*map(packages_of, prepared.suite.cells))
    return ClusterPool(request.scheduler, sorted(packages), tell)


def _record(prepared: Prepared, plan: Plan, journal: Journal) -> RunRecord:
    suite = prepared.suite.record
    used = {
        component.plugin
        for experiment in suite.experiments
        for method in experiment.methods
        for component in (experiment.signal, method.design, method.decoder, *experiment.metrics)
    }
    workers = {row.get("worker") for series in plan.series for row in series.rows.values()}
    return RunRecord(
        suite=suite,
        command=prepared.request.command(),
        versions={"csbench": metadata.version("csbench"), **library_versions()},
        plugins={
            plugin.name: f"{plugin.package} {plugin.version}".strip()
            for plugin in prepared.registry.plugins
            if plugin.name in used
        },
        machines={
            worker: MachineRecord(**machine)
            for worker, machine in journal.machines.items()
            if worker in workers
        },
    )


def _earlier_seconds(out: Path) -> float:
    with suppress(InputError):
        return folder.read_record(out).elapsed_s
    return 0.0


@contextmanager
def _disk_errors(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{error.filename or out}: {error.strerror or error}. Finished trials are kept: "
            "mend that, and run the same command again"
        ) from error
