"""Load plugins one at a time, so that a broken one costs only itself."""

import inspect
import os
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, get_args

import pluggy
from pydantic import ValidationError

from csbench._core.component import Component
from csbench._core.decoder import Decoder
from csbench._core.design import Design
from csbench._core.errors import InputError, explain, unknown
from csbench._core.metric import Metric
from csbench._core.prior import PRIOR_FIELDS
from csbench._core.signal import Signal
from csbench._plugins import hooks
from csbench._plugins.files import PluginFile

Kind = Literal["design", "decoder", "metric", "signal", "suite"]
KINDS: tuple[Kind, ...] = get_args(Kind)
BASES: dict[Kind, type[Component]] = {
    "design": Design,
    "decoder": Decoder,
    "metric": Metric,
    "signal": Signal,
}
_HOOKS = {f"csbench_{kind}s": kind for kind in KINDS}

#: What a run can load beside the installed plugins.
Extra = str | os.PathLike[str] | type[Component] | ModuleType


@dataclass
class Plugin:
    """One plugin, and how loading it went."""

    name: str
    package: str
    version: str = ""
    #: What it added, by kind and name: component classes, or the paths of suites.
    adds: dict[Kind, dict[str, Any]] = field(default_factory=lambda: {kind: {} for kind in KINDS})
    #: What is wrong with it, a sentence each; empty when all is well.
    problems: list[str] = field(default_factory=list)


class Registry:
    """The installed plugins, then ``extras``: files, modules or single classes."""

    def __init__(self, extras: Iterable[Extra] = ()) -> None:
        self.plugins: list[Plugin] = []
        #: Those of ``plugins`` that came from ``extras``.
        self.extras: list[Plugin] = []
        self.files: list[PluginFile] = []
        # Our own come first only so that an outsider who reuses a name is the one told of it.
        for entry in sorted(
            entry_points(group=hooks.PROJECT),
            key=lambda entry: (_package(entry) != hooks.PROJECT, _package(entry), entry.name),
        ):
            version = entry.dist.version if entry.dist else ""
            self._add(Plugin(entry.name, _package(entry), version), entry.load)
        for extra in dict.fromkeys(extras):
            self._add_extra(extra)

    def all(self, kind: Kind) -> dict[str, Any]:
        """Everything of one kind, by name."""
        return {name: item for plugin in self.plugins for name, item in plugin.adds[kind].items()}

    def owner(self, kind: Kind, name: str) -> Plugin | None:
        """The plugin that added a name."""
        return next((plugin for plugin in self.plugins if name in plugin.adds[kind]), None)

    def find(self, kind: Kind, name: str) -> Any:
        """A component's class or a suite's path."""
        if not isinstance(name, str):
            raise InputError(f"the name of a {kind} must be a string, got {type(name).__name__}")
        if plugin := self.owner(kind, name):
            return plugin.adds[kind][name]
        broken = "".join(
            f' (Plugin "{plugin.name}" is broken: {plugin.problems[0]})'
            for plugin in self.plugins
            if plugin.problems
        )
        raise InputError(unknown(kind, name, self.all(kind)) + broken)

    def create(self, kind: Kind, name: str, options: Mapping[str, Any]) -> Any:
        """A component with checked options."""
        return configure(kind, self.find(kind, name), options)

    def _add_extra(self, extra: Extra) -> None:
        if isinstance(extra, type):
            plugin = Plugin(extra.__name__, extra.__module__)
            self._add(plugin, lambda: extra)
        elif isinstance(extra, ModuleType):
            plugin = Plugin(extra.__name__, extra.__name__)
            self._add(plugin, lambda: extra)
        else:
            file = PluginFile.read(Path(extra))
            plugin = Plugin(file.path.stem, file.path.name)
            self._add(plugin, file.load)
            self.files.append(file)
        self.extras.append(plugin)

    def _add(self, plugin: Plugin, load: Callable[[], object]) -> None:
        self.plugins.append(plugin)
        try:
            offers = _offers(load())
        except InputError as error:
            plugin.problems.append(str(error))
            return
        except (Exception, SystemExit) as error:
            plugin.problems.append(f"it failed to load: {_one_line(error)}")
            return
        for kind, item in offers:
            if problem := _fault(kind, item):
                plugin.problems.append(problem)
                continue
            name, item = (Path(item).stem, Path(item)) if kind == "suite" else (item.name, item)
            owner = self.owner(kind, name)
            if owner is None:
                plugin.adds[kind][name] = item
            elif owner.adds[kind][name] != item:
                plugin.problems.append(
                    f'the {kind} name "{name}" is taken by plugin "{owner.name}"; choose another'
                )


