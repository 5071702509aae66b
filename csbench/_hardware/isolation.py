"""Running a job in a process of its own.

A solver in C++ or Rust that finds no memory aborts, and so does a process that the system kills
for taking too much. Only a parent can then tell the user what happened.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

T = TypeVar("T")


def in_own_process(job: Callable[[], T]) -> T:
    """What ``job``, which must pickle, returns or raises. Its death is a ``MemoryError``."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, initializer=_silence_libraries) as pool:
        try:
            return pool.submit(job).result()
        except BrokenProcessPool:
            raise MemoryError from None


def _silence_libraries() -> None:
    """Keep Python's standard error, and discard the last words of compiled code."""
    sys.stderr = os.fdopen(os.dup(2), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
