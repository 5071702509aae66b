"""Plugins that are a single Python file."""

import hashlib
import importlib.util
import linecache
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Self

from csbench._core.errors import InputError

MODULE_PREFIX = "csbench_file_"


@dataclass(frozen=True)
class PluginFile:
    """A file's text as it was when the run began, so that every worker runs the same code."""

    path: Path
    source: str

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls(path.resolve(), importlib.util.decode_source(path.read_bytes()))
        except OSError as error:
            raise InputError(f"{path}: cannot read the plugin: {error.strerror}") from None
        except (SyntaxError, UnicodeError):
            raise InputError(f"{path}: the plugin is not Python text; save it as UTF-8") from None

    def load(self) -> ModuleType:
        """Run the text as a module, once per process."""
        # The file's own name could hide an installed module, and an edit must make a new one.
        digest = hashlib.sha256(self.source.encode()).hexdigest()[:12]
        name = MODULE_PREFIX + digest
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            filename = module.__file__ = str(self.path)
            lines = self.source.splitlines(keepends=True)
            linecache.cache[filename] = (len(self.source), None, lines, filename)
            if str(self.path.parent) not in sys.path:
                sys.path.append(str(self.path.parent))
            try:
                exec(compile(self.source, filename, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]
