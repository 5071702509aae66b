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
    from csbench._run.opened_files import OpenedFiles
    from csbench._run.trial import run_trial
    from csbench._run.warmup import WarmupWatch

    known: dict[str, Any] = {}
    opened_files: OpenedFiles | None = None

    def note(row: dict[str, Any] | None = None) -> None:
        """Leave what is known of the trial where the supervisor finds it, should the trial die."""
        nonlocal known
        known = known if row is None else dict(row)
        opened = opened_files.so_far() if opened_files else {}
        # An answer would wake the supervisor just as the decoder's clock starts.
        with suppress(OSError):
            notes.seek(0)
            notes.write(pickle.dumps({**known, "opened": opened} if opened else known))

    unpickled = lru_cache(maxsize=128)(pickle.loads)
    warmed = set()
    answer("ready", (os.getpid(), describe_machine().model_dump()))
    watch = WarmupWatch(answer)
    while True:
        try:
            pickled_setup, pickled_cell, order = pickle.load(jobs)
        except EOFError:
            return
        note({})
        watch.start()
        if opened_files is None:
            setup = pickle.loads(pickled_setup)
            _separate_numba_cache(setup.code_digest)
            opened_files = OpenedFiles(setup.in_keys, setup.since_ns, note)
            opened_files.start()
            for file in setup.files:
                file.load()
        opened_files.start()
        cell, code_names = unpickled(pickled_cell)
        opened_files.start(f"{cell.experiment}/{cell.label}", code_names)
        start = perf_counter()
        row = run_trial(cell, order, note)
        watch.stop()
        method = (cell.design.name, cell.decoder.name)
        first = method not in warmed and perf_counter() - start < _REPEAT_BELOW_SECONDS
        if row["status"] == "ok" and (first or watch.was_cold):
            warmed.add(method)
            answer("loaded")
            row = run_trial(cell, order, note)
        if opened := opened_files.finish():
            row["opened"] = opened
        answer("done", row)


def _separate_numba_cache(code_digest: str) -> None:
    """Give each state of the code its own folder for kernels that use numba's own cache.

    That cache misses an edit to a kernel's callee, and a plugin need not use ``compiled``.
    """
    from csbench._fingerprint.cache_folder import cache_folder

    if folder := cache_folder():
        os.environ["NUMBA_CACHE_DIR"] = str(folder / f"numba-{code_digest[:24]}")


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
