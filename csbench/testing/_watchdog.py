"""End a step of a check that does not finish, and say where it was stuck."""

import faulthandler
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from csbench._run.warmup import Event, WarmupWatch

#: The seconds that one step, such as one decode of a small problem, may take by default.
DEFAULT_TIMEOUT = 30.0
#: Compiling is not part of a step, but it too must end.
_LONGEST_COMPILATION = 600.0
_STEP = "step: "
_FRAME = re.compile(r'File "(.+)", line (\d+)')


class Watchdog:
    """Ends its own process when a step takes too long, after writing the stack to a log.

    faulthandler's timer is a native thread, so it also stops compiled code that holds the
    interpreter's lock, and it needs no other process to be alive.
    """

    def __init__(self, log: TextIO, seconds: float) -> None:
        self._log, self._seconds = log, seconds
        faulthandler.enable(log)
        WarmupWatch(self._on_loading).start()

    def begin(self, description: str) -> None:
        self._log.write(f"{_STEP}{description}\n")
        self._log.flush()
        self._arm(self._seconds)

    def rest(self) -> None:
        faulthandler.cancel_dump_traceback_later()

    def _on_loading(self, event: Event) -> None:
        self._arm(_LONGEST_COMPILATION if event == "compiling" else self._seconds)

    def _arm(self, seconds: float) -> None:
        faulthandler.dump_traceback_later(seconds, file=self._log, exit=True)


class Overdue(BaseException):
    """Raised by an ``Alarm``. It is no ``Exception``, so that a plugin does not catch it."""


class Alarm:
    """The same service in the caller's own process, where only Python code can be interrupted."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._description = seconds, ""

    def begin(self, description: str) -> None:
        self._description = description
        signal.setitimer(signal.ITIMER_REAL, self._seconds)

    def rest(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)

    def ring(self, *_: Any) -> None:
        raise Overdue(_hangs(self._description, self._seconds, ""))


#: What times the steps of this process, if anything does.
_timers: list[Watchdog | Alarm] = []


def step(description: str = "") -> None:
    """Restart the clock. ``description`` opens a sentence, as in "When y is zero"."""
    if _timers:
        _timers[-1].begin(description)


def rest() -> None:
    """Stop the clock until the next step."""
    if _timers:
        _timers[-1].rest()


def watch_this_process(log: TextIO, seconds: float) -> None:
    """Time every step from now on, at the price of the process."""
    _timers.append(Watchdog(log, seconds))


@contextmanager
def alarm(seconds: float) -> Iterator[None]:
    """Raise ``Overdue`` in a step that takes too long, if this thread can take signals."""
    if (
        not hasattr(signal, "setitimer")
        or threading.current_thread() is not threading.main_thread()
    ):
        yield
        return
    timer = Alarm(seconds)
    earlier_timer = signal.getitimer(signal.ITIMER_REAL)
    earlier_handler = signal.signal(signal.SIGALRM, timer.ring)
    _timers.append(timer)
    try:
        timer.begin("")
        yield
    finally:
        _timers.pop().rest()
        signal.signal(signal.SIGALRM, earlier_handler)
        signal.setitimer(signal.ITIMER_REAL, *earlier_timer)


def cause_of_death(log: str, seconds: float) -> str | None:
    """The fault that a dead process's log shows; None if it died before its first step."""
    _, started, last_step = log.rpartition(_STEP)
    if not started:
        return None
    description, _, stack = last_step.partition("\n")
    place = _place(stack)
    if stack.startswith("Timeout"):
        return _hangs(description, seconds, place)
    return (
        f"{_subject(description)} ended its process{place}. Look for a call of os._exit, for "
        "compiled code that reads outside an array, or for too much memory."
    )


def _hangs(description: str, seconds: float, place: str) -> str:
    return (
        f"{_subject(description)} hangs: there was no answer after {seconds:g} s{place}. Give "
        "every loop a limit on its rounds. If it is only slow, check it with a longer timeout."
    )


def _subject(description: str) -> str:
    return f"{description}, it" if description else "It"


def _place(stack: str) -> str:
    """The innermost line in the file that csbench called, from a stack with the last call first."""
    host = Path(__file__).parents[1]
    frames = [(Path(name), line) for name, line in _FRAME.findall(stack)]
    outside = [(path, line) for path, line in frames if host not in path.parents]
    outside = [(path, line) for path, line in outside if path.name != "<string>"]
    own = [(path, line) for path, line in outside if path == outside[-1][0]]
    return f" ({own[0][0].name}, line {own[0][1]})" if own else ""
