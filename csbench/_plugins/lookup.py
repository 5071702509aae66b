"""Installed components, by name."""

from typing import Any, cast

from csbench._core.decoder import Decoder
from csbench._core.design import Design
from csbench._core.metric import Metric
from csbench._core.signal import Signal
from csbench._plugins.registry import installed


def signal(name: str, /, **options: Any) -> Signal:
    """The installed signal model called ``name``, with checked options.

    Parameters
    ----------
    name : str
        One of ``csbench list signals``.
    **options
        Its options, as in the component reference.

    Returns
    -------
    Signal

    Examples
    --------
    >>> import csbench
    >>> csbench.signal("ternary").draw(n=100, k=3).values.size
    3
    """
    return cast(Signal, installed().create("signal", name, options))


def design(name: str, /, **options: Any) -> Design:
    """The installed measurement design called ``name``, with checked options.

    Parameters
    ----------
    name : str
        One of ``csbench list designs``.
    **options
        Its options, as in the component reference.

    Returns
    -------
    Design

    Examples
    --------
    >>> import csbench
    >>> csbench.design("expander", degree=4).build(n=100, k=3, m=20).shape
    (20, 100)
    """
    return cast(Design, installed().create("design", name, options))


def decoder(name: str, /, **options: Any) -> Decoder:
    """The installed decoder called ``name``, with checked options.

    Parameters
    ----------
    name : str
        One of ``csbench list decoders``.
    **options
        Its options, as in the component reference.

    Returns
    -------
    Decoder

    Examples
    --------
    >>> import csbench
    >>> csbench.decoder("omp-fast").decode([[1, 0], [0, 2]], [0, 4]).to_dense().tolist()
    [0.0, 2.0]
    """
    return cast(Decoder, installed().create("decoder", name, options))


def metric(name: str, /, **options: Any) -> Metric:
    """The installed metric called ``name``, with checked options.

    Parameters
    ----------
    name : str
        One of ``csbench list metrics``.
    **options
        Its options, as in the component reference.

    Returns
    -------
    Metric

    Examples
    --------
    >>> import csbench
    >>> csbench.metric("max_error").score([1, 0], [0.75, 0])
    0.25
    """
    return cast(Metric, installed().create("metric", name, options))
