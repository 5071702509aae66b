"""Where compiled code is kept between runs."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

VARIABLE = "CSBENCH_CACHE_DIR"


@cache
def cache_folder() -> Path | None:
    """The first usual place that can be written and is this user's alone, or None."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if VARIABLE in os.environ or _is_private(folder):
                return folder
    return None


def _candidates() -> Iterator[Path]:
    if VARIABLE in os.environ:
        yield Path(os.environ[VARIABLE]).absolute()
        return
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "csbench").absolute()
    with suppress(RuntimeError):
        if Path.home().is_dir():
            yield Path.home() / ".cache" / "csbench"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else ""
        yield Path(tempfile.gettempdir(), f"csbench-cache-{user}")


def _is_private(folder: Path) -> bool:
    """What is loaded from the folder is run, so no one else may be able to put it there."""
    if not hasattr(os, "getuid"):
        return True
    status = folder.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
