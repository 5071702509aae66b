"""Follow code to all that it can be seen to reach: modules, libraries, files and variables."""

import dis
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from csbench._fingerprint.files import CODE_SUFFIXES, digest, file_digest, files_under
from csbench._fingerprint.libraries import find_module, library_digest

#: Programs in other languages. One that lies beside a plugin's source counts as part of it.
SCRIPT_SUFFIXES = frozenset(
    ".m .jl .r .sh .bat .c .cc .cpp .h .f .f90 .so .dylib .dll .oct .mex .mexa64".split()  # noqa: SIM905
)
#: Data that libraries open from compiled code, where a worker cannot see it happen.
_UNSEEN_SUFFIXES = (".h5", ".hdf5", ".mat", ".nc", ".parquet", ".onnx", ".safetensors", ".sqlite")
_NAMED_SUFFIXES = (*SCRIPT_SUFFIXES, *_UNSEEN_SUFFIXES)
_LONGEST_NAME = 1000
_IMPORT = dis.opmap["IMPORT_NAME"]


class _Import(NamedTuple):
    #: The dots of a relative import.
    level: int
    module: str
    members: tuple[str, ...]


class _Mentions(NamedTuple):
    imports: tuple[_Import, ...]
    names: frozenset[str]
    strings: frozenset[str]


class Sources:
    """A growing set of code and files, and one digest of it.

    Installed libraries count by what was installed, and other code by its text. csbench itself is
    left to the caller, who knows which parts of it matter.
    """

    def __init__(self) -> None:
        #: The files whose content is in the digest.
        self.files: set[Path] = set()
        #: The file names that this code's frames have, also where there is no such file.
        self.code_names: set[str] = set()
        #: Every attribute or global name, and every short string, in the code.
        self.names: set[str] = set()
        self.strings: set[str] = set()
        self._parts: set[tuple[str, str]] = set()
        self._visited: set[object] = set()
        #: Top-level packages that are read even if they are installed.
        self._own: set[str] = set()

    def digest(self) -> str:
        return digest(sorted(self._parts))

    def treat_as_own(self, module: str) -> None:
        """Read this module's package by its text from now on, wherever it is installed."""
        self._own.add(module.partition(".")[0])

    def is_library(self, module: str) -> bool:
        top = module.partition(".")[0]
        if top in self._own:
            return False
        return top in sys.stdlib_module_names or library_digest(top) is not None

    def add_package(self, module: str) -> None:
        """A module with what it imports, and every other code file of its top-level package."""
        top = module.partition(".")[0]
        if top == "csbench":
            return
        self.treat_as_own(top)
        self.add_module(module)
        if self._is_new(("package", top)) and (spec := find_module(top)):
            self._parts.add((top, library_digest(top) or ""))
            for folder in map(Path, spec.submodule_search_locations or ()):
                for file in files_under(folder):
                    if file.suffix in CODE_SUFFIXES:
                        self._add_code_file(file, f"{top}/{file.relative_to(folder).as_posix()}")

    def add_module(self, name: str) -> None:
        """A module and all that it imports, also inside functions."""
        top = name.partition(".")[0]
        if top in ("csbench", "__main__", "") or top in sys.stdlib_module_names:
            return
        if not self._is_new(("module", name, top in self._own)):
            return
        if self.is_library(top):
            self._parts.add((top, library_digest(top) or ""))
            return
        spec = find_module(name)
        origin = spec.origin if spec else getattr(sys.modules.get(name), "__file__", None)
        if origin is None or not Path(origin).is_file():
            return
        file = Path(origin)
        self._add_code_file(file, name)
        if file.suffix == ".py":
            package = name if file.stem == "__init__" else name.rpartition(".")[0]
            self._follow(_mentions_of_file(file.read_bytes()), file.parent, package)

    def add_code(self, code: CodeType) -> None:
        """What code from a script or a notebook imports and names."""
        self.code_names.add(code.co_filename)
        script = Path(code.co_filename)
        self._follow(_mentions(code), script.parent if script.is_file() else Path.cwd(), "")

    def add_path(self, path: Path) -> str:
        """A file, or every file of a folder. The result is the digest of that path alone."""
        if path.is_dir():
            named = {file.relative_to(path).as_posix(): file for file in files_under(path)}
        else:
            named = {path.suffix: path}
        self.files.update(named.values())
        content = digest([(name, file_digest(file)) for name, file in named.items()])
        self._parts.add(("path", content))
        return content

    def add_string(self, text: str, folder: Path) -> None:
        """The file that a string names, if it is of a kind whose opening cannot be seen."""
        if len(text) > _LONGEST_NAME:
            return
        self.strings.add(text)
        if text.lower().endswith(_NAMED_SUFFIXES):
            for path in {folder / text, Path(text).absolute()}:
                if os.path.isfile(path) and self._is_new(path):  # noqa: PTH113 (never raises)
                    self.add_path(path)

    def _is_new(self, item: object) -> bool:
        is_new = item not in self._visited
        self._visited.add(item)
        return is_new

    def _add_code_file(self, file: Path, label: str) -> None:
        self.files.add(file)
        self.code_names.add(str(file))
        self._parts.add((label, file_digest(file)))
        drop_outdated_bytecode(file)

    def _follow(self, mentions: _Mentions, folder: Path, package: str) -> None:
        self.names |= mentions.names
        for level, module, members in mentions.imports:
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * level + module, package)
                self.add_module(base)
                if not self.is_library(base):
                    for member in members:
                        self.add_module(f"{base}.{member}")
        for text in mentions.strings:
            self.add_string(text, folder)
        if mentions.names & {"environ", "getenv"}:
            for variable in mentions.strings & os.environ.keys():
                if not variable.endswith("_THREADS"):  # a worker has its own
                    self._parts.add((variable, digest(os.environ[variable])))
        if self._is_new(("scripts", folder)):
            with suppress(OSError):
                for file in folder.iterdir():
                    if file.suffix.lower() in SCRIPT_SUFFIXES and file.is_file():
                        self.files.add(file)
                        self._parts.add((file.name, file_digest(file)))


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """``code``, and the functions and classes that are defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


@lru_cache(maxsize=1024)
def _mentions_of_file(source: bytes) -> _Mentions:
    try:
        return _mentions(compile(source, "<source>", "exec", dont_inherit=True))
    except (SyntaxError, ValueError):  # the trial that imports it will say so
        return _Mentions((), frozenset(), frozenset())


def _mentions(outer: CodeType) -> _Mentions:
    imports, names, strings = [], set[str](), set[str]()
    for code in nested_code(outer):
        names.update(code.co_names)
        for constant in code.co_consts:
            items = constant if isinstance(constant, tuple) else (constant,)
            strings.update(item for item in items if isinstance(item, str))
        if _IMPORT in code.co_code[::2]:
            # An import is compiled as: load its level, load its members, import its name.
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            imports += [
                _Import(level.argval, name.argval, members.argval or ())
                for level, members, name in zip(steps, steps[1:], steps[2:], strict=False)
                if name.opcode == _IMPORT
            ]
    return _Mentions(tuple(imports), frozenset(names), frozenset(strings))


def drop_outdated_bytecode(file: Path) -> None:
    """Python trusts its cache after an edit that keeps a file's size and the second of its time."""
    if file.suffix == ".py":
        with suppress(OSError, NotImplementedError):
            cached = Path(importlib.util.cache_from_source(file))
            if cached.stat().st_mtime_ns < file.stat().st_mtime_ns:
                cached.unlink()
