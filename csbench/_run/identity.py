"""A trial's seeds and its key, both derived from its content alone."""

import hashlib
import importlib.util
import json
import pickle
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from csbench._core.component import Component, plain
from csbench._core.errors import InputError
from csbench._plugins.files import MODULE_PREFIX
from csbench._run.machine import library_versions
from csbench._run.trial import Seeds
from csbench._suite.cell import Cell

_HOST = Path(__file__).parent.parent
#: The parts of the host that decide a trial's outcome. Editing the report reruns nothing.
_HOST_SOURCES = ("_core/*.py", "_formats/*.py", "_run/noise.py", "_run/trial.py", "kernels.py")
_SOURCE_SUFFIXES = (".py", ".so", ".pyd")


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _seed(*parts: Any) -> int:
    return int(_digest(*parts)[:16], 16)


class Identity:
    """The seeds and keys of one cell's trials."""

    def __init__(self, cell: Cell, fingerprints: "Fingerprints") -> None:
        point = cell.point
        self._signal = _digest(cell.seed, fingerprints.choice(cell.signal), point.n, point.k)
        self._design = _digest(cell.seed, fingerprints.choice(cell.design), point.n, point.k)
        components = (cell.signal, cell.design, cell.decoder, *sorted(cell.metrics, key=_name))
        self._content = _digest(
            [cell.seed, point.n, point.k, point.noise, cell.told],
            [(fingerprints.choice(part), fingerprints.code(type(part))) for part in components],
            _host_digest(),
        )

    def seeds(self, m: int | None, number: int) -> Seeds:
        """The signal ignores the method, and the matrix and the noise ignore the decoder."""
        return Seeds(
            signal=_seed("signal", self._signal, number),
            matrix=_seed("matrix", self._design, m, number),
            noise=_seed("noise", self._design, m, number),
        )

    def signal_id(self, number: int) -> str:
        return _digest("id", self._signal, number)[:16]

    def key(self, m: int | None, number: int, keep_example: bool) -> str:
        return _digest(self._content, m, number, keep_example)[:24]


class Fingerprints:
    """Digests of options and code, remembered for one run: files may change between runs."""

    def __init__(self) -> None:
        self._file = cache(_file_digest)
        self.code = cache(_code_digest)

    def choice(self, component: Component) -> Any:
        """Its name and the options that differ from their defaults.

        Leaving the defaults out keeps the seeds when a release adds an option.
        """
        fields = type(component).model_fields
        options = {option: self._value(value) for option, value in component}
        return component.name, {
            option: value
            for option, value in options.items()
            if fields[option].is_required()
            or value != self._value(fields[option].get_default(call_default_factory=True))
        }

    def _value(self, value: Any) -> Any:
        if isinstance(value, Path):
            return self._file(value)
        if isinstance(value, tuple | list):
            return [self._value(item) for item in value]
        if isinstance(value, int | float) and not isinstance(value, bool):
            return int(value) if float(value).is_integer() else value  # 1 and 1.0 are one choice
        if value is None or isinstance(value, str | bool | complex):
            return plain(value)
        return _digest(list(_traces(value, set())))


def packages_of(cell: Cell) -> set[str]:
    """The installed packages that a worker must have to run a cell."""
    return {
        ancestor.__module__.partition(".")[0]
        for component in (cell.signal, cell.design, cell.decoder, *cell.metrics)
        for ancestor in _ancestors(type(component))
        if not _is_interactive(ancestor) and not ancestor.__module__.startswith(MODULE_PREFIX)
    }


def package_digest(name: str) -> str:
    """A hash of an importable package's code; empty if there is no such package."""
    if name == "csbench":
        return _host_digest()
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # imported by hand, without a spec
        spec = None
    if spec is None:
        return ""
    if not spec.submodule_search_locations:
        return _file_digest(Path(spec.origin or ""))
    return _digest([_file_digest(Path(folder)) for folder in spec.submodule_search_locations])


def _name(component: Component) -> str:
    return component.name


@cache
def _host_digest() -> str:
    files = [path for pattern in _HOST_SOURCES for path in sorted(_HOST.glob(pattern))]
    return _digest([_file_digest(path) for path in files], library_versions())


def _file_digest(path: Path) -> str:
    if path.is_dir():
        sources = sorted(file for file in path.rglob("*") if file.suffix in _SOURCE_SUFFIXES)
        return _digest([_file_digest(file) for file in sources if file.is_file()])
    if not path.exists():
        return ""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _ancestors(component: type) -> list[type]:
    return [c for c in component.__mro__ if issubclass(c, Component) and c is not Component]


def _is_interactive(definition: type | FunctionType) -> bool:
    """Whether it was defined in a script, a notebook or a function, and not in a module."""
    module = definition.__module__
    return (
        module == "__main__" or module not in sys.modules or "<locals>" in definition.__qualname__
    )


def _code_digest(component: type) -> str:
    parts: list[Any] = []
    for ancestor in _ancestors(component):
        module = sys.modules.get(ancestor.__module__)
        if module is None or _is_interactive(ancestor):
            parts.append(list(_traces(ancestor, set())))
        elif module.__name__.startswith(MODULE_PREFIX):
            parts.append([module.__name__, *map(_file_digest, _neighbours(module))])
        else:
            parts.append(package_digest(module.__name__.partition(".")[0]))
    return _digest(parts)


def _neighbours(module: ModuleType) -> list[Path]:
    """The modules beside a plugin file that it imports."""
    own = Path(module.__file__ or "")
    imported = (
        item if isinstance(item, ModuleType) else sys.modules.get(getattr(item, "__module__", ""))
        for item in vars(module).values()
    )
    files = {Path(getattr(other, "__file__", None) or own) for other in imported}
    return sorted(file for file in files if file.parent == own.parent and file != own)


def _traces(item: Any, seen: set[int]) -> Iterator[str]:
    """Text that changes when code that has no file changes, or the values that it reads do."""
    item = getattr(item, "py_func", None) or getattr(item, "__func__", item)
    if isinstance(item, CodeType):
        yield item.co_code.hex() + repr(item.co_names)
        for constant in item.co_consts:
            yield from _traces(constant, seen)
    elif isinstance(item, FunctionType | type) and _is_interactive(item):
        if id(item) not in seen:
            seen.add(id(item))
            for part in _parts(item):
                yield from _traces(part, seen)
    elif isinstance(item, ModuleType | FunctionType | type):
        yield item.__name__
    elif isinstance(item, set | frozenset):
        yield repr(sorted(map(repr, item)))
    else:
        try:
            yield hashlib.sha256(pickle.dumps(item)).hexdigest()
        except Exception:  # an address in the text reruns the trials, which is the safe mistake
            yield repr(item)


def _parts(definition: Any) -> list[Any]:
    if isinstance(definition, type):
        own = [v for k, v in vars(definition).items() if not k.startswith(("__", "_abc", "model_"))]
        fields = getattr(definition, "model_fields", {})
        return [*own, vars(definition).get("__init__"), *(f.default for f in fields.values())]
    names = _names(definition.__code__)
    return [
        definition.__code__,
        definition.__defaults__,
        *(cell.cell_contents for cell in definition.__closure__ or ()),
        *(definition.__globals__[name] for name in names if name in definition.__globals__),
    ]


def _names(code: CodeType) -> list[str]:
    nested = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for inner in nested for name in _names(inner))]
