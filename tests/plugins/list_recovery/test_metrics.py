import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csbench

VECTORS = st.lists(st.integers(-9, 9), min_size=8, max_size=8).map(np.array)


def truth(values, **info):
    return csbench.SparseVector.from_dense(values).with_info(**info)


@given(VECTORS, VECTORS, st.integers(1, 8))
def test_the_ratio_is_the_dense_formula(x, estimate, k):
    expected = np.abs(x - estimate).sum() / (1.5 * np.sort(np.abs(x))[:-k].sum() + 0.25 * 6)
    ratio, met = (
        csbench.metric(name, epsilon=0.5, noise_weight=0.25).score(
            truth(x, k=k, noise_l1=6.0), estimate
        )
        for name in ("l1-bound-ratio", "l1-bound-met")
    )
    assert ratio == pytest.approx(expected)
    assert met == (expected <= 1)


def test_a_sparse_signal_allows_rounding_and_nothing_more():
    x, met = truth([0.3, 0, 0], k=1), csbench.metric("l1-bound-met")
    assert met.score(x, [0.1 + 0.2, 0, 0]) == 1
    assert met.score(x, [0.3, 1e-9, 0]) == 0


def test_a_zero_signal_gives_finite_scores():
    x, ratio = truth([0.0, 0.0], k=1), csbench.metric("l1-bound-ratio")
    assert ratio.score(x, [0.0, 0.0]) == 0
    assert 1 < ratio.score(x, [1.0, 0.0]) < np.inf


def test_a_signal_without_its_k_is_refused():
    with pytest.raises(csbench.InputError, match="with_info"):
        csbench.metric("l1-bound-ratio").score([1.0, 0.0], [1.0, 0.0])
