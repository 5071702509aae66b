"""Feed a plan's trials to a pool, and store each outcome as it comes back."""

import queue
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cache

from csbench._run.job import Answer
from csbench._run.opened_files import state_of
from csbench._run.plan import Plan, Trial
from csbench._run.pools import Pool
from csbench._run.timeouts import TimeoutHistory
from csbench._store.journal import Journal
from csbench._store.rows import Row

#: A wait with no time-out cannot be interrupted on every platform, and a cluster may have grown.
_WAKE_SECONDS = 1.0


@dataclass
class Loop:
    plan: Plan
    journal: Journal
    pickled_setup: bytes
    #: Whether stored trials that did not end as ``ok`` run again.
    retry: bool
    #: Called after each trial.
    progress: Callable[[], None]
    #: The keys of the trials that ran, as against being found in the journal.
    ran: set[str] = field(default_factory=set)
    _history: TimeoutHistory = field(default_factory=TimeoutHistory)
    _state_of: Callable[[str], str] = field(default_factory=lambda: cache(state_of))

    def run(self, pool: Pool) -> None:
        finished: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
        running: dict[Future[Answer], Trial] = {}
        while True:
            while len(running) < pool.capacity() and (trial := self.plan.next()):
                if not self.settle(trial):
                    future = pool.submit(trial.job(self.pickled_setup))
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
        if stored and (trial.key in self.ran or self._still_holds(trial, stored)):
            self._finish(trial, stored)
        elif excuse := self._history.excuse(trial.series.cell):
            self.plan.finish(trial, {"status": "timeout", "message": excuse})
        else:
            return False
        self.progress()
        return True

    def _still_holds(self, trial: Trial, stored: Row) -> bool:
        opened = stored.get("opened", {})
        unchanged = all(self._state_of(path) == state for path, state in opened.items())
        return unchanged and trial.accepts(stored, retry=self.retry)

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
