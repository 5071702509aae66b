from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from csbench.kernels import compiled
from csbench_sparse_graph._code_decoders import BeliefPropagation, BitFlipping, Concatenated
from csbench_sparse_graph._codes import concatenated_code, regular_code
from csbench_sparse_graph._noisy import kay


def codeword(masks, index):
    return np.array([(-1.0) ** (mask & index).bit_count() for mask in masks])


def parity_checks(code):
    matrix = np.zeros((len(code.checks) // 2, len(code.checks)), int)
    for position, checks in enumerate(code.checks):
        matrix[list(checks), position] = 1
    return matrix


@compiled(cache=False)
def decode(decoder, soft):
    return decoder.decode(soft)


@pytest.mark.parametrize("bits", [6, 7, 10, 15, 17, 20, 34, 62])
def test_code_is_three_six_regular_and_systematic(bits):
    code = regular_code(bits)
    checks = parity_checks(code)
    assert set(checks.sum(axis=0)) == {3}
    assert set(checks.sum(axis=1)) == {6}
    assert len(set(code.checks)) == 2 * bits
    generator = np.array([codeword(code.masks, 1 << bit) < 0 for bit in range(bits)])
    assert not (generator @ checks.T % 2).any()
    assert (generator[:, list(code.message)] == np.eye(bits)).all()


@pytest.mark.parametrize("bits", [20, 34, 62])
def test_codes_with_room_have_no_cycle_of_length_four(bits):
    assert max(len(set(a) & set(b)) for a, b in combinations(regular_code(bits).checks, 2)) == 1


@given(bits=st.sampled_from([6, 17, 34]), index=st.integers(0, 2**34), data=st.data())
def test_bit_flipping_corrects_any_one_error(bits, index, data):
    code, index = regular_code(bits), index % 2**bits
    received = codeword(code.masks, index)
    received[data.draw(st.integers(0, 2 * bits - 1))] *= -1
    assert decode(BitFlipping.of(code), received) == index


def test_belief_propagation_lies_between_maximum_likelihood_and_bit_flipping():
    code, rng = regular_code(12), np.random.default_rng(0)
    book = np.array([codeword(code.masks, index) for index in range(2**12)])
    soft, hard = BeliefPropagation.of(code), BitFlipping.of(code)
    errors = np.zeros(3)
    for index in rng.integers(2**12, size=1000):
        received = book[index] + 0.7 * rng.normal(size=24)
        guesses = np.argmax(book @ received), decode(soft, received), decode(hard, received)
        errors += np.array(guesses) != index
    best, propagated, flipped = errors
    assert 0 < best <= propagated <= 4 * best  # short cycles cost it about a factor of 3
    assert propagated < flipped / 3


@pytest.mark.parametrize("bits", [3, 20, 34, 62])
def test_concatenated_code_survives_the_loss_of_a_whole_symbol(bits):
    code, rng = concatenated_code(bits), np.random.default_rng(bits)
    decoder, block = Concatenated.of(code), 2 * code.symbol_bits
    for start in range(0, len(code.masks), block):
        index = int(rng.integers(2**bits))
        received = codeword(code.masks, index)
        received[start : start + block] = rng.choice([-1, 1], block)
        assert decode(decoder, received) == index


def test_inner_codes_are_distinct_members_of_wozencrafts_ensemble():
    code = concatenated_code(20)
    size = 1 << code.symbol_bits
    assert len(set(code.inner)) == len(code.inner)
    for words in code.inner:
        assert [word % size for word in words] == list(range(size))
        assert sorted(word // size for word in words) == list(range(size))
        assert all(words[a] ^ words[b] == words[a ^ b] for a, b in combinations(range(size), 2))


@pytest.mark.parametrize("frequency", [0.1, 0.5])
def test_kays_estimator_has_the_variance_of_lemma_4_even_at_half_a_turn(frequency):
    samples, sigma, rng = 5, 0.1, np.random.default_rng(0)
    noise = rng.normal(size=(4000, 2 * samples)).view(complex) * sigma / 2**0.5
    rows = np.exp(2j * np.pi * frequency * np.arange(samples)) + noise
    errors = (np.array([kay(row, 0, samples) for row in rows]) - frequency + 0.5) % 1 - 0.5
    expected = 6 * sigma**2 / (samples * (samples**2 - 1))
    assert np.mean((2 * np.pi * errors) ** 2) == pytest.approx(expected, rel=0.1)  # 4 std. errors
