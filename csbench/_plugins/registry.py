"""The components and suites that plugins offer, by name."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from csbench._adapters import adapt
from csbench._adapters.octave import is_octave_file
from csbench._core.component import Component
from csbench._core.errors import InputError, explain, unknown
from csbench._plugins import hooks
from csbench._plugins.files import PluginFile, forget_outdated
from csbench._plugins.hookless import adaptable, hooks_for
from csbench._plugins.kinds import Kind, fault_of
from csbench._plugins.manager import Manager, Offer, Plugin

#: Names of plugins to leave out, separated by commas.
BLOCK_VARIABLE = "CSBENCH_BLOCK_PLUGINS"

#: What a run can load beside the installed plugins.
Extra = str | os.PathLike[str] | type[Component] | ModuleType | Callable[..., Any]


class Registry:
    """The installed plugins, then ``extras``: files, modules, or single classes and functions."""

    def __init__(self, extras: Iterable[Extra] = ()) -> None:
        self.plugins: list[Plugin] = []
        #: Those of ``plugins`` that came from ``extras``.
        self.extras: list[Plugin] = []
        self.files: list[PluginFile] = []
        self._offers: dict[Kind, dict[str, Offer]] = {}
        #: The functions and estimators of plugin files. Each becomes what it is first asked to be.
        self._adaptable: dict[str, tuple[Plugin, Any]] = {}
        # Our own come first only so that an outsider who reuses a name is the one told of it.
        entries = sorted(
            entry_points(group=hooks.PROJECT),
            key=lambda entry: (_package(entry) != hooks.PROJECT, _package(entry), entry.name),
        )
        loaders: list[Callable[[], object]] = [entry.load for entry in entries]
        self.plugins += [
            Plugin(entry.name, _package(entry), entry.dist.version if entry.dist else "")
            for entry in entries
        ]
        loaders += [self._add_extra(extra) for extra in dict.fromkeys(extras)]
        forget_outdated(self.files)
        manager = Manager(name.strip() for name in os.environ.get(BLOCK_VARIABLE, "").split(","))
        for plugin, load in zip(self.plugins, loaders, strict=True):
            manager.add(plugin, partial(_with_hooks, manager, load))
        for kind, offers in manager.collect().items():
            self._offers[kind] = {}
            for offer in offers:
                self._accept(kind, offer)

    def all(self, kind: Kind) -> dict[str, Any]:
        """Everything of one kind by name, in the order in which the hooks returned it."""
        return {name: offer.item for name, offer in self._offers[kind].items()}

    def owner(self, kind: Kind, name: str) -> Plugin | None:
        """The plugin that added a name."""
        return self._offers[kind][name].plugin if name in self._offers[kind] else None

    def find(self, kind: Kind, name: str) -> Any:
        """A component's class or a suite's path."""
        if not isinstance(name, str):
            raise InputError(f"the name of a {kind} must be a string, got {type(name).__name__}")
        if name in self._offers[kind]:
            return self._offers[kind][name].item
        if name in self._adaptable:
            plugin, item = self._adaptable[name]
            if component := adapt(kind, item, name):
                self._accept(kind, Offer(component, plugin, 0))
                return component
        causes = [
            f' (Plugin "{plugin.name}" is blocked by {BLOCK_VARIABLE})'
            if plugin.blocked
            else f' (Plugin "{plugin.name}" is broken: {plugin.problems[0]})'
            for plugin in self.plugins
            if plugin.blocked or plugin.problems
        ]
        raise InputError(unknown(kind, name, self._offers[kind]) + "".join(causes))

    def create(self, kind: Kind, name: str, options: Mapping[str, Any]) -> Any:
        """A component with checked options."""
        return configure(kind, self.find(kind, name), options)

    def _add_extra(self, extra: Extra) -> Callable[[], object]:
        """Note one of ``extras``, and give the function that loads it."""
        load: Callable[[], object] | None = None
        if isinstance(extra, type) and issubclass(extra, Component):
            plugin = Plugin(extra.__name__, extra.__module__)
        elif isinstance(extra, ModuleType):
            plugin = Plugin(extra.__name__, extra.__name__)
        elif isinstance(extra, str | os.PathLike) and is_octave_file(extra):
            plugin = Plugin(Path(extra).stem, Path(extra).name)
            load = partial(adapt, "decoder", Path(extra))
        elif isinstance(extra, str | os.PathLike):
            file = PluginFile.read(Path(extra))
            plugin = Plugin(file.path.stem, file.path.name)
            load = partial(self._load_file, plugin, file)
            self.files.append(file)
        elif decoder := adapt("decoder", extra):
            plugin, extra = Plugin(decoder.name, decoder.name), decoder
        else:
            raise InputError(f"a plugin is a file, a module, a class or a function, not {extra!r}")
        self.plugins.append(plugin)
        self.extras.append(plugin)
        return load or (lambda: extra)

    def _load_file(self, plugin: Plugin, file: PluginFile) -> ModuleType:
        module = file.load()
        self._adaptable |= {name: (plugin, item) for name, item in adaptable(module).items()}
        return module

    def _accept(self, kind: Kind, offer: Offer) -> None:
        item, plugin, precedence = offer
        if problem := fault_of(kind, item):
            plugin.problems.append(problem)
            return
        name, item = (Path(item).stem, Path(item)) if kind == "suite" else (item.name, item)
        first = self._offers[kind].setdefault(name, offer._replace(item=item))
        if first.item == item:
            first.plugin.adds[kind][name] = item
        elif first.precedence >= precedence:  # or else one of the two hooks asked for this order
            plugin.problems.append(
                f'the {kind} name "{name}" is taken by plugin "{first.plugin.name}"; choose another'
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


def _with_hooks(manager: Manager, load: Callable[[], object]) -> object:
    loaded = load()
    is_component = isinstance(loaded, type) and issubclass(loaded, Component)
    return loaded if not is_component and manager.has_hooks(loaded) else hooks_for(loaded)
