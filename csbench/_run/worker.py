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
from pathlib import Path
from time import sleep
from typing import Any, BinaryIO

import psutil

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
    from csbench._run.runner import Runner

    answer("ready", (os.getpid(), describe_machine().model_dump()))
    runner = Runner(answer, notes)
    while True:
        try:
            job = pickle.load(jobs)
        except EOFError:
            return
        answer("done", runner.run(*job))


def _die_with(supervisor: int, jobs: BinaryIO, answers: BinaryIO) -> None:
    """End this process and its children when the supervisor ends, even by ``kill -9``."""
    owner = psutil.Process(supervisor)

    def wait_for_supervisor() -> None:
        with suppress(psutil.Error):
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                sleep(_WATCH_SECONDS)

    def exit_afterwards() -> None:
        wait_for_supervisor()
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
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
