import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from csbench import Prior, SparseVector

numbers = st.just(0.0) | st.floats(-1e9, 1e9) | st.complex_numbers(max_magnitude=1e9)


@given(st.lists(numbers, min_size=1, max_size=30))
def test_dense_vectors_survive_the_round_trip(entries):
    x = SparseVector.from_dense(entries)
    assert np.array_equal(x.to_dense(), entries)
    assert len(x.indices) == np.count_nonzero(entries)


@given(st.permutations([0, 5, 7, 10**12 - 1]))
def test_the_order_of_the_indices_does_not_matter(indices):
    x = SparseVector(10**12, indices, [index + 1.0 for index in indices])
    assert x == SparseVector(10**12, [0, 5, 7, 10**12 - 1], [1, 6, 8, 1e12])


@pytest.mark.parametrize(
    ("indices", "values", "reason"),
    [
        ([1, 1], [1, 2], "index 1 is repeated"),
        ([4], [1], "index 4 is outside"),
        ([-1], [1], "index -1 is outside"),
        ([0.5], [1], "must be integers"),
        ([0, 1], [1], "for 1 values"),
        ([0], [np.nan], "NaN"),
        ([0], ["a"], "must hold numbers"),
    ],
)
def test_nonsense_is_refused(indices, values, reason):
    with pytest.raises(ValueError, match=reason):
        SparseVector(4, indices, values)


def test_info_is_added_to_a_copy_and_ignored_by_equality():
    x = SparseVector(3, [1], [2.0])
    noted = x.with_info(a=1).with_info(b="two")
    assert (noted.info, x.info, noted) == ({"a": 1, "b": "two"}, {}, x)


def test_a_prior_keeps_each_non_zero_symbol_once():
    assert Prior(alphabet=np.array([-1, 0, 1, 1])).alphabet == (-1.0, 1.0)


@pytest.mark.parametrize(
    "fields", [{"k": 0}, {"noise_std": -1}, {"noise_std": np.nan}, {"alphabet": [0]}]
)
def test_an_impossible_prior_is_refused(fields):
    with pytest.raises(ValueError, match=next(iter(fields))):
        Prior(**fields)
