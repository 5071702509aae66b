"""The designs for measurements without noise."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

import csbench
from csbench_sparse_graph._design import GraphDesign, index_bits
from csbench_sparse_graph._layout import Layout, Rows

if TYPE_CHECKING:
    from csbench_sparse_graph._detector import Detector

#: At 2^40 neighbouring phases are some 10,000 roundings apart, which leaves room for the errors
#: of peeling and for a coefficient a thousand times smaller than the others in its bin.
_PHASE_LIMIT = (40, "float64 no longer tells neighbouring phases apart; graph-binary has no limit")


class _ExactDesign(GraphDesign):
    exact: ClassVar[bool] = True

    bins_per_k: float = Field(1.5, gt=0, le=1e6)
    """The papers' R/K, used when no budget is given."""

    def density(self, layout: Layout) -> float:
        """The fraction of all columns that a bin holds."""
        return min(1.0, self.ensemble_of_graphs().mean_degree / layout.bins)


class GraphFourier(_ExactDesign):
    """Two complex rows a bin, whose ratio gives the index of a lone coefficient.

    Column j has the signature F (1, exp(2 pi i j / n)): FourierNoiseless in section 6.1 of Li,
    Pawar and Ramchandran (2015). Peeling takes O(k) time for any n up to 2^40. The paper counts a
    complex row as one measurement; here a bin costs four real numbers.

    The paper leaves the distribution of F open, and here it is a uniform phase. Its tests are
    equalities; here they allow for rounding and for ``noise_std``, try the indices within that
    error of the ratio (at most 64), and fit the value to both rows.
    """

    name: ClassVar[str] = "graph-fourier"
    ignores_k = True
    n_limit: ClassVar[tuple[int, str]] = _PHASE_LIMIT

    def traits(self) -> frozenset[str]:
        return super().traits() | {"complex"}

    def bin_rows(self, n: int, share: float) -> Rows:
        return Rows(check=2)

    def detector(self, n: int, layout: Layout, key: np.uint64) -> "Detector":
        from csbench_sparse_graph._exact import FourierRatio

        return FourierRatio(key, n, self.density(layout))


class GraphBinary(_ExactDesign):
    """log2 n + 1 real rows a bin, whose signs spell the index of a lone coefficient.

    Column j has the signature F (1, +-1 for each bit of j): BinaryNoiseless in section 6.2 of Li,
    Pawar and Ramchandran (2015). Peeling takes O(k log n) time.

    The paper leaves the distribution of F open, and here it is uniform on [1, 2). Its tests are
    equalities; here they allow for rounding and for ``noise_std``, and the value is fitted to all
    rows.
    """

    name: ClassVar[str] = "graph-binary"
    ignores_k = True

    def resolves_pairs(self) -> bool:
        return True

    def bin_rows(self, n: int, share: float) -> Rows:
        return Rows(check=index_bits(n) + 1)

    def detector(self, n: int, layout: Layout, key: np.uint64) -> "Detector":
        from csbench_sparse_graph._exact import BinaryRatio

        return BinaryRatio(key)


class GraphReal(_ExactDesign):
    """One complex row a bin for real signals: its phase is the index, and its length the value.

    Column j has the signature F exp(i pi j / n), with F uniform on [1, 2). A bin holds one
    coefficient if its phase is that of a column which the graph puts in that bin. That halves the
    measurements of ``graph-fourier`` and needs more precise ones. Peeling takes O(k) time for any
    n up to 2^40. The design is ours.
    """

    name: ClassVar[str] = "graph-real"
    ignores_k = True
    n_limit: ClassVar[tuple[int, str]] = _PHASE_LIMIT

    rows: int = Field(1, ge=1, le=2)
    """Complex rows in a bin. With 2, the ``pairs`` option of peeling can resolve two at once."""

    def beyond_paper(self) -> bool:
        return True

    def traits(self) -> frozenset[str]:
        return super().traits() | {"complex", "real-signals"}

    def resolves_pairs(self) -> bool:
        return self.rows == 2

    def objection(self, prior: csbench.Prior) -> str | None:
        if np.iscomplexobj(prior.alphabet or ()):
            return "cannot recover complex signals on graph-real; use graph-fourier"
        return None

    def bin_rows(self, n: int, share: float) -> Rows:
        return Rows(check=self.rows)

    def detector(self, n: int, layout: Layout, key: np.uint64) -> "Detector":
        from csbench_sparse_graph._exact import RealPhase

        return RealPhase(key, n, self.density(layout))
