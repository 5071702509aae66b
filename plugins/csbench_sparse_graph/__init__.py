"""Sparse-graph designs and their peeling decoders, whose time hardly grows with n."""

import csbench
from csbench_sparse_graph import _decoders, _exact_designs


@csbench.hookimpl
def csbench_designs() -> list[type[csbench.Design]]:
    return [_exact_designs.GraphFourier, _exact_designs.GraphBinary, _exact_designs.GraphReal]


@csbench.hookimpl
def csbench_decoders() -> list[type[csbench.Decoder]]:
    return [_decoders.Peeling, _decoders.TruncatedPeeling]
