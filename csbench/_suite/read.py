"""Find a suite's file, and read it into checked cells."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from csbench._errors import InputError
from csbench._formats.text import decode_text
from csbench._limits import TRIALS
from csbench._plugins.registry import Registry
from csbench._stats.claims.claim import Claim
from csbench._stats.search import Search
from csbench._store.record import SuiteRecord
from csbench._suite.additions import Addition, join
from csbench._suite.cell import Cell
from csbench._suite.components import Catalogue, name_in
from csbench._suite.experiment import Experiment
from csbench._suite.grid import Grid
from csbench._suite.shipped import is_shipped, with_built_in_names
from csbench._suite.tables import ExperimentTable, Settings, SuiteTable, checked, located

_LARGEST_FILE = 10_000_000


@dataclass(frozen=True)
class Suite:
    record: SuiteRecord
    cells: list[Cell]
    #: The labels of the methods that the run added to the file's.
    added: tuple[str, ...] = ()


@dataclass(frozen=True)
class Changes:
    """What a run overrules in a suite's file, or adds to it."""

    trials: int | None = None
    seed: int | None = None
    add: Sequence[Addition] = ()
    metrics: Sequence[Any] = ()
    #: For an estimate of the run: look at no more than this many points of each method's grid.
    most_points: int | None = None
    #: Whether only some of the trials will run, so that the suite as a whole may have too many.
    is_narrowed: bool = False
    #: The experiments that will run, if not all. An added method need not suit the others.
    experiments: Sequence[Any] = ()


@dataclass(frozen=True)
class KeptSuite:
    """A suite as a results folder has it: a file's text, or else the tables of a dict."""

    name: str
    text: str
    #: What its paths are relative to.
    folder: Path
    tables: Mapping[str, Any] | None = None


def locate(suite: str | os.PathLike[str], registry: Registry) -> Path:
    """The file of a suite given by path or by name."""
    if not isinstance(suite, str | os.PathLike):
        raise InputError(f"a suite is a name, a path or a dict, got {type(suite).__name__}")
    path = Path(suite)
    if not isinstance(suite, str) or path.suffix:
        return path
    if path.name == suite:
        is_name = bool(registry.owner("suite", suite)) or not path.is_file()
    else:  # a qualified name, unless there is such a file
        is_name = not path.is_file() and bool(registry.owner("suite", suite))
    return Path(registry.find("suite", suite)) if is_name else path


def parse(path: Path) -> tuple[str, dict[str, Any]]:
    """A suite file's text, and its TOML."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the suite: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path}: too large to be a suite file")
    text = decode_text(data, str(path))
    return text, _tables(text, path)


def _tables(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None


def read_suite(
    source: Path | Mapping[str, Any] | KeptSuite, registry: Registry, changes: Changes
) -> Suite:
    """Read and check a suite's file or tables. A fault is an InputError that names the place."""
    document: Mapping[str, Any]
    if isinstance(source, Path):
        path, folder, (text, document) = source, source.resolve().parent, parse(source)
    elif isinstance(source, KeptSuite):
        path, folder, text = Path(f"{source.name}.toml"), source.folder, source.text
        document = _tables(text, path) if source.tables is None else source.tables
    else:
        path, folder, text, document = Path("suite"), Path.cwd(), "", source
    catalogue = Catalogue(registry, folder, path is source and is_shipped(path, registry))
    if catalogue.is_shipped:
        document = with_built_in_names(dict(document), registry)
        changes = replace(changes, metrics=[_beside(m, registry) for m in changes.metrics])
    with located(str(path)):
        top = checked(SuiteTable, document)
        seed = top.seed if changes.seed is None else changes.seed
        with located("grid"):
            grid = Grid({}).updated(top.grid)
        experiments = []
        for name, settings in _experiments(top).items():
            with _in_experiment(name):
                experiments.append(_experiment(name, settings, grid, seed, catalogue, changes))
        _check_size(experiments, changes)
        cells, records, added = [], [], []
        chosen = [each.name for each in experiments if each.name in changes.experiments]
        for experiment in experiments:
            with _in_experiment(experiment.name):
                will_run = experiment.name in chosen or not chosen
                _add_methods(experiment, changes.add if will_run else ())
                records.append(experiment.record())
                cells += experiment.cells
                added += [method.label for method in experiment.methods if method.added]
        claims = []
        for number, table in enumerate(top.claim, 1):
            with located(f"claim {number}"):
                claim = checked(Claim, table)
                claim.check(records)
                claims.append(claim.model_dump(mode="json", exclude_defaults=True))
    record = SuiteRecord(
        name=path.stem,
        title=top.title or path.stem,
        description=top.description,
        seed=seed,
        text=text,
        experiments=records,
        claims=claims,
    )
    return Suite(record, cells, tuple(dict.fromkeys(added)))


