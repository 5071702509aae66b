"""Where jobs run: the contract, and this machine's cores."""

import hashlib
import platform
import queue
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from csbench._run.job import Answer, Job
from csbench._run.machine import memory_share_gb
from csbench._run.sandbox import Sandbox


class Pool(Protocol):
    def capacity(self) -> int:
        """How many jobs to have under way."""

    def workers(self) -> int:
        """How many of them run at once."""

    def submit(self, job: Job) -> Future[Answer]: ...

    def close(self) -> None:
        """End every worker, with whatever it is running."""


class LocalPool:
    def __init__(self, jobs: int) -> None:
        # Results get published, so a machine is told apart without giving its name.
        name = f"local-{hashlib.sha256(platform.node().encode()).hexdigest()[:6]}"
        self._sandboxes = [Sandbox(name, memory_share_gb(jobs)) for _ in range(jobs)]
        self._idle: queue.LifoQueue[Sandbox] = queue.LifoQueue()
        for sandbox in self._sandboxes:
            self._idle.put(sandbox)
        self._threads = ThreadPoolExecutor(jobs, "csbench")

    def capacity(self) -> int:
        return self.workers()

    def workers(self) -> int:
        return len(self._sandboxes)

    def submit(self, job: Job) -> Future[Answer]:
        return self._threads.submit(self._run, job)

    def close(self) -> None:
        for sandbox in self._sandboxes:
            sandbox.cancel()
        self._threads.shutdown(cancel_futures=True)
        for sandbox in self._sandboxes:
            sandbox.close()

    def _run(self, job: Job) -> Answer:
        sandbox = self._idle.get()
        try:
            return sandbox.run(job)
        finally:
            self._idle.put(sandbox)
