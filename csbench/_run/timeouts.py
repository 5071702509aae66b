"""When a method that keeps timing out is spared the larger sizes."""

from collections import Counter, defaultdict
from collections.abc import Hashable

from csbench._suite.cell import Cell

#: One slow trial can be the machine's fault.
_TIMEOUTS_TO_GIVE_UP = 3

_Size = tuple[int, int]


class TimeoutHistory:
    """Counts time-outs at each (n, k) at which a method has never finished a trial.

    A larger budget is not a larger size: an iterative decoder can stall below its transition and
    be quick above it, so every budget at one (n, k) is tried.
    """

    def __init__(self) -> None:
        self._timeouts: dict[Hashable, Counter[_Size]] = defaultdict(Counter)
        self._finished: dict[Hashable, set[_Size]] = defaultdict(set)

    def note(self, cell: Cell, status: str) -> None:
        size = (cell.point.n, cell.point.k)
        if status == "timeout":
            self._timeouts[_series(cell)][size] += 1
        elif status == "ok":
            self._finished[_series(cell)].add(size)

    def excuse(self, cell: Cell) -> str | None:
        """Why the cell's trials should not be tried, if they should not."""
        series, n, k = _series(cell), cell.point.n, cell.point.k
        hopeless = {
            size: count
            for size, count in self._timeouts.get(series, Counter()).items()
            if size not in self._finished[series]
            and size != (n, k)
            and size[0] <= n
            and size[1] <= k
        }
        if sum(hopeless.values()) < _TIMEOUTS_TO_GIVE_UP:
            return None
        return "not tried: every trial timed out at the smaller size n = {}, k = {}".format(
            *min(hopeless)
        )


def _series(cell: Cell) -> Hashable:
    point = cell.point
    return cell.experiment, cell.label, point.noise, point.swept
