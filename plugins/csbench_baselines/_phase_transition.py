"""Donoho and Tanner's phase transition, through the minimax risk of soft thresholding.

Donoho, Maleki and Montanari, "Message-passing algorithms for compressed sensing": L1 and AMP
succeed when ``m / n`` exceeds the worst-case risk of the best threshold at sparsity ``k / n``.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Literal

import csbench
from csbench_baselines._designs.dense import DenseDesign

Kind = Literal["signed", "nonnegative", "complex"]

#: In standard deviations. The best threshold is about sqrt(2 ln(n / k)), and n is below 2^62.
_THRESHOLDS = (0.0, 10.0)


def transition(design: csbench.Design, n: int, k: int, prior: csbench.Prior) -> Mapping[str, float]:
    """``Decoder.theory`` for L1 and AMP: ``m50`` where the theory applies, or nothing."""
    complex_symbols = any(symbol.imag for symbol in prior.alphabet or ())
    if not isinstance(design, DenseDesign) or prior.noise_std or complex_symbols:
        return {}
    return {"m50": donoho_tanner(n, k, "nonnegative" if prior.nonnegative else "signed")}


@lru_cache(maxsize=4096)
def donoho_tanner(n: int, k: int, kind: Kind = "signed") -> float:
    """The number of rows at which L1 recovers half of the ``k``-sparse signals."""

    def rows(threshold: float) -> float:
        return k * (1 + threshold**2) + (n - k) * _risk_at_zero(threshold, kind)

    return min(float(n), rows(_minimiser(rows)))


@lru_cache(maxsize=4096)
def minimax_threshold(delta: float, kind: Kind) -> float:
    """The threshold, in standard deviations, that recovers most non-zeros at ``m / n = delta``."""

    def lost_sparsity(threshold: float) -> float:
        risk = _risk_at_zero(threshold, kind)
        return (risk - delta) / (1 + threshold**2 - risk)

    return _minimiser(lost_sparsity)


def _risk_at_zero(threshold: float, kind: Kind) -> float:
    """The mean square of unit normal noise after soft thresholding."""
    if kind == "complex":
        return math.exp(-(threshold**2)) - threshold * math.sqrt(math.pi) * math.erfc(threshold)
    density = math.exp(-(threshold**2) / 2) / math.sqrt(2 * math.pi)
    tail = math.erfc(threshold / math.sqrt(2)) / 2
    return (2 if kind == "signed" else 1) * ((1 + threshold**2) * tail - threshold * density)


def _minimiser(cost: Callable[[float], float]) -> float:
    from scipy.optimize import minimize_scalar

    return float(minimize_scalar(cost, bounds=_THRESHOLDS, method="bounded").x)
