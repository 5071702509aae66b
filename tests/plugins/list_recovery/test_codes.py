import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csbench_list_recovery._codes import (
    BlockCode,
    ParvareshVardyCode,
    RandomCode,
    polynomial_code,
)
from csbench_list_recovery._encoding import codewords
from csbench_list_recovery._layout import SMALL_N, CodeShape
from csbench_list_recovery._paths import choose_path, plan_cover, plan_interpolation, root_bound
from tests.plugins.list_recovery.oracle import agreements, codeword, planted_lists

SEEDS = st.integers(0, 2**32)

# Each with the list size and the multiplicity that full lists then need.
WITHIN_THE_RADIUS = [
    (CodeShape(31**2, 31, 31, 16), 4, 1),
    (CodeShape(900, 32, 30, 15), 3, 1),
    (CodeShape(17**3, 17, 17, 10), 2, 2),
    (CodeShape(16**3, 16, 16, 9), 2, 3),
    (CodeShape(7**2, 7, 7, 5), 3, 5),
    (CodeShape(13**4, 13, 13, 7), 1, 2),
    (CodeShape(3**2, 3, 3, 2), 1, 2),
    (CodeShape(16**2, 16, 16, 8, order=2, power=4), 4, 1),
    (CodeShape(32**3, 32, 32, 16, order=2, power=4), 4, 1),
    (CodeShape(4000, 16, 16, 8, order=2, power=8), 3, 2),
    (CodeShape(8**2, 8, 8, 6, order=3, power=2), 4, 1),
    (CodeShape(16**3, 16, 16, 10, order=3, power=4), 6, 1),
    (CodeShape(8**3, 8, 8, 5, order=3, power=4), 3, 2),
]
SHAPES = [shape for shape, _, _ in WITHIN_THE_RADIUS]


def label(value):
    return f"q{value.field}-s{value.order}-n{value.size}" if isinstance(value, CodeShape) else None


@cache
def codebook(shape):
    return codewords(polynomial_code((shape,)).encoder, np.arange(shape.size))


def brute_force(shape, listed):
    return np.flatnonzero(agreements(codebook(shape), listed) >= shape.agreement).tolist()


@pytest.mark.parametrize(
    "shape",
    [*SHAPES, CodeShape(2**62, 32749, 9, 9), CodeShape(2**62, 64, 20, 20, order=3, power=4)],
    ids=label,
)
def test_codewords_follow_the_definition(shape):
    indices = np.append(np.random.default_rng(0).integers(shape.size, size=8), [0, shape.size - 1])
    found = codewords(polynomial_code((shape,)).encoder, indices)
    assert found.tolist() == [codeword(shape, index) for index in indices.tolist()]


@pytest.mark.parametrize(("shape", "list_size", "multiplicity"), WITHIN_THE_RADIUS, ids=label)
@settings(max_examples=25)
@given(planted=st.integers(0, 6), seed=SEEDS)
def test_algebraic_recovery_returns_exactly_what_brute_force_finds(
    shape, list_size, multiplicity, planted, seed
):
    plan = plan_interpolation(shape, list_size * shape.length)
    assert plan.multiplicity == multiplicity
    rng = np.random.default_rng(seed)
    listed = planted_lists(
        rng, codebook(shape), shape.alphabet, list_size, shape.agreement, planted
    )
    expected = brute_force(shape, listed)
    assert polynomial_code((shape,)).algebraic(listed).tolist() == expected
    assert len(expected) <= root_bound(shape, plan)


@pytest.mark.parametrize("shape", SHAPES, ids=label)
@settings(max_examples=10)
@given(list_size=st.integers(1, 6), share=st.floats(0.5, 1), seed=SEEDS)
def test_every_other_path_returns_exactly_what_brute_force_finds(shape, list_size, share, seed):
    agreement = max(shape.dimension, round(share * shape.length))
    rng = np.random.default_rng(seed)
    listed = planted_lists(rng, codebook(shape), shape.alphabet, list_size, agreement, 3)
    listed[rng.integers(shape.length)] &= seed % 2 == 0
    expected = np.flatnonzero(agreements(codebook(shape), listed) >= agreement).tolist()
    code = polynomial_code((replace(shape, agreement=agreement),))
    assert code.subsets(listed).tolist() == expected
    assert code.scan(listed, shape.size).tolist() == expected
    assert BlockCode.scan(code, listed, shape.size).tolist() == expected
    assert code.recover(listed).indices.tolist() == expected