@cache
def installed() -> Registry:
    """The installed plugins, loaded once."""
    return Registry()


def configure(kind: Kind, component: type[Component], options: Mapping[str, Any]) -> Any:
    """An instance of ``component``, or an InputError that names the wrong option."""
    try:
        return component.model_validate(options)
    except ValidationError as error:
        reason = explain(error, "option", component.model_fields)
        raise InputError(f'{kind} "{component.name}": {reason}') from None


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


def _one_line(error: BaseException) -> str:
    text = f"{type(error).__name__}: {' '.join(str(error).split())}"
    modules = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
    if isinstance(error, SyntaxError) or not modules:
        return text
    return f"{text} ({Path(modules[-1].filename).name}, line {modules[-1].lineno})"


def _offers(plugin: object) -> list[tuple[Kind, Any]]:
    """What a plugin's hooks return; without hooks, the components that it defines."""
    if isinstance(plugin, type) and issubclass(plugin, Component):
        return _by_kind([plugin])
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    marked = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
    for name in marked:
        if name not in _HOOKS:
            raise InputError(unknown("hook", name, _HOOKS))
    for name in _HOOKS:
        if hasattr(plugin, name) and name not in marked:
            raise InputError(f'the hook "{name}" lacks the decorator @csbench.hookimpl')
    if marked:
        return [
            (_HOOKS[name], item)
            for name in marked
            for items in getattr(manager.hook, name)()
            for item in _iterable(name, items)
        ]
    defined = _by_kind(
        item
        for label, item in vars(plugin).items()
        if isinstance(item, type)
        and item.__module__ == getattr(plugin, "__name__", None)
        and not label.startswith("_")
        and (hasattr(item, "name") or not inspect.isabstract(item))
    )
    if not defined:
        raise InputError("it has no hook, and defines no design, decoder, metric or signal")
    return defined


def _by_kind(classes: Iterable[type]) -> list[tuple[Kind, Any]]:
    return [(kind, c) for c in classes for kind, base in BASES.items() if issubclass(c, base)]


def _iterable(hook: str, items: Any) -> Iterable[Any]:
    if isinstance(items, str | type | Component) or not isinstance(items, Iterable):
        raise InputError(f'the hook "{hook}" must return a list, got {items!r}')
    return items


def _fault(kind: Kind, item: Any) -> str | None:
    """What is wrong with one thing that a plugin offers."""
    if kind == "suite":
        found = isinstance(item, str | os.PathLike) and Path(item).is_file()
        return None if found else f"the suite {item} is not a file"
    base = BASES[kind]
    if not (isinstance(item, type) and issubclass(item, base)):
        return f"{item!r} is not a subclass of csbench.{base.__name__}; return the class itself"
    if not isinstance(getattr(item, "name", None), str) or not item.name:
        return f'class {item.__name__} has no name; add a line such as name = "my-{kind}"'
    if inspect.isabstract(item):
        missing = ", ".join(sorted(item.__abstractmethods__))
        return f'{kind} "{item.name}" must implement {missing}()'
    if issubclass(item, Decoder):
        if isinstance(item.uses, str) or isinstance(item.requires, str):
            return f'decoder "{item.name}": uses and requires are tuples, such as ("k",)'
        for told in item.uses:
            if told not in PRIOR_FIELDS:
                return f'decoder "{item.name}": {unknown("prior field", told, PRIOR_FIELDS)}'
        if unused := set(item.requires) - set(item.uses):
            return f'decoder "{item.name}" requires {min(unused)}, so must list it in uses too'
    if issubclass(item, Metric):
        if item.better not in ("higher", "lower"):
            return f'metric "{item.name}": better must be "higher" or "lower"'
        if item.kind not in ("rate", "fraction", "value"):
            return f'metric "{item.name}": kind must be "rate", "fraction" or "value"'
    return None
