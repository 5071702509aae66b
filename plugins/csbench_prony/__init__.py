"""Prony's method, and the consecutive Fourier rows that it needs."""

import csbench
from csbench_prony._decoder import Prony
from csbench_prony._design import ConsecutiveFourier


@csbench.hookimpl
def csbench_designs() -> list[type[csbench.Design]]:
    return [ConsecutiveFourier]


@csbench.hookimpl
def csbench_decoders() -> list[type[csbench.Decoder]]:
    return [Prony]
