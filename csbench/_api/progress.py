"""Progress, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from csbench._run.plan import Plan

#: Drawing takes the processor from trials that are being timed.
_DRAW_SECONDS = 0.5
#: In a log, a line now and then shows that the run is alive.
_LOG_SECONDS = 30.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(plan: Plan, shown: bool) -> Iterator[Callable[[], None]]:
    """A function to call after each trial."""
    console = Console(stderr=True)
    live = shown and (console.is_terminal or console.is_jupyter)
    bar = Progress(
        "Trials",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        refresh_per_second=1 / _DRAW_SECONDS,
        transient=True,
    )
    task, logged = bar.add_task("", total=plan.total), monotonic()

    def advance() -> None:
        nonlocal logged
        if live:
            bar.update(task, completed=plan.done, total=plan.total)
        elif shown and monotonic() - logged > _LOG_SECONDS:
            logged = monotonic()
            say(f"{plan.done} of at most {plan.total} trials")

    if live:
        with bar:
            yield advance
    else:
        yield advance
