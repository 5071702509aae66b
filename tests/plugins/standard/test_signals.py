import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import csbench

SPARSE = [
    ("ternary", {}),
    ("binary", {}),
    ("gaussian", {}),
    ("uniform", {}),
    ("uniform", {"low": 0, "high": 1e-8, "signed": False}),
    ("uniform", {"low": 2, "high": 2}),
    ("constellation", {}),
    ("constellation", {"alphabet": [0.5, 2]}),
    ("constellation", {"alphabet": [1, 2j]}),
]
COMPRESSIBLE = [
    ("power-law", {}),
    ("power-law", {"tail": 7, "signed": False}),
    ("sparse-plus-tail", {}),
    ("sparse-plus-tail", {"tail": 3, "tail_amplitude": 0.9}),
]
# Each goodness-of-fit test below would fail on one seed in a thousand.
LEVEL = 1e-3


@pytest.mark.parametrize(("name", "options"), SPARSE + COMPRESSIBLE)
@given(k=st.integers(1, 40), zeros=st.integers(0, 200), seed=st.integers(0, 2**64 - 1))
def test_what_a_model_declares_is_true_of_every_draw(name, options, k, zeros, seed):
    n, model = k + zeros, csbench.signal(name, **options)
    x, prior = model.draw(n, k, seed), model.prior(n, k)
    assert x == model.draw(n, k, seed)
    assert prior.k == k
    assert x.indices.size == model.entries(n, k)
    assert np.iscomplexobj(x.values) == model.is_complex()
    assert prior.alphabet is None or np.isin(x.values, prior.alphabet).all()
    assert np.abs(x.values).min() >= (prior.min_amplitude or 0)
    assert not prior.nonnegative or (not model.is_complex() and x.values.min() > 0)


@pytest.mark.parametrize(("name", "options"), SPARSE)
def test_sparse_models_draw_k_entries_at_any_length(name, options):
    x = csbench.signal(name, **options).draw(2**62, 100, seed=1)
    assert x.indices.size == 100
    assert x.indices[-1] > 2**61


@pytest.mark.parametrize("name", ["power-law", "sparse-plus-tail"])
def test_a_short_tail_draws_at_any_length_and_a_huge_one_is_refused(name):
    assert csbench.signal(name, tail=50).draw(10**12, 5).indices.size == 55
    with pytest.raises(csbench.InputError, match='option "tail"'):
        csbench.signal(name, tail=10**11).draw(10**12, 5)


@pytest.mark.parametrize("name", ["power-law", "sparse-plus-tail"])
def test_the_largest_entry_can_be_anywhere(name):
    model = csbench.signal(name)
    places = [np.abs(model.draw(10, 1, seed).to_dense()).argmax() for seed in range(500)]
    assert stats.chisquare(np.bincount(places, minlength=10)).pvalue > LEVEL


@pytest.mark.parametrize(
    ("name", "options", "law"),
    [
        ("gaussian", {}, stats.norm()),
        ("uniform", {"low": 2, "high": 5, "signed": False}, stats.uniform(2, 3)),
        ("uniform", {"low": 0, "high": 5}, stats.uniform(-5, 10)),
    ],
)
def test_amplitudes_and_places_follow_their_laws(name, options, law):
    x = csbench.signal(name, **options).draw(10**9, 5000, seed=2)
    assert stats.kstest(x.values, law.cdf).pvalue > LEVEL
    assert stats.kstest(x.indices / 10**9, "uniform").pvalue > LEVEL


@pytest.mark.parametrize(("name", "size"), [("ternary", 2), ("constellation", 4)])
def test_symbols_are_equally_likely(name, size):
    counts = np.unique_counts(csbench.signal(name).draw(10**6, 5000, seed=3).values).counts
    assert counts.size == size
    assert stats.chisquare(counts).pvalue > LEVEL


def test_power_law_magnitudes_fall_as_stated():
    x = csbench.signal("power-law", exponent=2).draw(30, 3)
    np.testing.assert_allclose(np.sort(np.abs(x.values))[::-1], 1 / np.arange(1, 31) ** 2)


@pytest.mark.parametrize("name", ["power-law", "uniform"])
@pytest.mark.parametrize("signed", [True, False])
def test_an_unsigned_model_says_that_it_is_nonnegative(name, signed):
    model = csbench.signal(name, signed=signed)
    assert model.prior(100, 50).nonnegative == (model.draw(100, 50).values.min() > 0) != signed


def test_the_tail_stays_below_its_amplitude():
    x = csbench.signal("sparse-plus-tail", tail=200, tail_amplitude=0.1).draw(1000, 4)
    magnitudes = np.sort(np.abs(x.values))
    assert (magnitudes[-4:] == 1).all()
    assert 0.09 < magnitudes[-5] <= 0.1


def test_a_complex_alphabet_can_be_written_in_toml_and_survives_json():
    options = tomllib.loads('alphabet = [2, [0, 1.5], "-1 - 2j"]')
    model = csbench.signal("constellation", **options)
    assert model.prior(9, 1).alphabet == (2, 1.5j, -1 - 2j)
    assert csbench.signal("constellation", **model.model_dump(mode="json")) == model


@pytest.mark.parametrize(
    "alphabet", [[], [0, 1], [1, 1.0], ["one"], [[1, 2, 3]], [True], [np.nan], "12", 3, [[1, "2"]]]
)
def test_a_bad_alphabet_is_refused(alphabet):
    with pytest.raises(csbench.InputError, match="alphabet"):
        csbench.signal("constellation", alphabet=alphabet)


def test_an_empty_amplitude_range_is_refused():
    with pytest.raises(csbench.InputError, match="at most high"):
        csbench.signal("uniform", low=3, high=2)
