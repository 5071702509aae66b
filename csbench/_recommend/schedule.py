"""Share the time among the candidates, and stop at the deadline whatever is running."""

import math
import pickle
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from time import monotonic
from typing import NamedTuple

from csbench._plugins.registry import Registry
from csbench._recommend.candidates import Candidate
from csbench._run.job import Answer
from csbench._run.keys import Fingerprints
from csbench._run.plan import Plan
from csbench._run.pools import LocalPool
from csbench._run.trial import seconds_spent

#: A wait with no time-out cannot be interrupted on every platform.
_WAKE_SECONDS = 1.0
#: A method goes on for this share of a time-out before the next in order is started, so that a
#: quick one is confirmed before another has to compile.
_HEAD_START = 0.05


class _Running(NamedTuple):
    candidate: Candidate
    m: int
    number: int
    since: float


def run_until(
    deadline: float, candidates: Sequence[Candidate], registry: Registry, jobs: int
) -> None:
    """Run trials until each candidate has ended, or ``time.monotonic`` reaches ``deadline``."""
    fingerprints = Fingerprints()
    plan = Plan([candidate.cell for candidate in candidates], fingerprints)
    series = dict(zip(candidates, plan.series, strict=True))
    setup = pickle.dumps(fingerprints.setup(tuple(registry.files)))
    running: dict[Future[Answer], _Running] = {}
    with closing(LocalPool(jobs)) as pool:
        while (left := deadline - monotonic()) > 0:
            spent = {candidate: candidate.spent for candidate in candidates}
            for trial in running.values():
                spent[trial.candidate] += monotonic() - trial.since
            while len(running) < jobs and (chosen := whose_turn(spent, left * jobs)):
                worked = filter(None, (rival.sizing.smallest_success() for rival in candidates))
                m, number = chosen.sizing.start(min(worked, default=None))
                future = pool.submit(series[chosen].trial(m, number).job(setup))
                running[future] = _Running(chosen, m, number, monotonic())
            if not running:
                return
            for future in wait(running, min(left, _WAKE_SECONDS), FIRST_COMPLETED).done:
                candidate, m, number, since = running.pop(future)
                row, elapsed = future.result().outcome, monotonic() - since
                candidate.spent += elapsed
                candidate.worked += elapsed if row["status"] == "timeout" else seconds_spent(row)
                candidate.sizing.finish(m, number, row)


def whose_turn(spent: Mapping[Candidate, float], seconds_left: float) -> Candidate | None:
    """The candidate to get a free worker, given the seconds that each has had.

    The leader comes first until it is confirmed, so that there is an answer, and from then on has
    half of the time. The others take turns, so that each gets equal time.
    """
    ready = [candidate for candidate in spent if candidate.sizing.can_start()]
    in_reach = [
        candidate
        for candidate in spent
        if candidate.sizing.best() and candidate.sizing.seconds_to_confirm() < seconds_left
    ]
    leader = min(in_reach, key=lambda one: one.sizing.best() or math.inf, default=None)
    if leader is not None and leader in ready:
        is_behind = 2 * spent[leader] < sum(spent.values())
        if is_behind or not leader.sizing.is_confirmed():
            return leader

    def turn(candidate: Candidate) -> float:
        running = spent[candidate] - candidate.spent
        if not candidate.sizing.budgets():
            return running + _HEAD_START * candidate.cell.timeout
        return running + candidate.worked

    return min(ready, key=turn, default=None)
