"""The choice between the two sizings, and what to tell a user when neither gives a design."""

import bisect
from dataclasses import replace

import csbench
from csbench_list_recovery._budget_sizing import budget_layout
from csbench_list_recovery._layout import (
    LARGEST_SCAN,
    MOST_ROWS,
    Layout,
    Request,
    binary_field_sizes,
    field_sizes,
    message_length,
)
from csbench_list_recovery._theorem_sizing import theorem_layout


def layout_for(request: Request, k: int, m: int | None) -> Layout:
    """The theorems' layout if ``m`` is None, or else the best within that budget."""
    _check_code_exists(request)
    layout = theorem_layout(request, k) if m is None else budget_layout(request, k, m)
    if layout is None:
        raise _past_the_limits(request, k) if m is None else _over_budget(request, k, m)
    return layout


def _check_code_exists(request: Request) -> None:
    n = request.n
    if request.family == "random-code" and n > LARGEST_SCAN:
        raise csbench.Infeasible(
            f"its decoder scans every column, so n is limited to {LARGEST_SCAN:,}; "
            'the design "recursive" decodes random codes at any n'
        )
    if request.family in ("random-code", "recursive"):
        return
    sizes = field_sizes() if request.family == "reed-solomon" else binary_field_sizes()
    if request.field and message_length(n, request.field) > request.field:
        least = next(size for size in sizes if message_length(n, size) <= size)
        raise csbench.Infeasible(
            f"field_size = {request.field} has too few codewords for n = {n:,}; "
            f"the smallest that has enough is {least}"
        )
    needed = message_length(n, request.field or sizes[-1])
    if request.length and request.length < needed:
        raise csbench.Infeasible(
            f"length = {request.length} has too few codewords for n = {n:,}; "
            f"the shortest that has enough is {needed}"
        )


def _past_the_limits(request: Request, k: int) -> csbench.Infeasible:
    free = replace(request, field=None, length=None)
    if nearest := theorem_layout(free, k):
        code = nearest.codes[0]
        return csbench.Infeasible(
            f"this field_size and length do not meet the theorem's conditions for k = {k} within "
            f"{MOST_ROWS:,} rows; field_size = {code.field} with length = {code.length} does, "
            "or give a budget m"
        )
    largest = bisect.bisect_left(
        range(1, k), True, key=lambda smaller: theorem_layout(request, smaller) is None
    )
    advice = f"the largest k that fits is {largest}" if largest else "no k fits with these options"
    return csbench.Infeasible(
        f"for n = {request.n:,} and k = {k}, the theorem's sizing is past the limit of "
        f"{MOST_ROWS:,} rows or of about two minutes for a decode; {advice}, or give a budget m"
    )


def _over_budget(request: Request, k: int, m: int) -> csbench.Infeasible:
    problem = f"code for n = {request.n:,} and k = {k} that decodes in a few seconds"
    low, high = m, 2 * m
    while budget_layout(request, k, high) is None:
        if high >= MOST_ROWS:
            return csbench.Infeasible(
                f"with these options there is no {problem} within the limit of {MOST_ROWS:,} "
                "rows; lower k, or leave the options at their defaults"
            )
        low, high = high, 4 * high
    smallest = low + bisect.bisect_left(
        range(low, high), True, key=lambda budget: budget_layout(request, k, budget) is not None
    )
    return csbench.Infeasible(f"{m:,} rows hold no {problem}", smallest)
