"""Feed a plan's trials to a pool, and store each outcome as it comes back."""

import queue
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

from csbench._plugins.files import PluginFile
from csbench._run.plan import Plan, Trial
from csbench._run.pools import Pool
from csbench._run.sandbox import Answer
from csbench._run.timeouts import TimeoutHistory
from csbench._store.journal import Journal
from csbench._store.rows import Row

#: A wait with no time-out cannot be interrupted on every platform, and a cluster may have grown.
_WAKE_SECONDS = 1.0


@dataclass
class Loop:
    plan: Plan
    journal: Journal
    files: tuple[PluginFile, ...]
    #: Whether stored trials that did not end as ``ok`` run again.
    retry: bool
    #: Called after each trial.
    progress: Callable[[], None]
    #: The keys of the trials that ran, as against being found in the journal.
    ran: set[str] = field(default_factory=set)
    _history: TimeoutHistory = field(default_factory=TimeoutHistory)

    def run(self, pool: Pool) -> None:
        finished: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
        running: dict[Future[Answer], Trial] = {}
        while True:
            while len(running) < pool.capacity() and (trial := self.plan.next()):
                if not self.settle(trial):
                    future = pool.submit(trial.job(self.files))
                    running[future] = trial
                    future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                continue
            self._store(running.pop(future), future.result())

    def settle(self, trial: Trial) -> bool:
        """Finish a trial without running it, if it is stored or hopeless."""
        stored = self.journal.outcomes.get(trial.key)
        if stored and trial.accepts(stored, retry=self.retry and trial.key not in self.ran):
            self._finish(trial, stored)
        elif excuse := self._history.excuse(trial.series.cell):
            self.plan.finish(trial, {"status": "timeout", "message": excuse})
        else:
            return False
        self.progress()
        return True

    def _store(self, trial: Trial, answer: Answer) -> None:
        outcome = {**answer.outcome, "worker": answer.worker}
        if outcome["status"] != "ok":
            outcome["limits"] = trial.series.limits
        self.journal.add_machine(answer.worker, answer.machine)
        self.journal.add(trial.key, outcome)
        self.ran.add(trial.key)
        self._finish(trial, outcome)
        self.progress()

    def _finish(self, trial: Trial, outcome: Row) -> None:
        self._history.note(trial.series.cell, outcome["status"])
        self.plan.finish(trial, outcome)
