"""Paths as they are typed on systems that ignore letter case."""

from pathlib import Path


def locate(path: Path) -> Path:
    """``path``, or if that is absent, the only file whose name differs from it just in case."""
    try:
        if path.exists() or path.parent == path:
            return path
        wanted = path.name.casefold()
        alike = [p for p in locate(path.parent).iterdir() if p.name.casefold() == wanted]
    except (OSError, ValueError):
        return path
    return alike[0] if len(alike) == 1 else path
