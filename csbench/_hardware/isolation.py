"""Running a job in a process of its own.

A solver in C++ or Rust that finds no memory aborts, and so does a process that the system kills
for taking too much. Only a parent can then tell the user what happened. The child is a plain
subprocess, because ``multiprocessing`` would run the caller's main script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import TypeVar, cast

from csbench._core.errors import InputError

T = TypeVar("T")

_DIED_OF_A_BUG = 70


def in_own_process(job: Callable[[], T]) -> T:
    """What ``job``, which must pickle, returns or raises. Its death is a ``MemoryError``."""
    child = subprocess.run(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        input=pickle.dumps(job),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        check=False,
    )
    if child.returncode == _DIED_OF_A_BUG:
        raise SystemExit(1)  # The child has printed the traceback.
    if child.returncode or not child.stdout:
        raise MemoryError
    result, error = pickle.loads(child.stdout)
    if error is not None:
        raise error
    return cast(T, result)


def serve() -> None:
    """The child's side: run the job on standard input, and answer on standard output."""
    answers = os.fdopen(os.dup(1), "wb")
    # What Python prints still reaches the user; the last words of compiled code are discarded.
    sys.stdout = sys.stderr = os.fdopen(os.dup(2), "w", buffering=1)
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    answer: tuple[object, InputError | None]
    try:
        answer = pickle.load(sys.stdin.buffer)(), None
    except InputError as error:
        answer = None, InputError(str(error))
    except (MemoryError, KeyboardInterrupt):
        sys.exit(1)  # An interruption has reached the parent too.
    except Exception:
        sys.excepthook(*sys.exc_info())
        sys.exit(_DIED_OF_A_BUG)
    with answers:
        pickle.dump(answer, answers)
