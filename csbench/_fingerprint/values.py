"""Digests of Python values: data by its content, and functions and classes by their code."""

import hashlib
import sys
from contextlib import suppress
from functools import reduce
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle

from csbench._core.component import Component
from csbench._fingerprint.sources import Sources, nested_code

_ATOMS = (int, float, complex, bool, bytes, type(None), tuple, list, dict)


def value_digest(value: Any, sources: Sources, *, as_loaded: bool = False) -> str | None:
    """A hash of ``value``, or None if it has none. The code that it reaches joins ``sources``.

    A function of a module stands for that module's text, since a worker imports it afresh. With
    ``as_loaded``, it stands for its code and the values of its globals in this process too, which
    is what a compiler sees.
    """
    # Without pickle's memo, equal values give equal bytes, but a value that holds itself fails.
    for fast in (True, False):
        hashed = hashlib.sha256()
        pickler = _Describer(SimpleNamespace(write=hashed.update), sources, as_loaded)
        pickler.fast = fast
        with suppress(Exception):
            pickler.dump(value)
            return hashed.hexdigest()
    return None


def is_importable(definition: Any) -> bool:
    """Whether another process can import it, and need not be sent its code."""
    module = sys.modules.get(definition.__module__)
    if module is None or module.__name__ == "__main__":
        return False
    try:
        found = reduce(getattr, definition.__qualname__.split("."), module)
    except AttributeError:
        return False
    return getattr(found, "py_func", found) is definition


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that writes a description in place of whatever a pickle would only name."""

    def __init__(self, file: Any, sources: Sources, as_loaded: bool) -> None:
        super().__init__(file, protocol=5)
        self._sources, self._as_loaded = sources, as_loaded
        #: The definitions that were described, kept alive so that no other takes their ``id``.
        self._described: dict[int, Any] = {}

    def persistent_id(self, item: Any) -> Any:
        if type(item) in _ATOMS:
            return None
        if isinstance(item, str):
            self._sources.add_string(item, Path())
        elif isinstance(item, Path):
            return self._path(item)
        elif isinstance(item, set | frozenset):
            members = (value_digest(one, self._sources, as_loaded=self._as_loaded) for one in item)
            return sorted(map(str, members))
        elif isinstance(item, Component):
            return type(item), dict(item), item.__pydantic_private__
        elif isinstance(item, ModuleType):
            self._sources.add_module(item.__name__)
            return item.__name__
        elif isinstance(item, CodeType):
            counts = item.co_argcount, item.co_kwonlyargcount
            return item.co_code, item.co_consts, item.co_names, item.co_varnames, counts
        elif isinstance(item, FunctionType | type):
            return self._definition(item)
        elif hasattr(item, "py_func") and hasattr(item, "targetoptions"):  # compiled by numba
            return item.py_func, item.targetoptions
        elif callable(item) and isinstance(module := getattr(item, "__module__", None), str):
            self._sources.add_module(module)
        return None

    def _path(self, path: Path) -> Any:
        # A global that holds a folder is mostly the script's own, with its outputs in it. Which of
        # its files a trial reads is seen when it does.
        return str(path) if path.is_dir() else self._sources.add_path(path)

    def _definition(self, item: Any) -> Any:
        module = item.__module__ or "__main__"
        if id(item) in self._described:
            return item.__qualname__
        self._described[id(item)] = item
        self._sources.add_module(module)
        # A class that is written in C, such as NoneType, may have no name to be imported by.
        is_built_in = isinstance(item, type) and "__module__" not in vars(item)
        if (is_built_in or is_importable(item)) and (
            not self._as_loaded or self._sources.is_library(module)
        ):
            return module, item.__qualname__, getattr(item, "__wrapped__", None)
        return self._class(item) if isinstance(item, type) else self._function(item)

    def _class(self, item: type) -> Any:
        members = {
            name: member
            for name, member in vars(item).items()
            if _is_users_member(item, name, member)
        }
        return item.__qualname__, item.__bases__, members

    def _function(self, item: FunctionType) -> Any:
        code = item.__code__
        if not self._as_loaded:
            self._sources.add_code(code)
        names = sorted({name for inner in nested_code(code) for name in inner.co_names})
        used = {name: item.__globals__[name] for name in names if name in item.__globals__}
        closure = []
        for cell in item.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                closure.append(cell.cell_contents)
        members = self._members([*used.values(), *closure], names) if self._as_loaded else None
        return code, item.__defaults__, item.__kwdefaults__, vars(item), used, closure, members

    def _members(self, values: list[Any], names: list[str]) -> list[Any]:
        """What code can take from the modules among ``values``, as in ``helpers.SIZE``."""
        modules = [value for value in values if isinstance(value, ModuleType)]
        members = []
        for module in modules:  # grows as sub-modules are found
            if not self._sources.is_library(module.__name__):
                found = [vars(module)[name] for name in names if name in vars(module)]
                modules += [m for m in found if isinstance(m, ModuleType) and m not in modules]
                members += found
        return members


def _is_users_member(owner: type, name: str, member: Any) -> bool:
    """Whether a class's author wrote this member, as against Python or pydantic."""
    if name.startswith("__"):
        function = getattr(member, "__func__", member)
        return isinstance(function, FunctionType) and function.__module__ == owner.__module__
    is_field = type(member).__name__.endswith(("_descriptor", "_tuplegetter"))
    return not is_field and not name.startswith(("_abc", "model_"))
