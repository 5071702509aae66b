"""Telling the user what was read from each file, and what was skipped."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Gets one line, at the level INFO, for each file that is read.
LOG = logging.getLogger("csbench.files")

_MOST_LINES = 10  # A folder may hold thousands of recordings.


@contextmanager
def announcing_reads(say: Callable[[str], None]) -> Iterator[None]:
    """Pass on the lines that are logged within this, once each, unless it ends in an error."""
    lines: dict[str, None] = {}

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            lines[record.getMessage()] = None

    handler, level = Collector(), LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)
    for line in list(lines)[:_MOST_LINES]:
        say(line)
    if len(lines) > _MOST_LINES:
        say(f"Read {len(lines) - _MOST_LINES} more files")
