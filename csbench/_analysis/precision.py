"""Which methods work at the precision of an ordinary instrument, where trials measured that."""

import math
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from csbench._analysis.experiment import ExperimentResults, Record
from csbench._analysis.merge import is_same_method, is_same_source
from csbench._stats.table import records

ORDINARY_BITS = 16
#: The signal-to-noise ratio of a full-scale sine that is rounded to that many bits.
_ORDINARY_SNR_DB = 6.02 * ORDINARY_BITS + 1.76
#: A method works there if its M50 is within this factor of its least with more bits, or exactly.
#: Two searches that stop at 7% can differ by half of that through chance.
MOST_LOSS = 1.25


def is_ordinary(cell: Record) -> bool:
    """Whether a cell's own noise or rounding leaves no more than ordinary precision."""
    return (
        _or_infinite(cell["bits"]) <= ORDINARY_BITS
        or _or_infinite(cell["snr_db"]) <= _ORDINARY_SNR_DB
    )


def telling_limit(cell: Record) -> float:
    """A cell's limit, or NaN where that only counts how few floats could hold the signal's bits."""
    if pd.isna(limit := cell.get("m_limit", math.nan)):
        return math.nan
    is_real = is_ordinary(cell) or not pd.isna(cell["snr_db"]) or limit >= cell["k"]
    return float(limit) if is_real else math.nan


def works_at_ordinary_precision(
    experiment: ExperimentResults, label: str, suite: Sequence[ExperimentResults]
) -> bool | None:
    """By the M50 of the same method on the same kind of signal. None if no trials tell."""
    m50_by_size: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
    for other in suite:
        if other.by_threshold and is_same_source(experiment.record, other.record):
            own = experiment.methods[label]
            same = [name for name, each in other.methods.items() if is_same_method(own, each)]
            unset = [
                c for c in other.setting if c not in ("experiment", "signal", "n", "k", "bits")
            ]
            for row in (
                records(other.thresholds[other.thresholds["method"].isin(same)]) if same else ()
            ):
                if all(pd.isna(row[column]) for column in unset):
                    m50 = min(_or_infinite(row["m50"]), row["m50_high"])
                    m50_by_size[row["n"], row["k"]].append((_or_infinite(row["bits"]), m50))
    works = None
    for found in m50_by_size.values():
        for bits, m50 in found:
            finer = (size for more, size in found if more > max(bits, ORDINARY_BITS))
            if math.isfinite(least := min(finer, default=math.inf)):
                if m50 > MOST_LOSS * least and bits >= ORDINARY_BITS:
                    return False
                if m50 <= MOST_LOSS * least and bits <= ORDINARY_BITS:
                    works = True
    return works


def _or_infinite(value: float) -> float:
    """A value, or infinity if it is missing: no rounding, no noise, or no M50."""
    return math.inf if pd.isna(value) else value
