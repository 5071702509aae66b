"""Tell a method that became slower from a machine that was busier."""

import math
from collections.abc import Mapping, Sequence

from csbench._stats import intervals, paired, table
from csbench._stats.gate.changes import Change, Gate, Note, Outcome
from csbench._stats.gate.pairing import MethodRuns
from csbench._stats.intervals import CONFIDENCE, Estimate
from csbench._store.folder import Results


def one_machine(*runs: Results) -> bool:
    """Whether every trial of these runs was timed on the same kind of hardware."""
    hardware = {
        (machine.cpu, machine.cores, machine.platform, machine.threads)
        for run in runs
        for machine in run.record.machines.values()
    }
    return len(hardware) <= 1


def tests(methods: Sequence[MethodRuns], baseline: str, gate: Gate) -> tuple[list[Change], Note]:
    """The change in time of an experiment's methods, and a note on what it is relative to."""
    experiment = methods[0].experiment
    shifts = {runs.method: shift for runs in methods if (shift := _shift(runs)) is not None}
    if len(shifts) < 2:
        return [], Note("no reference", experiment)
    reference = next(
        label for label in (gate.reference, baseline, *shifts) if label and label in shifts
    )
    margin = math.log1p(gate.time_tolerance or 0.0)
    relative, moved = relative_times(shifts, reference, margin)
    changes = []
    for method, shift in relative.items():
        p, slower = beyond(shift, margin), shift.value > 0
        outcome: Outcome = "unchanged" if p == 1 else "regression" if slower else "improvement"
        changes.append(
            Change(experiment, method, "decode_s", "", outcome, intervals.exp(shift), p=p)
        )
    ratio = math.exp(shifts[reference].value)
    return changes, Note("reference moved" if moved else "reference", experiment, reference, ratio)


def _shift(runs: MethodRuns) -> Estimate | None:
    """The logarithm of the new time over the old, by the two runs' own clocks."""
    new, base = (table.scores(run, "decode_s", table.COST) for run in (runs.after, runs.before))
    contrast = paired.median_ratio(new, base, runs.signals)
    return intervals.log(contrast.effect) if contrast.units else None


def relative_times(
    shifts: Mapping[str, Estimate], reference: str, margin: float
) -> tuple[dict[str, Estimate], bool]:
    """Each method's log change in time less the machine's, and whether the reference itself moved.

    The machine's change is the reference's. A reference that became slower would then hide its own
    regression and flatter the rest. So if it moved by more than ``margin`` both on the clock and
    against the median of the others, that median stands for the machine.
    """
    own = shifts[reference]
    others = sorted((s for method, s in shifts.items() if method != reference), key=_size)
    middle = [others[(len(others) - 1) // 2], others[len(others) // 2]]
    # Of two middle methods, the one nearer the reference is less likely to have changed itself.
    typical = min(middle, key=lambda shift: abs(shift.value - own.value))
    apart = _less(own, typical)
    moved = (
        apart.value * own.value > 0
        and max(beyond(own, margin), beyond(apart, margin)) <= 1 - CONFIDENCE
        # Beside one other method, a faster reference may be a regression on a faster machine.
        and (own.value > 0 or len(others) > 1)
    )
    if moved:
        return {method: _less(shift, typical) for method, shift in shifts.items()}, True
    return {m: _less(shift, own) for m, shift in shifts.items() if m != reference}, False


def beyond(shift: Estimate, margin: float) -> float:
    """The p-value for a log change of more than ``margin`` in either direction."""
    if not abs(shift.value) > margin:
        return 1.0
    edge = math.copysign(margin, shift.value)
    if math.isinf(shift.value) and shift.low == shift.high:
        return 0.0
    return intervals.p_value(Estimate(*(end - edge for end in shift)))


def _size(shift: Estimate) -> float:
    return shift.value


def _less(shift: Estimate, machine: Estimate) -> Estimate:
    if math.isinf(shift.value) and math.isfinite(machine.value):
        return shift
    return intervals.weighted_sum([1.0, -1.0], [shift, machine])
