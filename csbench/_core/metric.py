"""The contract of a metric."""

from abc import abstractmethod
from typing import ClassVar, Literal

from numpy.typing import ArrayLike

from csbench._core.component import Component
from csbench._core.vector import SparseVector, as_vector


class Metric(Component):
    """A score for an estimate. Implement ``compute``; callers use ``score``."""

    #: Which way is good.
    better: ClassVar[Literal["higher", "lower"]] = "lower"
    #: A ``"rate"`` is 0 or 1 and a ``"fraction"`` lies between; both are summarised by their
    #: mean. A ``"value"`` is any number, summarised by its median.
    kind: ClassVar[Literal["rate", "fraction", "value"]] = "value"

    def score(self, x: SparseVector | ArrayLike, estimate: SparseVector | ArrayLike) -> float:
        """How well ``estimate`` matches the true ``x``."""
        truth = as_vector(x, None, "the signal")
        return float(self.compute(truth, as_vector(estimate, truth.n, "the estimate")))

    @abstractmethod
    def compute(self, x: SparseVector, estimate: SparseVector) -> float:
        """The score of two vectors of equal length, which may be far too long to make dense.

        In a run, ``x.info`` holds ``k`` and the noise's norms ``noise_l1`` and ``noise_l2``.
        """
