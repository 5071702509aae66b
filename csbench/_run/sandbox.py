"""Run trials in a worker process, so that whatever one does costs that trial alone."""

import signal
from time import monotonic
from typing import Any

from csbench._core.errors import InputError
from csbench._run.job import Answer, Job
from csbench._run.process import WorkerProcess
from csbench._run.trial import seconds_spent
from csbench._store.rows import Row

#: For starting Python, and for all the importing and compiling of one trial.
_WARMUP_SECONDS = 600.0
#: One import of a large binary can take this long without a sign of life.
_IMPORT_SECONDS = 1.0
_POLL_SECONDS = 0.05
#: Finding a worker's children walks every process, so it is done only every so many polls.
_POLLS_BETWEEN_CENSUSES = 20
#: Signals that come from outside, such as a cluster's manager, and say nothing of the method.
_OUTSIDE_SIGNALS = ("SIGKILL", "SIGTERM", "SIGHUP")
_TIMED_OUT = "stopped at the time-out of {:g} s"
#: What is known of a trial when its decoder starts.
_BEFORE_DECODING = (
    *("m", "noise_rms", "signal_digest", "input_id", "opened"),
    *("build_s", "encode_s", "prepare_s"),
)


class Sandbox:
    """One worker at a time, started when needed and replaced when it dies."""

    def __init__(self, name: str, default_memory_gb: float) -> None:
        self._name, self._default_memory_gb = name, default_memory_gb
        self._process: WorkerProcess | None = None
        self._machine: dict[str, Any] = {}
        self._cancelled = False
        #: The most memory that the running trial was seen to take.
        self._peak_gb = 0.0

    def run(self, job: Job) -> Answer:
        outcome = self._attempt(job)
        if outcome["status"] == "crashed" and outcome["message"].endswith(_OUTSIDE_SIGNALS):
            outcome = self._attempt(job)
        return Answer(outcome, self._name, self._machine)

    def cancel(self) -> None:
        """Make the running trial, and any later one, raise. Any thread may call this."""
        self._cancelled = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._process = None

    def _attempt(self, job: Job) -> Row:
        memory_gb = job.memory_gb or self._default_memory_gb
        # Memory that earlier trials leaked must not be charged to this one.
        if self._process and self._process.memory_gb() > memory_gb / 2:
            self.close()
        process = self._process or self._start()
        process.send((job.pickled_setup, job.pickled_work, job.order))
        self._peak_gb = 0.0
        status, content = self._wait(process, job.timeout, memory_gb)
        if status == "done":
            # The deadline has some slack for imports, which must not decide a trial's status.
            if content["status"] == "ok" and seconds_spent(content) > job.timeout:
                return _as_timed_out(content, job.timeout)
            return {**content, "peak_gb": self._peak_gb} if self._peak_gb else dict(content)
        details = process.last_words()
        outcome = {**process.noted(), "status": status, "message": content, "details": details}
        self.close()
        return outcome

    def _start(self) -> WorkerProcess:
        process = self._process = WorkerProcess()
        status, content = self._wait(process, _WARMUP_SECONDS, float("inf"))
        if status != "ready":
            said = process.last_words().strip().rpartition("\n")[2]
            self.close()
            raise InputError(f"a worker could not start: {content}. {said}")
        pid, self._machine = content
        process.weigh(pid)
        return process

    def _wait(self, process: WorkerProcess, timeout: float, memory_gb: float) -> tuple[str, Any]:
        """The worker's answer, or a status and a message that say why there is none."""
        deadline = monotonic() + timeout
        # A trial may run twice, and each time `prepare` has a time-out of its own.
        last_deadline = deadline + 3 * timeout + _WARMUP_SECONDS
        polls = 0
        while True:
            kind, content = process.receive(_POLL_SECONDS)
            if self._cancelled:
                raise InterruptedError("the run has ended")
            if kind in ("done", "ready"):
                return kind, content
            if kind == "ended":
                return "crashed", _cause_of_death(process.exit_code())
            if kind == "compiling":
                deadline = last_deadline
            elif kind == "loaded":
                deadline = min(monotonic() + timeout + _IMPORT_SECONDS, last_deadline)
            if monotonic() > deadline:
                return "timeout", _TIMED_OUT.format(timeout)
            polls += 1
            used_gb = process.memory_gb(with_children=polls % _POLLS_BETWEEN_CENSUSES == 0)
            self._peak_gb = max(self._peak_gb, round(used_gb, 3))
            if used_gb > memory_gb:
                return "crashed", f"passed the memory limit of {memory_gb:.3g} GB (memory_gb)"


def _as_timed_out(outcome: Row, timeout: float) -> Row:
    """The row that a trial would have had, had it been stopped exactly on time."""
    known = {column: outcome[column] for column in _BEFORE_DECODING if column in outcome}
    return {**known, "status": "timeout", "message": _TIMED_OUT.format(timeout)}


def _cause_of_death(code: int | None) -> str:
    if code is None:
        return "the worker stopped answering"
    if code >= 0:
        return f"the worker exited with code {code}"
    names = {member.value: member.name for member in signal.Signals}
    return f"the worker was killed by {names.get(-code, f'signal {-code}')}"
