"""A handle on one worker process: send to it, hear from it, weigh it and kill it."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from csbench._run.trial import LONGEST_DETAILS
from csbench._store.rows import Row

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
#: Time for a worker to print where it is stuck, and for its last output to arrive.
_LAST_WORDS_SECONDS = 0.2


def _environment() -> dict[str, str]:
    """The same settings for every worker, wherever its supervisor runs, so that clocks compare.

    dask has the C library hand freed memory back at once, which slows array code severalfold.
    """
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")
    }
    return inherited | dict.fromkeys(_THREAD_VARIABLES, "1")


class WorkerProcess:
    def __init__(self) -> None:
        descriptor, self._scratch = tempfile.mkstemp(prefix="csbench-")
        self._notes = os.fdopen(descriptor, "rb", buffering=0)
        self._child = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=_environment(),
            start_new_session=True,  # Ctrl-C is for the run, and one signal ends the whole group
        )
        self._handle = psutil.Process(self._child.pid)
        self._answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._output = b""
        self._killing = threading.Lock()
        self._killed = False
        threading.Thread(target=self._read_answers, args=[self._child.stdout], daemon=True).start()
        self._reader = threading.Thread(
            target=self._read_output, args=[self._child.stderr], daemon=True
        )
        self._reader.start()
        self.send((os.getpid(), sys.path, self._scratch))

    def send(self, message: object) -> None:
        self._output = b""
        # A dead worker is reported by `receive`.
        with suppress(OSError, ValueError):
            if self._child.stdin:
                pickle.dump(message, self._child.stdin)
                self._child.stdin.flush()

    def receive(self, seconds: float) -> tuple[str, Any]:
        """The next answer; ``"silent"`` if none comes in time, ``"ended"`` if none ever will."""
        try:
            return self._answers.get(timeout=seconds)
        except queue.Empty:
            # A child of the worker can keep the pipe open after the worker has died.
            return ("silent" if self._child.poll() is None else "ended"), None

    def weigh(self, pid: int) -> None:
        """Read memory from this process: on Windows, a venv's python.exe only launches it."""
        with suppress(psutil.Error):
            self._handle = psutil.Process(pid)

    def memory_gb(self, *, with_children: bool = False) -> float:
        with suppress(psutil.Error):
            family = self._handle.children(recursive=True) if with_children else []
            return float(sum(member.memory_info().rss for member in [self._handle, *family]) / 1e9)
        return 0.0

    def exit_code(self) -> int | None:
        """How a worker that has ended did so; negative for a signal."""
        with suppress(subprocess.TimeoutExpired):
            return self._child.wait(_LAST_WORDS_SECONDS)
        return None

    def noted(self) -> Row:
        """What the current trial had measured when its decoder started."""
        self._notes.seek(0)
        with suppress(EOFError, pickle.UnpicklingError):
            return dict(pickle.loads(self._notes.read()))
        return {}

    def last_words(self) -> str:
        """Kill the worker, and give the end of its output, with its stack if it was stuck."""
        if hasattr(signal, "SIGUSR1") and self._child.poll() is None:
            self._child.send_signal(signal.SIGUSR1)
            time.sleep(_LAST_WORDS_SECONDS)
        self.kill()
        self._reader.join(_LAST_WORDS_SECONDS)
        return self._output.decode(errors="replace")

    def kill(self) -> None:
        """End the worker and whatever it started. Any thread may call this, more than once."""
        with self._killing:
            if self._killed:
                return
            self._killed = True
            # Windows has no process groups, and elsewhere a child can leave its group.
            family = []
            with suppress(psutil.Error):
                family = [self._handle, *self._handle.children(recursive=True)]
            with suppress(OSError):
                if hasattr(os, "killpg"):
                    os.killpg(self._child.pid, signal.SIGKILL)
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
            self._child.kill()
            self._child.wait()

    def close(self) -> None:
        self.kill()
        self._notes.close()
        with suppress(OSError):
            Path(self._scratch).unlink(missing_ok=True)
        with suppress(OSError):
            if self._child.stdin:
                self._child.stdin.close()

    def _read_answers(self, stream: IO[bytes]) -> None:
        with stream, suppress(Exception):  # a dying process can leave any bytes in the pipe
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(("ended", None))

    def _read_output(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 1 << 16):
                self._output = (self._output + chunk)[-LONGEST_DETAILS:]
