"""Minimise a sum of terms ``f(K u)`` by ADMM, in its Peaceman-Rachford form with restarts.

The state ``s`` holds the split variable ``z = prox(s)`` and its multiplier ``p = (s - z) / step``.
A round finds the ``u`` whose ``K u`` is nearest to ``2 z - s``, and adds ``2 (K u - z)`` to ``s``.
When ``K u = z``, ``p`` is a subgradient that proves ``u`` optimal, so that one residual measures
both feasibility and optimality.

Halpern's iteration pulls the state towards where it was at the last restart, which makes the
rounds converge. A restart also balances the step between the distances that ``z`` and ``p`` moved.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from csbench_imaging._tv.grid import Array, norm
from csbench_imaging._tv.steps import Step
from csbench_imaging._tv.terms import Term, Variation

#: The residual is looked at once in so many rounds.
_CHECK_EVERY = 5
#: Restart when the residual has fallen to this share since the last restart, or when the rounds
#: since then are this share of all.
_ENOUGH_PROGRESS, _LONGEST_SHARE = 0.2, 0.2
#: The most that one restart changes the step by.
_LARGEST_CHANGE = 4.0
#: The relative residual may be this many times the tolerance. What the first-order error leaves
#: out is the residual times the distance to the solution, and so is far smaller than either.
_RESIDUAL_ALLOWANCE = 10.0


class Outcome(NamedTuple):
    u: Array
    iterations: int
    converged: bool


def minimise(
    variation: Variation,
    others: Sequence[Term],
    solve: Step,
    start: Array,
    step: float,
    tolerance: float,
    limit: int,
) -> Outcome:
    """Iterate from ``start``, for at most ``limit`` rounds.

    The objective is ``variation``, and the ``others`` are constraints. It stops when the
    objective's first-order error is below ``tolerance``, and the residual small enough to trust it.
    """
    terms = [variation, *others]
    state = [term.forward(start) for term in terms]
    anchor = [s.copy() for s in state]
    z_anchor = [term.prox(s, step) for term, s in zip(terms, state, strict=True)]
    age, first_residual, u = 0, math.inf, start
    for iteration in range(1, limit + 1):
        z = [term.prox(s, step) for term, s in zip(terms, state, strict=True)]
        first, *rest = (t.adjoint(2 * zi - s) for t, zi, s in zip(terms, z, state, strict=True))
        u = solve(sum(rest, first))
        gaps = [term.forward(u) - zi for term, zi in zip(terms, z, strict=True)]
        if age % _CHECK_EVERY == 0:
            residual = _norm(gaps)
            pulls = [s - zi for s, zi in zip(state, z, strict=True)]  # step * p
            is_close = residual <= _RESIDUAL_ALLOWANCE * tolerance * min(norm(z[0]), _norm(pulls))
            if is_close and _objective_error(variation, z[0], gaps, pulls, step) <= tolerance:
                return Outcome(u, iteration, True)
            if age == 0:
                first_residual = residual
            elif residual <= _ENOUGH_PROGRESS * first_residual or age >= _LONGEST_SHARE * iteration:
                change = _balance(z, state, z_anchor, anchor)
                step *= change
                state = [
                    zi + gap + change * (s - zi) for zi, s, gap in zip(z, state, gaps, strict=True)
                ]
                anchor = [s.copy() for s in state]
                z_anchor = [term.prox(s, step) for term, s in zip(terms, state, strict=True)]
                age = 0
                continue
        age += 1
        for s, gap, origin in zip(state, gaps, anchor, strict=True):
            gap *= 2
            s += gap
            s -= origin
            s *= age / (age + 1)
            s += origin
    return Outcome(u, limit, False)


def _norm(parts: Iterable[Array]) -> float:
    return math.hypot(*map(norm, parts))


def _objective_error(
    variation: Variation, z: Array, gaps: list[Array], pulls: list[Array], step: float
) -> float:
    """The share by which ``f(K u)`` differs from the optimum, about ``f(z) + p' (K u - z)``."""
    reached = float(variation.lengths(z + gaps[0]).sum())
    own, *others = (np.vdot(pull, gap).real / step for pull, gap in zip(pulls, gaps, strict=True))
    error = abs(reached - variation.lengths(z).sum() - own) + sum(map(abs, others))
    return float(error / reached) if reached else 0.0


def _balance(z: list[Array], s: list[Array], z_before: list[Array], s_before: list[Array]) -> float:
    """The factor on the step that goes half-way to making ``z`` and ``step * p`` move equally."""
    z_moves = [now - before for now, before in zip(z, z_before, strict=True)]
    s_moves = (now - before for now, before in zip(s, s_before, strict=True))
    primal = _norm(z_moves)
    dual = _norm(whole - part for whole, part in zip(s_moves, z_moves, strict=True))
    if not (primal and dual):
        return 1.0
    return min(max(math.sqrt(primal / dual), 1 / _LARGEST_CHANGE), _LARGEST_CHANGE)
