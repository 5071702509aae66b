"""One method on one problem: what a worker needs to run its trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from csbench._core.decoder import Decoder
from csbench._core.design import Design
from csbench._core.metric import Metric
from csbench._core.prior import Prior
from csbench._core.signal import Signal
from csbench._stats.search import Search
from csbench._store.axes import NOISE_KEYS
from csbench._store.rows import Row
from csbench._suite.grid import Point


@dataclass(frozen=True, eq=False)
class Cell:
    experiment: str
    label: str
    point: Point
    signal: Signal
    design: Design
    decoder: Decoder
    metrics: tuple[Metric, ...]
    #: The fields of the prior that the decoder is handed.
    told: tuple[str, ...]
    seed: int
    #: The trials to run, unless ``search`` chooses them.
    numbers: Sequence[int]
    search: Search | None
    timeout: float
    memory_gb: float | None
    examples: int

    def most_trials(self) -> int:
        return self.search.max_trials if self.search else len(self.numbers)

    def prior(self, noise_std: float) -> Prior:
        """All that is known, before it is cut down to what the decoder is told."""
        return replace(self.signal.prior(self.point.n, self.point.k), noise_std=noise_std)

    def columns(self) -> Row:
        """The part of a row that is known before the trial runs."""
        point = self.point
        return {
            "experiment": self.experiment,
            "method": self.label,
            "design": self.design.name,
            "decoder": self.decoder.name,
            "signal": self.signal.name,
            "n": point.n,
            "k": point.k,
            "m_budget": point.m,
            **dict.fromkeys(NOISE_KEYS),
            **dict(point.noise),
            **dict(point.swept),
        }
