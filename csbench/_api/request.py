"""What a run is asked to do, checked before any trial starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from csbench._api.published import Published, split
from csbench._errors import InputError, whole_number
from csbench._limits import ENTRIES, TRIALS
from csbench._plugins.readers import readers_of, using_readers
from csbench._plugins.registry import Extra, Registry, registry_for
from csbench._run.m50_budgets import m50_cells
from csbench._run.tuning import tuning_cells
from csbench._shell import portable
from csbench._store.folder import Results
from csbench._suite.additions import Addition
from csbench._suite.read import Changes, KeptSuite, Suite, locate, read_suite
from csbench._suite.selection import select, values_of
from csbench._suite.tables import located


@dataclass(frozen=True)
class Request:
    suite: str | os.PathLike[str] | Mapping[str, Any] | KeptSuite
    jobs: int | None = None
    trials: int | None = None
    seed: int | None = None
    only: Sequence[str] = ()
    where: Mapping[str, Any] = field(default_factory=dict)
    plugins: Sequence[Extra] = ()
    add: Sequence[Addition] = ()
    metrics: Sequence[Any] = ()
    scheduler: str | None = None
    retry: bool = False
    published: bool = False
    replay: bool = True
    run_stored_code: bool = False

    def prepare(self, most_points: int | None = None) -> "Prepared":
        """Read and check the suite. ``most_points`` takes a sample of each large grid."""
        if not isinstance(self.where, Mapping):
            raise InputError(f'where must be a dict such as {{"k": 10}}, got {self.where!r}')
        if self.jobs is not None:
            whole_number("jobs", self.jobs, 1)
            if self.scheduler:
                raise InputError("give jobs or a scheduler, not both: its workers set the count")
        registry = registry_for(self.plugins)
        with using_readers(readers_of(registry)):
            return self._read(registry, most_points)

    def _read(self, registry: Registry, most_points: int | None) -> "Prepared":
        # Qualified, so that a metric that nobody asked for displaces none of csbench's.
        offered_metrics = [
            registry.qualified_name("metric", metric)
            for plugin in registry.extras
            for name, metric in plugin.adds["metric"].items()
            if registry.owner("metric", name) is plugin
        ]
        changes = Changes(
            trials=None if self.trials is None else whole_number("trials", self.trials, 1),
            seed=None if self.seed is None else whole_number("seed", self.seed, 0),
            add=self.add,
            experiments=values_of(self.where.get("experiment", ())),
            # The published methods have no score by a plugin's metric.
            metrics=[*(() if self.published else offered_metrics), *self.metrics],
            most_points=most_points,
            is_narrowed=bool(self.only or self.where or self.published),
        )
        given = self.suite
        source = given if isinstance(given, Mapping | KeptSuite) else locate(given, registry)
        path = source if isinstance(source, Path) else None
        whole, published = read_suite(source, registry, changes), None
        if self.where and any(cell.stands_for > 1 for cell in whole.cells):
            raise InputError("the grid is too large for --dry-run with --where; narrow the file")
        if self.published:
            suite, published = split(whole, path, self.only, self.where)
        else:
            suite = select(whole, self.only, self.where)
        with located(str(path or "")):
            cells = [*suite.cells, *tuning_cells(suite.cells), *m50_cells(suite.cells)]
            TRIALS.check("the run", sum(cell.most_trials() * cell.stands_for for cell in cells))
            kept = (min(cell.examples, cell.most_trials()) * cell.point.n for cell in suite.cells)
            ENTRIES.check("examples: what the run would keep", sum(kept))
        return Prepared(self, registry, suite, path, published)

    def is_from_python(self) -> bool:
        """Whether it holds objects that no command line can name."""
        given = (self.suite, *self.plugins, *self.add, *self.metrics)
        return not all(isinstance(item, str | os.PathLike) for item in given)

    def command(self) -> list[str]:
        """The words that repeat this run, as far as a command line can say it."""
        flags: dict[str, Sequence[object]] = {
            "--trials": [self.trials],
            "--seed": [self.seed],
            "--plugin": [portable(p) for p in self.plugins if isinstance(p, str | os.PathLike)],
            "--add": [
                one if isinstance(one, str) and not Path(one).is_absolute() else portable(one)
                for one in self.add
                if isinstance(one, str | os.PathLike)
            ],
            "--metric": [metric for metric in self.metrics if isinstance(metric, str)],
            "--only": self.only,
            "--where": [
                f"{key}={v}" for key, given in self.where.items() for v in values_of(given)
            ],
        }
        suite = "SUITE" if isinstance(self.suite, Mapping | KeptSuite) else portable(self.suite)
        words = ["csbench", "run", suite]
        words += ["--run-stored-code"] if self.run_stored_code else []
        words += ["--published"] if self.published else []
        for flag, values in flags.items():
            words += [word for v in values if v is not None for word in (flag, str(v))]
        return words


@dataclass(frozen=True)
class Prepared:
    request: Request
    registry: Registry
    #: What is to be run.
    suite: Suite
    #: None for a suite that was given as a dict.
    suite_file: Path | None = None
    published: Published | None = None
    #: Of a rerun: the request that named the folder, and that folder's results if it has them.
    typed: Request | None = None
    earlier: Results | None = None
