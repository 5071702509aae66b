"""What a run is asked to do, checked before any trial starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from csbench._core.errors import InputError, whole_number
from csbench._core.limits import TRIALS
from csbench._plugins.registry import Extra, Registry, installed
from csbench._suite.additions import Addition
from csbench._suite.read import Changes, Suite, locate, read_suite
from csbench._suite.selection import select, values_of
from csbench._suite.tables import located


@dataclass(frozen=True)
class Request:
    suite: str | os.PathLike[str]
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

    def prepare(self) -> "Prepared":
        if self.jobs is not None:
            whole_number("jobs", self.jobs, 1)
            if self.scheduler:
                raise InputError("give jobs or a scheduler, not both: its workers set the count")
        registry = Registry(self.plugins) if self.plugins else installed()
        for plugin in registry.extras:
            if plugin.problems:
                raise InputError(f"plugin {plugin.package}: {plugin.problems[0]}")
        changes = Changes(
            trials=None if self.trials is None else whole_number("trials", self.trials, 1),
            seed=None if self.seed is None else whole_number("seed", self.seed, 0),
            add=self.add,
            metrics=[*(name for p in registry.extras for name in p.adds["metric"]), *self.metrics],
        )
        path = locate(self.suite, registry)
        suite = select(read_suite(path, registry, changes), self.only, self.where)
        with located(str(path)):
            TRIALS.check("the run", sum(cell.most_trials() for cell in suite.cells))
        return Prepared(self, registry, suite)

    def command(self) -> list[str]:
        """The words that repeat this run, as far as a command line can say it."""
        flags: dict[str, Sequence[object]] = {
            "--trials": [self.trials],
            "--seed": [self.seed],
            "--plugin": [_portable(p) for p in self.plugins if isinstance(p, str | os.PathLike)],
            "--add": [addition for addition in self.add if isinstance(addition, str)],
            "--metric": [metric for metric in self.metrics if isinstance(metric, str)],
            "--only": self.only,
            "--where": [
                f"{key}={v}" for key, given in self.where.items() for v in values_of(given)
            ],
        }
        words = ["csbench", "run", _portable(self.suite)]
        for flag, values in flags.items():
            words += [word for v in values if v is not None for word in (flag, str(v))]
        return words


@dataclass(frozen=True)
class Prepared:
    request: Request
    registry: Registry
    suite: Suite


def _portable(path: str | os.PathLike[str]) -> str:
    """A path under the working directory, relative to it, so that it holds in another checkout."""
    given = Path(path)
    return (given.relative_to(Path.cwd()) if given.is_relative_to(Path.cwd()) else given).as_posix()
