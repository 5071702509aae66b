import numpy as np
import pytest

import csbench
from tests.plugins.ties.problems import add_noise, problem

EXACT = ["tie", "tie-minimum", "tie-converged", "gap"]
ALL = ["absolute-minimum", *EXACT]


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("scale", [1e-100, 1e-8, 1e8, 1e100])
def test_recovery_does_not_depend_on_scale(name, scale):
    x, A, _ = problem(1000, 10, 400, seed=1, signal="gaussian")
    estimate = csbench.decoder(name).decode(A, A.measure(scale * x.to_dense()))
    np.testing.assert_allclose(estimate.to_dense() / scale, x.to_dense(), rtol=1e-9)


@pytest.mark.parametrize("name", EXACT)
def test_amplitudes_may_span_six_decades(name):
    x, A, _ = problem(1000, 10, 400, seed=2)
    wide = csbench.SparseVector(x.n, x.indices, np.logspace(-3, 3, 10))
    estimate = csbench.decoder(name).decode(A, A.measure(wide))
    np.testing.assert_allclose(estimate.to_dense(), wide.to_dense(), rtol=1e-6)


@pytest.mark.parametrize("name", EXACT)
def test_one_nonzero_is_recovered_at_the_designs_own_size(name):
    x, A, y = problem(1000, 1, None, seed=1)
    np.testing.assert_allclose(csbench.decoder(name).decode(A, y).to_dense(), x.to_dense())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("n", "k", "m"), [(1, 1, 1), (50, 1, 1), (50, 50, 1), (20, 20, 60), (50, 5, 30), (5, 2, 900)]
)
@pytest.mark.parametrize("signal", ["ternary", "power-law"])
def test_hopeless_input_gives_an_estimate_and_is_left_unchanged(name, n, k, m, signal):
    _, A, y = problem(n, k, m, seed=1, signal=signal)
    decoder = csbench.decoder(name)
    for prior in csbench.Prior(), csbench.Prior(noise_std=0.3):
        assert decoder.decode(A, 0 * y, prior).indices.size == 0
        for given in y, np.round(y), add_noise(0 * y, 1, seed=1), np.ones(m):
            before = given.copy()
            assert decoder.decode(A, given, prior).n == n
            np.testing.assert_array_equal(given, before)


@pytest.mark.parametrize("name", ALL)
def test_another_matrix_or_a_complex_signal_is_refused(name):
    _, A, y = problem(50, 2, 20, seed=1)
    with pytest.raises(csbench.InputError, match="very-sparse-gaussian"):
        csbench.decoder(name).decode(np.eye(20), y)
    with pytest.raises(csbench.InputError, match="complex"):
        csbench.decoder(name).decode(A, 1j * y)


def test_error_rates_count_every_nonzero():
    x, estimate = [1, 1, 0, 0, 0, 0], [1e-30, 0, 1e-30, 0, 0, 0]
    assert csbench.metric("false_positive_rate").score(x, estimate) == 1 / 4
    assert csbench.metric("false_negative_rate").score(x, estimate) == 1 / 2
    assert csbench.metric("false_positive_rate").score([1], [1]) == 0
