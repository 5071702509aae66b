"""A built sparse-graph design: the row-tensor product of a graph and the columns' signatures."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import csbench
from csbench.kernels import hash64
from csbench_sparse_graph._detector import Detector, Indices, Row
from csbench_sparse_graph._ensemble import Ensemble
from csbench_sparse_graph._graph import Graph, draw_graph, neighbours
from csbench_sparse_graph._kernel import kernel
from csbench_sparse_graph._layout import Layout


class Layer(NamedTuple):
    """One graph with its signatures. A design has several only if it is repeated."""

    graph: Graph
    detector: Detector


def draw_layers(
    ensemble: Ensemble,
    make_detector: Callable[[int, Layout, np.uint64], Detector],
    n: int,
    layout: Layout,
    seed: int,
) -> list[Layer]:
    """An independent graph and set of signatures for each layer."""
    layers = []
    for layer in range(layout.layers):
        graph_key, key = (np.uint64(hash64(np.uint64(seed), 2 * layer + i)) for i in (0, 1))
        graph = draw_graph(ensemble, n, layout.bins, graph_key)
        layers.append(Layer(graph, make_detector(n, layout, key)))
    return layers


class GraphMatrix(csbench.Matrix):
    """Rows run through a bin, then through the bins, then through the layers."""

    def __init__(
        self, design: csbench.Design, n: int, layout: Layout, layers: list[Layer], entries: int
    ) -> None:
        is_complex = "complex" in design.traits()
        super().__init__(n, layout.layers * layout.bins * layout.width, is_complex=is_complex)
        self.design, self.layout, self.layers = design, layout, layers
        self._entries = entries

    def apply(self, x: csbench.SparseVector) -> NDArray[Any]:
        values = x.values.astype(complex) if self.is_complex else x.values
        y = np.zeros((self.layout.layers, self.layout.bins, self.layout.width), values.dtype)
        for layer, out in zip(self.layers, y, strict=True):
            encode(layer, x.indices, values, out)
        return y.reshape(-1)

    def entries(self) -> int:
        return self._entries

    def write_out(self) -> Any:
        dtype = np.dtype(complex if self.is_complex else float)
        every = np.arange(self.n)
        blocks = [columns(layer, every, self.layout.width, dtype) for layer in self.layers]
        return sparse.vstack(blocks, format="csc")


def encode(layer: Layer, indices: Indices, values: NDArray[Any], out: NDArray[Any]) -> None:
    """Add these coefficients to ``out``, which has a row for each bin and the values' type."""
    edges = np.empty(layer.graph.most_degree, np.int64)
    _encode(*layer, indices, values, edges, np.empty(out.shape[1], out.dtype), out)


@kernel
def _encode(
    graph: Graph,
    detector: Detector,
    indices: Indices,
    values: NDArray[Any],
    edges: Indices,
    signature: Row,
    out: NDArray[Any],
) -> None:
    for entry in range(indices.size):
        detector.signature(indices[entry], signature)
        for edge in range(neighbours(graph, indices[entry], edges)):
            for place in range(signature.size):
                out[edges[edge], place] += values[entry] * signature[place]


def columns(layer: Layer, indices: Indices, width: int, dtype: np.dtype[Any]) -> Any:
    """These columns of one layer, as a CSC array."""
    edges = np.full((indices.size, layer.graph.most_degree), layer.graph.bins)
    signatures = np.empty((indices.size, width), dtype)
    _describe(*layer, indices, edges, signatures)
    edges.sort(axis=1)
    used = edges < layer.graph.bins
    degrees = used.sum(axis=1)
    rows = edges[used][:, None] * width + np.arange(width)
    starts = np.concatenate([[0], np.cumsum(degrees * width)])
    stored = (np.repeat(signatures, degrees, axis=0).ravel(), rows.ravel(), starts)
    return sparse.csc_array(stored, shape=(layer.graph.bins * width, indices.size))


@kernel
def _describe(
    graph: Graph, detector: Detector, indices: Indices, edges: Indices, signatures: NDArray[Any]
) -> None:
    for entry in range(indices.size):
        neighbours(graph, indices[entry], edges[entry])
        detector.signature(indices[entry], signatures[entry])
