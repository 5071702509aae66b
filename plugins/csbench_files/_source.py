"""The options that name a file and say how to read it."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

import csbench


class Source(BaseModel):
    """A file, with the options of ``csbench.read_array``."""

    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)

    path: Path
    """The file. In a suite, it is relative to the suite's file."""
    variable: str | None = None
    """Which array to take from a file that holds several."""
    header: bool | None = None
    """Whether the first row of a text table is labels. Needed only if they are numbers."""
    index: bool | None = None
    """Whether the first column of a text table is labels. Needed only if they are numbers."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a text table. Needed only if the numbers do not show it."""
    missing: float | None = None
    """The number that stands in for a missing value. Without it, a missing value is refused."""

    def _read(self, **more: Any) -> Any:
        """The file's array, which is shared: do not change it."""
        options = {name: getattr(self, name) for name in Source.model_fields} | more
        try:
            status = self.path.stat()
        except (OSError, ValueError):
            return csbench.read_array(**options)
        return _cached((status.st_ino, status.st_size, status.st_mtime_ns), **options)


@lru_cache(maxsize=4)
def _cached(version: tuple[int, ...], **options: Any) -> Any:
    """Every trial asks for the file again; ``version`` tells when it has to be read again."""
    return csbench.read_array(**options)
