"""The kinds of entry that several tables have."""

import math
from dataclasses import replace

from csbench._report import formatting as fmt
from csbench._report.model import TableCell
from csbench._stats.intervals import Estimate
from csbench._store.record import MethodRecord

_TOLD = {"k": "K", "noise_std": "noise level", "min_amplitude": "least amplitude"}


def name(method: MethodRecord) -> TableCell:
    """A method's label, marked if it is a bound or is not a paper's own."""
    marks = {"bound": not method.ranked, "ours": method.beyond_paper}
    return TableCell(method.label, ", ".join(filter(marks.get, marks)), method=method.label)


def told(method: MethodRecord) -> TableCell:
    return TableCell(", ".join(_TOLD.get(field, field) for field in method.told) or "nothing")


def measured(estimate: Estimate, show: fmt.Format) -> TableCell:
    """A value with its interval, or the bound alone where there is no value."""
    ends = fmt.interval(estimate.low, estimate.high, show)
    if fmt.finite(estimate.value) is not None:
        return TableCell(show(estimate.value), ends, estimate.value)
    return (
        TableCell(fmt.MISSING, ends)
        if math.isinf(estimate.value)
        else TableCell(ends or fmt.MISSING)
    )


def ratio(estimate: Estimate) -> TableCell:
    value, low, high = (end if end > 0 else math.nan for end in estimate)
    if not math.isfinite(value):
        return TableCell(fmt.interval(low, high, fmt.ratio) or fmt.MISSING)
    cell = measured(Estimate(value, low, high), fmt.ratio)
    return replace(cell, note=cell.note.replace(fmt.TIMES, ""))