def _beside(metric: Any, registry: Registry) -> Any:
    """An added metric by its qualified name, so that it takes no column of a shipped suite's."""
    name = name_in(metric)
    if name is None or name not in registry.all("metric"):
        return metric
    name = registry.qualified_name("metric", registry.find("metric", name))
    return {**metric, "name": name} if isinstance(metric, Mapping) else name


def _hint(text: str, error: str) -> str:
    """Name a word processor's characters, which look right to the one who typed them."""
    found = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return '; the line has curly quotes, and TOML needs straight ones (")'
    if "\u00a0" in line:
        return "; the line has a non-breaking space"
    if line.startswith("```"):
        return "; remove the Markdown fence around the text"
    return ""


def _experiments(top: SuiteTable) -> dict[str, Settings]:
    """Each experiment's settings, with the top level's filled in."""
    shared = top.model_copy(update={"title": "", "description": "", "grid": {}})
    if not top.experiment:
        return {"": shared}
    experiments: dict[str, Settings] = {}
    for number, given in enumerate(top.experiment, 1):
        with located(f"experiment {number}"):
            table = checked(ExperimentTable, given)
            if table.name in experiments:
                raise InputError(f'the name "{table.name}" is used twice')
        own = {key: getattr(table, key) for key in table.model_fields_set - {"name"}}
        own["search"] = {**top.search, **table.search}
        experiments[table.name] = shared.model_copy(update=own)
    return experiments


def _experiment(
    name: str, settings: Settings, grid: Grid, seed: int, catalogue: Catalogue, changes: Changes
) -> Experiment:
    with located("grid"):
        grid = grid.updated(settings.grid)
    with located("search"):
        search = checked(Search, settings.search)
    # The file's own come last, so that the options that it gives a metric stand.
    settings = settings.model_copy(update={"metrics": [*changes.metrics, *settings.metrics]})
    return Experiment(
        name, settings, grid, search, seed, catalogue, changes.trials, changes.most_points
    )


def _in_experiment(name: str) -> AbstractContextManager[None]:
    return located(f'experiment "{name}"' if name else "")


def _check_size(experiments: list[Experiment], changes: Changes) -> None:
    """Refuse too many trials before any cell is made, since making them all could take hours."""
    TRIALS.check("the run", sum(len(one.settings.method) for one in experiments))
    total = 0
    for experiment in experiments:
        for number, table in enumerate(experiment.settings.method, 1):
            with _in_experiment(experiment.name), located(f"method {number}"):
                cells, trials = experiment.size(table)
            total += cells if changes.is_narrowed else trials
            TRIALS.check("the run", total)


def _add_methods(experiment: Experiment, additions: Sequence[Addition]) -> None:
    tables = experiment.settings.method
    for number, table in enumerate(tables, 1):
        with located(f"method {number}"):
            experiment.add(table)
    for number, addition in enumerate(additions, 1):
        with located(
            f"--add {addition}" if isinstance(addition, str) else f"added method {number}"
        ):
            join(experiment, addition)
    for method in experiment.methods[len(tables) :]:
        method.added = True
