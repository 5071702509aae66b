import numpy as np
import pytest

import csbench
from csbench_bayesian._graded import Profile, best_profile
from tests.plugins.bayesian.problems import problem, successes

VAMP = csbench.decoder("vamp")


def test_it_is_partial_dct_with_columns_weakened_over_the_range():
    graded = csbench.design("graded", range_db=30).build(2000, 10, 40, 3).to_matrix()
    plain = csbench.design("partial-dct").build(2000, 10, 40, 3).to_matrix()
    strengths = np.linalg.norm(graded, axis=0) / np.linalg.norm(plain, axis=0)
    assert np.allclose(graded, plain * strengths)
    assert 20 * np.log10([strengths.min(), strengths.max()]) == pytest.approx([-30, 0], abs=0.2)


def test_the_profile_depends_on_the_range_and_the_amplitudes():
    assert best_profile(20_000, 20, 7.0, "discrete").flat_share >= 0.2
    assert best_profile(20_000, 100, 295.0, "discrete") == Profile()
    assert best_profile(20_000, 100, 220.0, "continuous").thinning >= 0.5


def test_it_recovers_a_ternary_signal_from_fewer_measurements_than_non_zeros():
    assert successes(VAMP, 4, "graded", "ternary", 20_000, 100, 65, range_db=295, told=True) == 4


def test_gaussian_amplitudes_need_half_of_what_equal_columns_do():
    # State evolution gives 338 for equal columns.
    options = {"range_db": 220, "amplitudes": "continuous"}
    assert successes(VAMP, 3, "graded", "gaussian", 20_000, 100, 160, **options) == 3


def test_under_noise_it_succeeds_where_equal_columns_fail():
    setting = (VAMP, 8, "graded", "ternary", 20_000, 20, 85)
    assert successes(*setting, snr_db=40, range_db=37, told=True) >= 7
    assert successes(*setting, snr_db=40, range_db=0, told=True) == 0


def test_the_local_search_rescues_signals_on_which_message_passing_stalls():
    setting = (40, "graded", "ternary", 2000, 20, 24)
    without = successes(csbench.decoder("vamp", search=0), *setting, range_db=100, told=True)
    assert successes(VAMP, *setting, range_db=100, told=True) >= without + 5


def test_its_array_decodes_as_it_does():
    A, y, x, prior = problem("graded", "ternary", 2000, 20, 50, range_db=200)
    assert np.array_equal(VAMP.decode(A.to_matrix(), y, prior).to_dense(), x)
    assert np.array_equal(VAMP.decode(A.to_operator(), y, prior).to_dense(), x)


def test_a_failure_among_the_weakest_columns_is_not_called_a_fit():
    A, y, x, prior = problem("graded", "ternary", 2000, 20, 60, range_db=250)
    x[np.argmin(np.where(x == 0, np.inf, A.strengths))] *= 0.5
    assert not VAMP.decode(A, y, prior).info["stalled"]
    assert VAMP.decode(A, A.measure(x), prior).info["stalled"]
