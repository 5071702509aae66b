"""Where a module is, and which installed library it belongs to, all without importing it."""

import hashlib
import importlib.util
import re
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

#: A line of a wheel's RECORD: the top-level name that a file belongs to, and the file's hash.
_RECORD_LINE = re.compile(rb"^([^/.,\n]+)[^,\n]*,(sha256=[^,\n]+)", re.MULTILINE)


def find_module(name: str) -> ModuleSpec | None:
    """What a new process with this ``sys.path`` would import under a dotted name."""
    parent, _, _ = name.rpartition(".")
    if parent:
        outer = find_module(parent)
        folders = list(outer.submodule_search_locations or ()) if outer else []
        # Given the last part alone, a namespace package does not look for an imported parent.
        return PathFinder.find_spec(name.rpartition(".")[2], folders) if folders else None
    spec = PathFinder.find_spec(name)
    if spec is None or spec.origin is None:  # an editable install may have a finder of its own
        with suppress(ImportError, ValueError):
            return importlib.util.find_spec(name) or spec
    return spec


def library_digest(name: str) -> str | None:
    """A hash of the installed files of a top-level package, or None if no installer put it there.

    It is made of the hashes that the installer recorded, so that a large library is not read.
    """
    spec = find_module(name)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    if place is None:
        return None
    site = Path(place).parent
    with suppress(OSError):
        return _installed(site, site.stat().st_mtime_ns).get(name)
    return None


@lru_cache(maxsize=32)
def _installed(site: Path, _modified: int) -> "_Records":
    return _Records(site)


class _Records:
    """The installers' records in one folder of ``sys.path``."""

    def __init__(self, site: Path) -> None:
        self._site = site
        self._digests: dict[str, str | None] = {}

    def get(self, name: str) -> str | None:
        if name not in self._digests:
            self._digests[name] = self._search(name)
        return self._digests[name]

    def _search(self, name: str) -> str | None:
        # Most packages are installed under their own name, which spares reading every record.
        for pattern in (f"{name}-*.dist-info/RECORD", "*.dist-info/RECORD"):
            hashes = [
                file_hash
                for text in map(Path.read_bytes, sorted(self._site.glob(pattern)))
                if name.encode() in text
                for owner, file_hash in _RECORD_LINE.findall(text)
                if owner == name.encode()
            ]
            if hashes:
                return hashlib.sha256(b"".join(sorted(hashes))).hexdigest()
        # Debian's packages leave no record but a folder that is named for the version.
        return " ".join(sorted(path.name for path in self._site.glob(f"{name}-*-info"))) or None