@given(SEEDS)
def test_order_one_can_also_be_recovered_over_the_extension_field(seed):
    shape = CodeShape(16**3, 16, 16, 12)
    listed = planted_lists(np.random.default_rng(seed), codebook(shape), 16, 2, 12, 2)
    assert ParvareshVardyCode(shape).algebraic(listed).tolist() == brute_force(shape, listed)


@pytest.mark.parametrize("shape", [SHAPES[0], SHAPES[7]], ids=label)
def test_empty_lists_give_nothing(shape):
    code, listed = polynomial_code((shape,)), np.zeros((shape.length, shape.alphabet), bool)
    assert code.algebraic(listed).size == code.subsets(listed).size == 0


def test_correlated_polynomials_reach_past_the_reed_solomon_radius():
    shape = CodeShape(2**30, 64, 64, 64, order=2, power=8)
    assert plan_interpolation(replace(shape, order=1), 20 * 64) is None
    code, rng = polynomial_code((shape,)), np.random.default_rng(0)
    planted = np.sort(rng.integers(shape.size, size=20))
    listed = np.zeros((64, 64**2), bool)
    listed[np.arange(64), codewords(code.encoder, planted)] = True
    assert code.algebraic(listed).tolist() == planted.tolist()


def test_messages_past_64_bits_do_not_wrap_into_false_indices():
    shape = CodeShape(2**62, 32749, 12, 11)
    code, rng = polynomial_code((shape,)), np.random.default_rng(0)
    planted = np.array([0, 2**61 + 12345, 2**62 - 1])
    listed = np.zeros((12, shape.field), bool)
    listed[np.arange(12), codewords(code.encoder, planted)] = True
    listed[np.arange(12), rng.integers(shape.field, size=12)] = True
    assert code.subsets(listed).tolist() == planted.tolist()


@pytest.mark.parametrize(
    "shapes",
    [
        (CodeShape(4096, 32, 12, 8), CodeShape(32, 8, 8, 6)),
        (CodeShape(4096, 16, 10, 6, order=2, power=4), CodeShape(256, 8, 8, 5, order=2, power=4)),
        (CodeShape(4096, 256, 6, 4), CodeShape(256, 32, 6, 4), CodeShape(32, 8, 7, 5)),
    ],
)
@settings(max_examples=10)
@given(seed=SEEDS)
def test_concatenation_recovers_all_that_lemma_2_5_promises(shapes, seed):
    book = codebook(shapes[0])
    for shape in shapes[1:]:
        book = codebook(shape)[book].reshape(len(book), -1)
    code = polynomial_code(shapes)
    assert np.array_equal(codewords(code.encoder, np.arange(4096)), book)

    promised = book.shape[1] - math.prod(s.length - s.agreement + 1 for s in shapes) + 1
    listed = planted_lists(np.random.default_rng(seed), book, shapes[-1].alphabet, 2, promised, 2)
    found = code.recover(listed).indices.tolist()
    assert set(np.flatnonzero(agreements(book, listed) >= promised).tolist()) <= set(found)

    hits = listed[np.arange(book.shape[1]), book].reshape(-1, *(s.length for s in shapes))
    for shape in reversed(shapes):
        hits = hits.sum(axis=-1) >= shape.agreement
    assert found == np.flatnonzero(hits).tolist()


def test_a_random_code_is_uniform_and_its_scan_is_brute_force():
    shape = CodeShape(100_000, 10, 8, 6, random=True)
    code = RandomCode(shape, np.uint64(2**64 - 1))
    book = codewords(code.encoder, np.arange(shape.size))
    pairs = np.bincount(10 * book[:, 0] + book[:, 7])
    assert np.abs(pairs - 1000).max() < 5 * math.sqrt(1000)
    listed = planted_lists(np.random.default_rng(0), book, 10, 2, 6, 2)
    expected = np.flatnonzero(agreements(book, listed) >= 6)
    assert code.recover(listed).indices.tolist() == expected.tolist()


@given(st.integers(2, 5), st.integers(0, 30), st.integers(0, 30))
def test_the_allowed_misses_cannot_spoil_every_block_of_a_cover(dimension, spare, misses):
    length = dimension + spare + misses
    cover = plan_cover(CodeShape(101**dimension, 101, length, length - misses))
    assert cover.blocks * cover.width <= length
    assert cover.blocks * (cover.width - dimension + 1) > misses


def test_outside_the_radius_only_a_short_signal_is_scanned():
    assert choose_path(CodeShape(20_000, 149, 53, 27), 53 * 60, 0)[0] == "scan"
    assert choose_path(CodeShape(SMALL_N + 1, 163, 53, 27), 53 * 60, 0)[0] == "subsets"
