"""Notice the files that a plugin reads or runs, so that its trials run again when they change.

A worker listens to Python's audit events. Each outcome is stored with a digest of every file that
its components have opened in that worker so far, since a plugin may keep what it read once.
"""

import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any

from csbench._core.errors import InputError
from csbench._fingerprint.cache_folder import cache_folder
from csbench._fingerprint.files import digest, file_digest, files_under
from csbench._fingerprint.sources import SCRIPT_SUFFIXES
from csbench._plugins.hooks import csbench_suites
from csbench._run.keys import HOST

#: The state of a file that was edited while it was in use. No file matches it later.
_CHANGED = "changed"
#: Hashing more than this would stall a run, so a larger file stands for its size and time.
_LARGEST_HASHED = 1 << 28
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/lib", "/lib64", "/usr/lib", "/usr/share")
_LIBRARY_FOLDERS = re.compile(r"[/\\](site|dist)-packages([/\\]|$)|\.(egg|dist)-info([/\\]|$)")
_PROGRAM_EVENTS = ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "os.spawn")
_LISTING_EVENTS = ("os.listdir", "os.scandir")
_FILE_EVENTS = ("open", "ctypes.dlopen", "sqlite3.connect")
_EVENTS = frozenset({*_PROGRAM_EVENTS, *_LISTING_EVENTS, *_FILE_EVENTS, "tempfile.mkdtemp"})
#: What lies beside a plugin without being input to a program that it starts.
_NOT_INPUT = (".html", ".ipynb", ".log", ".md", ".out", ".pdf", ".svg", ".toml")
#: The search for scripts in sub-folders ends after this many files.
_MOST_SEARCHED = 5000

_Stamp = tuple[int, int] | None


def state_of(path: str) -> str:
    """A digest of a file's content or of a folder's list of names; empty if there is neither."""
    file = Path(path)
    try:
        if file.is_dir():
            return digest(sorted(e.name for e in file.iterdir() if e.name != "__pycache__"))[:24]
        if file.is_file() and file.stat().st_size > _LARGEST_HASHED:
            return digest(_stamp(path))[:24]
        return file_digest(file)[:24]
    except (OSError, InputError):
        return "unreadable"


@dataclass
class _Opened:
    stamp: _Stamp
    #: The source files on the stack when it was opened, and the trial that was running.
    readers: set[str] = field(default_factory=set)
    #: Filled in after the trial, so that hashing is on no clock.
    state: str | None = None


