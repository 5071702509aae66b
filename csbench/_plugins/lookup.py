"""Installed components, by name."""

from typing import Any, cast

from csbench._core.decoder import Decoder
from csbench._core.design import Design
from csbench._core.metric import Metric
from csbench._core.signal import Signal
from csbench._plugins.registry import installed


def signal(name: str, /, **options: Any) -> Signal:
    """The installed signal model called ``name``, with checked options."""
    return cast(Signal, installed().create("signal", name, options))


def design(name: str, /, **options: Any) -> Design:
    """The installed measurement design called ``name``, with checked options."""
    return cast(Design, installed().create("design", name, options))


def decoder(name: str, /, **options: Any) -> Decoder:
    """The installed decoder called ``name``, with checked options."""
    return cast(Decoder, installed().create("decoder", name, options))


def metric(name: str, /, **options: Any) -> Metric:
    """The installed metric called ``name``, with checked options."""
    return cast(Metric, installed().create("metric", name, options))
