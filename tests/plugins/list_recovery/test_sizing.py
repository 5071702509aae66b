import math
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import csbench
from csbench_list_recovery import _failure_model
from csbench_list_recovery._layout import chunk_size
from csbench_list_recovery._matrix import CodeMatrix
from csbench_list_recovery._paths import plan_interpolation, root_bound
from csbench_list_recovery._sizing import layout_for

NAMES = ["reed-solomon", "parvaresh-vardy", "random-code", "recursive"]


def layout(name, n, k, m=None, **options):
    return layout_for(csbench.design(name, **options).request(n), k, m)


def test_reed_solomon_at_ten_million_columns_has_the_field_367():
    (code,) = layout("reed-solomon", 10**7, 5).codes
    assert (code.field, code.length, code.dimension, code.rows) == (367, 367, 3, 134_689)


@given(st.integers(10, 2**62), st.integers(1, 4), st.sampled_from([3.0, 6.0, 8.9]))
def test_reed_solomon_meets_the_conditions_of_section_3_1(n, k, epsilon):
    sized = layout("reed-solomon", n, k, epsilon=epsilon)
    (code,) = sized.codes
    assert code.field**code.dimension >= n
    assert code.field >= code.length > 8 * (18 / epsilon) * k * code.dimension
    assert code.agreement == math.ceil(code.length / 2)
    assert plan_interpolation(code, sized.list_size * code.length)


@pytest.mark.parametrize(
    ("n", "k", "order", "levels"),
    [(2**30, 3, 1, 1), (2**30, 3, 2, 1), (99, 1, 3, 1), (999, 1, 1, 2)],
)
def test_parvaresh_vardy_meets_inequality_1_at_every_level(n, k, order, levels):
    sized = layout("parvaresh-vardy", n, k, order=order, levels=levels)
    share, listed = 1 - 0.5 ** (1 / levels), 4 * k
    for code in reversed(sized.codes):
        rate = code.dimension / code.length
        factor = order + 1 if order > 1 else 1
        assert share > factor * rate ** (order / (order + 1)) * listed ** (1 / (order + 1))
        assert code.agreement - 1 < share * code.length <= share * code.field
        listed = root_bound(code, plan_interpolation(code, listed * code.length))


@pytest.mark.parametrize("name", ["random-code", "recursive"])
def test_random_codes_meet_the_conditions_of_theorem_2_4(name):
    for code in layout(name, 2**24, 3, epsilon=0.5).codes:
        assert code.alphabet >= math.e**6 * (2 * 3 * 3) / 0.5**2
        assert math.log2(code.size) <= 0.5 * code.length / 2


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("m", [700, 5_000, 40_000])
def test_a_budget_is_nearly_used_and_never_passed(name, m):
    assert 0.8 * m <= layout(name, 20_000, 20, m).rows <= m


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("n", "k"), [(1, 1), (20_000, 50), (10**8, 5)])
def test_a_budget_too_small_names_the_smallest_that_works(name, n, k):
    with pytest.raises(csbench.Infeasible) as refusal:
        layout(name, n, k, 1)
    smallest = refusal.value.smallest
    assert layout(name, n, k, smallest).rows <= smallest
    with pytest.raises(csbench.Infeasible):
        layout(name, n, k, smallest - 1)


def test_the_chosen_code_does_about_as_well_as_any_other_in_the_budget():
    n, k, m = 20_000, 20, 1_100
    signals = [csbench.signal("ternary").draw(n, k, seed) for seed in range(100)]
    decoder, chosen = csbench.decoder("list-recovery", scan=True), layout("reed-solomon", n, k, m)

    def successes(**changes):
        A = CodeMatrix(replace(chosen, codes=(replace(chosen.codes[0], **changes),)), 0)
        return sum(decoder.solve(A, A.measure(x), csbench.Prior(k=k)) == x for x in signals)

    rivals = [
        successes(field=field, length=length, agreement=math.ceil(share * length))
        for field, length in [(37, 29), (64, 17), (97, 11), (157, 7)]
        for share in (0.5, 0.7, 0.85)
    ]
    # Two standard errors of the difference between two such counts.
    assert successes() >= max(rivals) - 14


