"""What a check finds."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from csbench.testing._watchdog import step


@dataclass
class Verdict:
    """What was found in one component, suite or plugin.

    Examples
    --------
    >>> from csbench.testing import Verdict
    >>> Verdict('decoder "mine"', faults=["It changes its input y."]).state
    'failed'
    """

    #: What was examined, such as ``decoder "omp"``.
    subject: str
    #: What would make a comparison wrong, and how to fix it.
    faults: list[str] = field(default_factory=list)
    #: Weaknesses that would show in some suites only.
    notes: list[str] = field(default_factory=list)
    #: Why it could not be examined, if it could not.
    skipped: str = ""

    @property
    def state(self) -> Literal["ok", "failed", "skipped"]:
        return "failed" if self.faults else "skipped" if self.skipped else "ok"

    def __str__(self) -> str:
        remarks = [*self.faults, *(f"Note: {note}" for note in self.notes), self.skipped]
        heading = f"{self.state.upper() if self.faults else self.state:8}{self.subject}"
        return "\n          ".join([heading, *filter(None, remarks)])


class Fault(Exception):
    """Ends one check of a component, with what is wrong and how to fix it."""


@contextmanager
def recording(remarks: list[str], when: str = "") -> Iterator[None]:
    """Add a fault, or whatever else the plugin's code raises, to ``remarks``."""
    step(when)
    try:
        yield
    except (Exception, SystemExit) as error:
        remark = str(error) if isinstance(error, Fault) else raised(error, when)
        if remark not in remarks:
            remarks.append(remark)


@contextmanager
def noting(verdict: Verdict, when: str) -> Iterator[None]:
    """Like ``recording``, where an exception is only a weakness. A fault stays a fault."""
    with recording(verdict.notes, when):
        try:
            yield
        except Fault as fault:
            if str(fault) not in verdict.faults:
                verdict.faults.append(str(fault))


def raised(error: BaseException, when: str = "") -> str:
    """A sentence on an exception, with the last line that is neither ours nor a library's."""
    host = Path(__file__).parents[1]
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if host not in Path(frame.filename).parents]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    message = " ".join(str(error).split())[:300]
    return f"{f'{when}, it' if when else 'It'} raised {type(error).__name__}: {message}{place}."
