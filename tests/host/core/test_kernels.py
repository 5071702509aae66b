import itertools
from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from csbench import kernels

WORD = 2**64
#: The seeds are fixed; a sound generator would fail each test once in a thousand choices of them.
SIGNIFICANCE = 1e-3


def plain_mix(z):
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
    return z ^ z >> 31


def hashes(count):
    return [np.uint64(kernels.hash64(np.uint64(7), index)) for index in range(count)]


@given(st.integers(0, WORD - 1), st.integers(0, 2**62))
def test_the_hash_agrees_with_exact_integer_arithmetic(key, index):
    golden = 0x9E3779B97F4A7C15
    expected = plain_mix((plain_mix((key + golden) % WORD) + index * golden) % WORD)
    assert kernels.hash64(np.uint64(key), index) == expected


def test_hashes_give_the_distributions_that_they_name():
    bits = hashes(5000)
    assert stats.kstest([kernels.uniform(b) for b in bits], "uniform").pvalue > SIGNIFICANCE
    assert stats.kstest([kernels.normal(b) for b in bits], "norm").pvalue > SIGNIFICANCE
    assert kernels.below(np.uint64(WORD - 1), 10) == 9


def test_every_subset_is_equally_likely():
    out, counts = np.empty(3, np.int64), Counter()
    for key in hashes(4000):
        kernels.distinct(key, 6, out)
        counts[tuple(sorted(out))] += 1
    assert set(counts) == set(itertools.combinations(range(6), 3))
    assert stats.chisquare(list(counts.values())).pvalue > SIGNIFICANCE
