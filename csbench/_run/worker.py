"""The worker process: it reads jobs from standard input and answers on standard output.

It is started as a script, and imports csbench only once it has its supervisor's ``sys.path``.
"""

import faulthandler
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from time import perf_counter, sleep
from typing import Any, BinaryIO

import psutil

#: Libraries fill caches in ways that cannot be seen, so a method's first trial in a worker is
#: always run twice, unless it is so slow that such costs vanish in it.
_REPEAT_BELOW_SECONDS = 1.0
_WATCH_SECONDS = 0.25


def main() -> None:
    # A plugin's prints must not land in the answers, nor its reads take the jobs.
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    supervisor, sys.path[:], scratch = pickle.load(jobs)
    _die_with(supervisor, jobs, answers)
    faulthandler.enable()
    if hasattr(signal, "SIGUSR1"):
        faulthandler.register(signal.SIGUSR1)
    lock = threading.Lock()

    def answer(kind: str, content: Any = None) -> None:
        with lock:
            pickle.dump((kind, content), answers)
            answers.flush()

    with Path(scratch).open("wb", buffering=0) as notes:
        with suppress(OSError):
            Path(scratch).unlink()
        _serve(jobs, answer, notes)


def _serve(jobs: BinaryIO, answer: Callable[..., None], notes: BinaryIO) -> None:
    from csbench._run.machine import describe_machine
    from csbench._run.trial import run_trial
    from csbench._run.warmup import WarmupWatch

    def note(row: dict[str, Any]) -> None:
        # An answer would wake the supervisor just as the decoder's clock starts.
        with suppress(OSError):
            notes.seek(0)
            notes.write(pickle.dumps(row))

    unpickled = lru_cache(maxsize=128)(pickle.loads)
    warmed = set()
    answer("ready", describe_machine().model_dump())
    watch = WarmupWatch(answer)
    while True:
        try:
            files, pickled_cell, order = pickle.load(jobs)
        except EOFError:
            return
        note({})
        watch.start()
        for file in files:
            file.load()
        cell = unpickled(pickled_cell)
        start = perf_counter()
        row = run_trial(cell, order, note)
        watch.stop()
        method = (cell.design.name, cell.decoder.name)
        first = method not in warmed and perf_counter() - start < _REPEAT_BELOW_SECONDS
        if row["status"] == "ok" and (first or watch.was_cold):
            warmed.add(method)
            answer("loaded")
            row = run_trial(cell, order, note)
        answer("done", row)


def _die_with(supervisor: int, jobs: BinaryIO, answers: BinaryIO) -> None:
    """End this process and its children when the supervisor ends, even by ``kill -9``."""
    owner = psutil.Process(supervisor)

    def wait_for_supervisor() -> None:
        with suppress(psutil.Error):
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                sleep(_WATCH_SECONDS)

    def exit_afterwards() -> None:
        wait_for_supervisor()
        os._exit(1)

    if not hasattr(os, "fork"):
        threading.Thread(target=exit_afterwards, daemon=True).start()
    elif os.fork() == 0:
        # A thread is second best: compiled code can hang while it holds the interpreter's lock.
        try:
            for descriptor in (answers.fileno(), jobs.fileno(), 1, 2):
                os.close(descriptor)
            wait_for_supervisor()
        finally:
            os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main()