class OpenedFiles:
    """The audit hook of one worker."""

    def __init__(
        self, in_keys: frozenset[str], since_ns: int, on_change: Callable[[], None]
    ) -> None:
        self._on_change = on_change
        #: The files whose content, as of ``since_ns``, the keys already hold.
        self._in_keys, self._since_ns = in_keys, since_ns
        self._opened: dict[str, _Opened] = {}
        self._written: set[str] = set()
        self._stdlib = sysconfig.get_path("stdlib")
        ignored = [*_SYSTEM, self._stdlib, *_archives(), HOST, cache_folder() or HOST]
        self._ignored = [os.path.realpath(str(folder)) + os.sep for folder in ignored]
        self._searched: set[tuple[str, Path]] = set()
        self._code: frozenset[str] = frozenset()
        self._trial = ""
        self._listening = False
        sys.addaudithook(self._hear)

    def start(self, trial: str = "loading", code: frozenset[str] = frozenset()) -> None:
        """Listen, on behalf of the cell ``trial`` whose source files are ``code``."""
        self._trial, self._code, self._listening = trial, code, True

    def finish(self) -> dict[str, str]:
        """Stop listening, and give the state of each file that the trial may have depended on."""
        self._listening = False
        for path, opened in list(self._opened.items()):
            if opened.state is None:
                now = _stamp(path)
                is_scratch = opened.stamp is not None and now is None
                if is_scratch:
                    del self._opened[path]
                else:
                    opened.state = state_of(path) if now == opened.stamp else _CHANGED
        return self.so_far()

    def so_far(self) -> dict[str, str]:
        """The same for a trial that may be killed, in which a file not yet hashed never matches."""
        return {
            path: _CHANGED if opened.state is None else opened.state
            for path, opened in self._opened.items()
            if self._trial in opened.readers or not opened.readers.isdisjoint(self._code)
        }

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or not self._listening:
            return
        self._listening = False
        try:
            with suppress(Exception):  # the plugin's own call reports what is wrong with it
                self._record(event, arguments, sys._getframe(1))
        finally:
            self._listening = True

    def _record(self, event: str, arguments: tuple[Any, ...], frame: FrameType) -> None:
        if event in _PROGRAM_EVENTS:
            if caller := self._caller(frame, through_libraries=True):
                for file in self._inputs_of_program(Path(caller).parent, arguments):
                    self._note(os.path.realpath(file), frame)
            return
        if isinstance(arguments[0], int):
            return
        path = os.path.realpath(os.fsdecode(arguments[0] or "."))
        if event == "tempfile.mkdtemp":
            self._ignored.append(path + os.sep)
        elif event in _LISTING_EVENTS:
            if self._caller(frame, through_libraries=False) and not _is_listing_suites(frame):
                self._note(path, frame)
        elif event == "open" and _replaces_content(arguments[2]):
            self._written.add(path)
        elif event == "open" and arguments[2] & os.O_WRONLY:
            pass  # a log, say
        elif "__pycache__" in path:
            self._note(source_from_cache(path), frame)
        elif Path(path).is_file() or (event == "open" and not Path(path).exists()):
            self._note(path, frame)

    def _note(self, path: str, frame: FrameType) -> None:
        is_ignored = (path + os.sep).startswith(tuple(self._ignored))
        if is_ignored or path in self._written or _LIBRARY_FOLDERS.search(path):
            return
        stamp = _stamp(path)
        if path in self._in_keys and not self._is_recent(stamp):
            return
        opened = self._opened.setdefault(path, _Opened(stamp))
        is_new = self._trial not in opened.readers
        if stamp != opened.stamp:
            opened.state = _CHANGED
        opened.readers.update(_file_names(frame))
        opened.readers.add(self._trial)
        if is_new:
            self._on_change()

    def _caller(self, frame: FrameType, *, through_libraries: bool) -> str | None:
        """The plugin's source file that asked for this, unless a library did so for itself."""
        for name in _file_names(frame):
            if name in self._code or os.path.realpath(name) in self._in_keys:
                return None if _LIBRARY_FOLDERS.search(name) else name
            is_standard = name.startswith((self._stdlib, "<frozen"))
            is_library = not is_standard or bool(_LIBRARY_FOLDERS.search(name))
            if "importlib" in name or (is_library and not through_libraries):
                break
        return None

    def _inputs_of_program(self, folder: Path, arguments: Iterable[Any]) -> Iterator[Path]:
        """What another program may read, which cannot be seen: so, all that it could well mean."""
        folders = [folder]
        for word in _words(arguments):
            with suppress(OSError, ValueError):
                if Path(word).is_file():
                    yield Path(word)
                    if Path(word).suffix.lower() in (*SCRIPT_SUFFIXES, ".py"):
                        folders.append(Path(word).parent)
                elif Path(word).is_dir() and Path(word).name:
                    folders.append(Path(word))
        for searched in map(Path.absolute, folders):
            if (self._trial, searched) in self._searched:
                continue
            self._searched.add((self._trial, searched))
            for file, _ in zip(files_under(searched), range(_MOST_SEARCHED), strict=False):
                suffix = file.suffix.lower()
                is_data = file.parent == searched and suffix not in _NOT_INPUT
                is_output = file.name.startswith(".") or self._is_recent(_stamp(str(file)))
                if suffix in SCRIPT_SUFFIXES or (is_data and not is_output):
                    yield file

    def _is_recent(self, stamp: _Stamp) -> bool:
        return stamp is not None and stamp[0] >= self._since_ns


def _archives() -> list[str]:
    """Python looks for a zipped standard library whenever it lists the installed packages."""
    return [entry for entry in sys.path if entry.endswith(".zip") and not Path(entry).exists()]


def _stamp(path: str) -> _Stamp:
    """When a file last changed, and its size."""
    with suppress(OSError):
        status = Path(path).stat()
        return max(status.st_mtime_ns, status.st_ctime_ns), status.st_size
    return None


def _replaces_content(flags: int) -> bool:
    return bool(flags & (os.O_TRUNC | os.O_EXCL))


def _file_names(frame: FrameType | None) -> Iterator[str]:
    while frame:
        yield frame.f_code.co_filename
        frame = frame.f_back


def _is_listing_suites(frame: FrameType | None) -> bool:
    """A component that asks for another by name loads the plugins, which then name their suites."""
    while frame and frame.f_code.co_name != csbench_suites.__name__:
        frame = frame.f_back
    return frame is not None


def _words(arguments: Iterable[Any]) -> Iterator[str]:
    """Each argument of a command, and each word in one that holds a shell line or a script."""
    for argument in arguments:
        if isinstance(argument, list | tuple):
            yield from _words(argument)
        elif isinstance(argument, str | bytes | os.PathLike):
            text = os.fsdecode(argument)
            yield text
            yield from re.findall(r"""[^\s'"(),;=<>|]+""", text[:10_000])