def test_a_chosen_field_and_length_are_kept():
    (code,) = layout("parvaresh-vardy", 2**30, 5, 300_000, field_size=64, length=64).codes
    assert (code.field, code.length, code.dimension, code.rows) == (64, 64, 5, 262_144)
    (code,) = layout("reed-solomon", 20_000, 5, 3_000, field_size=128, length=10).codes
    assert (code.field, code.length) == (128, 10)


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("reed-solomon", {"field_size": 100}, "use 97 or 101"),
        ("reed-solomon", {"field_size": 31, "length": 40}, "at most 31"),
        ("reed-solomon", {"epsilon": 9}, "less than 9"),
        ("parvaresh-vardy", {"field_size": 61}, "use 32 or 64"),
        ("parvaresh-vardy", {"field_size": 1024, "order": 3}, "use 256"),
        ("parvaresh-vardy", {"order": 4}, "less than or equal to 3"),
        ("recursive", {"branches": 1}, "greater than or equal to 2"),
    ],
)
def test_options_that_give_no_code_are_refused_with_the_nearest(name, options, advice):
    with pytest.raises(csbench.InputError, match=advice):
        csbench.design(name, **options)


@pytest.mark.parametrize(
    ("name", "options", "m", "advice"),
    [
        ("reed-solomon", {"field_size": 5}, 9_000, "smallest that has enough is 11"),
        ("reed-solomon", {"field_size": 101, "length": 3}, 9_000, "shortest that has enough is 5"),
        ("reed-solomon", {"field_size": 101}, None, "field_size = 487 with length = 487 does"),
        ("parvaresh-vardy", {"levels": 3}, None, "no k fits with these options"),
        ("random-code", {}, 9_000, 'the design "recursive"'),
    ],
)
def test_options_that_cannot_serve_this_n_are_refused_with_the_nearest(name, options, m, advice):
    with pytest.raises(csbench.Infeasible, match=advice):
        csbench.design(name, **options).build(10**9, 5, m)


@pytest.mark.parametrize("name", NAMES)
def test_a_design_past_the_size_limit_names_the_largest_k(name):
    with pytest.raises(csbench.Infeasible, match="limit of 50,000,000 rows") as refusal:
        layout(name, 10**6, 5_000)
    largest = int(re.search(r"largest k that fits is (\d+)", str(refusal.value))[1])
    assert layout(name, 10**6, largest).rows <= 50_000_000
    with pytest.raises(csbench.Infeasible):
        layout(name, 10**6, largest + 1)


@given(st.integers(1, 2**62), st.integers(2, 4))
def test_chunks_are_as_small_as_they_can_be(size, branches):
    radix = chunk_size(size, branches)
    assert (radix - 1) ** branches < size <= radix**branches


def test_the_odds_agree_with_scipy_and_with_enumeration():
    counts = np.arange(13)
    np.testing.assert_allclose(_failure_model.at_least(12, 0.3), binom.sf(counts - 1, 12, 0.3))
    np.testing.assert_allclose(_failure_model.fewer_than(12, 0.3), binom.cdf(counts - 1, 12, 0.7))
    outcomes = np.array(list(np.ndindex(*[3] * 6))) - 1
    chances = np.where(outcomes == 0, 0.7, 0.15).prod(axis=1)
    assert _failure_model.signed_sum(6, 0.3, 1) == pytest.approx(
        chances[outcomes.sum(axis=1) == 1].sum()
    )
    moved = (np.sort(outcomes)[:, 2] != 0) & (np.abs(outcomes).sum(axis=1) >= 4)
    assert _failure_model.one_sided(6, 0.3)[4] == pytest.approx(chances[moved].sum())


def test_importing_and_sizing_load_no_heavy_library():
    script = (
        "import sys; from csbench_list_recovery._designs import Recursive;"
        "assert Recursive().entries(1000, 5, 900);"
        "print(*sorted({'numba', 'scipy', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
