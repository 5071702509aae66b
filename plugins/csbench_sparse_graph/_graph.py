"""The sparse graph: which bins hold a column, computed from its index and a key."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csbench.kernels import below, distinct, hash64, uniform
from csbench_sparse_graph._ensemble import Ensemble
from csbench_sparse_graph._kernel import kernel

#: A stream of a column's hash that the choice of its bins (streams 0, 1, ...) never reaches.
_SHAPE_STREAM = 1 << 32


class Graph(NamedTuple):
    """One draw from an ensemble, in the form that compiled code reads."""

    key: np.uint64
    n: int
    bins: int
    least_degree: int
    most_degree: int
    #: A column gains one bin for each of these that its uniform number exceeds.
    steps: NDArray[np.float64]
    #: If not 0, a column has one bin in each of several consecutive segments.
    segments: int


def draw_graph(ensemble: Ensemble, n: int, bins: int, key: np.uint64) -> Graph:
    most = min(ensemble.degree, bins)
    steps = np.cumsum(ensemble.column_shares)[: most - ensemble.least_degree]
    return Graph(key, n, bins, ensemble.least_degree, most, steps, ensemble.segments(bins))


@kernel
def neighbours(graph: Graph, index: int, out: NDArray[np.int64]) -> int:
    """Write the distinct bins of column ``index`` to the start of ``out``, and count them."""
    key = hash64(graph.key, index)
    degree = graph.least_degree
    if graph.segments:
        first = below(hash64(key, _SHAPE_STREAM), graph.segments - degree + 1)
        for edge in range(degree):
            start = (first + edge) * graph.bins // graph.segments
            stop = (first + edge + 1) * graph.bins // graph.segments
            out[edge] = start + below(hash64(key, edge), stop - start)
        return degree
    if degree < graph.most_degree:
        draw = uniform(hash64(key, _SHAPE_STREAM))
        while degree < graph.most_degree and draw > graph.steps[degree - graph.least_degree]:
            degree += 1
    distinct(key, graph.bins, out[:degree])
    return degree


@kernel
def degree_if_held(graph: Graph, index: int, bin_: int, out: NDArray[np.int64]) -> int:
    """``neighbours``, or 0 unless ``index`` is a column that ``bin_`` holds."""
    if not 0 <= index < graph.n:
        return 0
    degree = neighbours(graph, index, out)
    is_held = False
    for edge in range(degree):
        is_held |= out[edge] == bin_
    return degree if is_held else 0
