"""Tell a method that became slower from a machine that did."""

import math
from collections.abc import Mapping

from csbench._stats import intervals
from csbench._stats.intervals import CONFIDENCE, Estimate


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
