import numpy as np
import pytest

import csbench
from tests.plugins.sparse_graph.problems import exact, pose, same_support, trials


@pytest.mark.parametrize(
    ("name", "count"),
    [("graph-random", 40), ("graph-fourier-noisy", 200), ("graph-binary-noisy", 200)],
)
def test_the_2015_designs_recover_at_20_db_with_their_own_sizing(name, count):
    assert csbench.design(name).build(10**5, 50).real_measurements <= 0.3 * 10**5
    assert sum(exact(*t) for t in trials(count, name, 10**5, 50, snr_db=20)) >= 0.95 * count


@pytest.mark.parametrize("ensemble", ["gaussian", "dft"])
def test_the_other_random_ensembles_recover(ensemble):
    results = trials(10, "graph-random", 2000, 20, snr_db=20, ensemble=ensemble, bins_per_k=3)
    assert sum(exact(*t) for t in results) >= 9


@pytest.mark.parametrize("n", [4095, 4096, 4097, 6000])
def test_unwrapping_works_for_even_n_too(n):
    results = trials(20, "graph-fourier-noisy", n, 20, snr_db=15, bins_per_k=3)
    assert sum(exact(*t) for t in results) >= 19


def test_a_complex_alphabet_is_recovered_under_noise():
    signal = csbench.signal("constellation", alphabet=[1, [0, 1], -1, [0, -1]])
    results = trials(20, "graph-fourier-noisy", 10**5, 50, snr_db=20, signal=signal)
    assert sum(exact(*t) for t in results) >= 18


def test_chen_and_guo_recover_arbitrary_amplitudes_at_ten_billion():
    results = list(trials(100, "graph-ldpc", 10**10, 100, signal="uniform", noise_std=0.1))
    errors = [abs(x.values - e.values) for x, e in results if same_support(x, e)]
    assert len(errors) >= 95
    # Equation 9: a value fitted to 170 rows has this error, and peeling adds little to it.
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(0.1 / 170**0.5, rel=0.1)


@pytest.mark.parametrize("code", ["ldpc", "concatenated"])
def test_truncated_peeling_finds_nearly_all_and_nothing_false(code):
    settings = {"signal": "uniform", "snr_db": 30, "code": code}
    results = trials(100, "graph-continuous", 10**6, 100, "truncated-peeling", **settings)
    true, found = np.array(
        [(np.isin(e.indices, x.indices).sum(), e.indices.size) for x, e in results]
    ).T
    assert np.mean((true >= 95) & (true == found)) >= 0.95


def test_repeats_win_back_what_truncation_loses():
    decoder = csbench.decoder("truncated-peeling", max_peeled=2)
    settings = {"signal": "uniform", "snr_db": 30}
    once, often = (
        sum(
            same_support(*t)
            for t in trials(30, "graph-continuous", 10**6, 100, decoder, repeats=r, **settings)
        )
        for r in (1, 5)
    )
    assert once <= 3
    assert often >= 28


@pytest.mark.parametrize(
    ("name", "snr_db"), [("graph-fourier", 90), ("graph-real", 110), ("graph-binary", 30)]
)
def test_noiseless_designs_allow_for_slight_noise(name, snr_db):
    results = trials(20, name, 20_000, 50, snr_db=snr_db, bins_per_k=2.5)
    assert sum(same_support(*t) for t in results) >= 19


def test_soft_peeling_recovers_3_db_below_where_peeling_fails():
    hard, soft = (
        sum(exact(*t) for t in trials(50, "graph-binary-noisy", 10**5, 50, name, snr_db=snr_db))
        for name, snr_db in (("peeling", 6.5), ("peeling-soft", 3.5))
    )
    assert hard < 35
    assert soft >= 45


def test_soft_peeling_gives_the_least_squares_values_of_its_support():
    x, A, y, prior = pose("graph-ldpc", 2000, 20, 0, signal="uniform", noise_std=0.5)
    estimate = csbench.decoder("peeling-soft").decode(A, y, prior)
    assert same_support(x, estimate)
    best = np.linalg.lstsq(A.to_matrix()[:, x.indices].toarray(), y)[0]
    np.testing.assert_allclose(estimate.values, best, atol=1e-4)


@pytest.mark.parametrize("name", ["graph-binary-noisy", "graph-continuous"])
def test_sums_of_bins_get_past_a_graph_that_does_not_peel(name):
    settings = {"signal": "gaussian", "bins_per_k": 1.0}
    assert not any(exact(*t) for t in trials(10, name, 20_000, 100, **settings))
    assert sum(exact(*t) for t in trials(10, name, 20_000, 100, "peeling-soft", **settings)) >= 9


@pytest.mark.parametrize("decoder", ["peeling", "peeling-soft"])
def test_rows_of_signs_carry_a_complex_alphabet(decoder):
    signal = csbench.signal("constellation", alphabet=[1, [0, 1], -1, [0, -1]])
    results = trials(20, "graph-ldpc", 10**5, 50, decoder, snr_db=20, signal=signal)
    assert sum(exact(*t) for t in results) >= 19


def test_quantising_does_not_stall_continuous_peeling():
    """A lone coefficient is rounded alike in every row, so its error does not average out."""
    for seed in range(20):
        x, A, y, _ = pose("graph-continuous", 20_000, 50, seed, bins_per_k=3)
        step = abs(y).max() / 127
        prior = csbench.Prior(noise_std=step / 12**0.5, min_amplitude=1)
        estimate = csbench.decoder("peeling").decode(A, step * np.round(y / step), prior)
        assert same_support(x, estimate)


@pytest.mark.parametrize(
    ("name", "decoder", "signal", "snr_db", "m"),
    [
        ("graph-binary", "peeling", "ternary", 20, 460),
        ("graph-fourier", "peeling", "ternary", 80, 160),
        ("graph-continuous", "truncated-peeling", "uniform", 30, 1600),
    ],
)
def test_not_stalled_means_that_the_residual_fits_the_noise(name, decoder, signal, snr_db, m):
    right = false_alarms = 0
    for seed in range(200):
        x, A, y, prior = pose(name, 20_000, 20, seed, m=m, signal=signal, snr_db=snr_db)
        estimate = csbench.decoder(decoder).solve(A, y, prior)
        if not estimate.info["stalled"]:
            # Pure noise on 160 numbers passes 1.4 times its mean energy once in 1,600 times.
            assert np.mean(abs(y - A.measure(estimate)) ** 2) < 1.4 * prior.noise_std**2
            assert same_support(x, estimate)
        right += same_support(x, estimate)
        false_alarms += same_support(x, estimate) and estimate.info["stalled"]
    assert right >= 80
    assert false_alarms <= 0.15 * right


def test_a_quantisers_worst_case_is_not_a_stall():
    x, A, y, _ = pose("graph-ldpc", 20_000, 50, 0)
    step = 1 / 10.49  # a lone coefficient is off by nearly half a step in every row
    prior = csbench.Prior(noise_std=step / 12**0.5, alphabet=(-1, 1))
    estimate = csbench.decoder("peeling").solve(A, step * np.round(y / step), prior)
    assert exact(x, estimate)
    assert not estimate.info["stalled"]


def test_the_papers_normal_weights_hide_coefficients_under_noise_only():
    settings = {"weights": "normal", "bins_per_k": 3}
    assert all(exact(*t) for t in trials(5, "graph-fourier-noisy", 99_999, 200, **settings))
    noisy = trials(5, "graph-fourier-noisy", 99_999, 200, snr_db=20, **settings)
    assert not any(same_support(*t) for t in noisy)
