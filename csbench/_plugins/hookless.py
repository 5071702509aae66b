"""Hooks for a plugin that has none: it offers the components that it defines."""

import inspect
from collections.abc import Callable
from typing import Any

from csbench._core.component import Component
from csbench._core.errors import InputError
from csbench._plugins.hooks import hookimpl
from csbench._plugins.kinds import BASES


def hooks_for(plugin: object) -> object:
    """An object whose hooks return a component class, or the public ones of a module."""
    is_component = isinstance(plugin, type) and issubclass(plugin, Component)
    classes: list[Any] = [plugin] if is_component else _defined_in(plugin)
    by_kind = {kind: [c for c in classes if issubclass(c, base)] for kind, base in BASES.items()}
    if not any(by_kind.values()):
        raise InputError("it has no hook, and defines no design, decoder, metric or signal")
    return _Hooks({f"csbench_{kind}s": _hook(offered) for kind, offered in by_kind.items()})


class _Hooks:
    def __init__(self, hooks: dict[str, Any]) -> None:
        vars(self).update(hooks)


def _defined_in(module: object) -> list[type]:
    return [
        item
        for label, item in vars(module).items()
        if isinstance(item, type)
        and item.__module__ == getattr(module, "__name__", None)
        and not label.startswith("_")
        and (hasattr(item, "name") or not inspect.isabstract(item))
    ]


def _hook(offered: list[type]) -> Callable[[], list[type]]:
    return hookimpl(lambda: offered)
