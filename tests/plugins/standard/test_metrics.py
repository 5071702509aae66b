import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csbench

ENTRY = st.sampled_from([0, 0, 0, 1, -1, 0.25, 7.5, 2j, 1 - 1j])
PAIRS = st.lists(st.tuples(ENTRY, ENTRY), max_size=20)


def score(name, x, estimate, **options):
    return csbench.metric(name, **options).score(x, estimate)


@given(PAIRS, ENTRY)
def test_metrics_agree_with_their_dense_definitions(pairs, first):
    x = np.array([1] + [pair[0] for pair in pairs])
    estimate = np.array([first] + [pair[1] for pair in pairs])
    true, found = set(np.flatnonzero(x)), set(np.flatnonzero(estimate))
    expected = {
        "success": np.abs(x - estimate).max() < 1e-4,
        "max_error": np.abs(x - estimate).max(),
        "relative_l1": np.abs(x - estimate).sum() / np.abs(x).sum(),
        "relative_l2": np.linalg.norm(x - estimate) / np.linalg.norm(x),
        "support_exact": true == found,
        "support_precision": len(true & found) / len(found) if found else 1,
        "support_recall": len(true & found) / len(true),
    }
    for name, value in expected.items():
        assert score(name, x, estimate) == pytest.approx(float(value)), name


def test_metrics_never_make_a_long_vector_dense():
    x = csbench.SparseVector(10**15, [3, 10**14], [3.0, 4.0])
    estimate = csbench.SparseVector(10**15, [3], [3.0])
    assert score("relative_l2", x, estimate) == pytest.approx(0.8)
    assert score("support_recall", x, estimate) == 0.5
    assert score("success", x, estimate) == 0


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_a_solvers_dust_is_not_support_but_a_tiny_true_entry_is(scale):
    x = scale * np.array([1.0, 0, 1e-6, 0, -2])
    assert score("support_exact", x, x + scale * 1e-9) == 1
    assert score("support_exact", x, x + scale * 1e-9, threshold=0) == 0
    without_tiny = np.where(np.abs(x) < scale * 1e-3, 0, x) + scale * 1e-9
    assert score("support_recall", x, without_tiny) == pytest.approx(2 / 3)


def test_noisy_estimates_can_be_judged_by_threshold_or_by_their_largest_entries():
    x, estimate = [1, 0, -1, 0], [0.9, 0.2, -0.6, 0.01]
    assert score("support_precision", x, estimate) == 0.5
    assert score("support_exact", x, estimate, threshold=0.5) == 1
    assert score("support_recall", x, estimate, threshold=0.7) == 0.5
    assert score("support_exact", x, estimate, top_k=True) == 1
    assert score("success", x, estimate, criterion="support") == 1
    assert score("success", x, [0.9, 0.7, -0.6, 0], criterion="support") == 0


def test_top_k_keeps_only_k_of_equal_entries():
    assert score("support_recall", [0, 0, 1, 1], [1, 1, 1, 1], top_k=True) == 0


def test_the_support_of_a_compressible_signal_is_its_k_largest_entries():
    x = csbench.signal("power-law").draw(100, 5)
    head = np.where(np.abs(x.to_dense()) > 5.5**-1.5, x.to_dense(), 0)
    assert score("support_exact", x, x) == 1
    assert score("support_exact", x, head) == 1


@pytest.mark.parametrize(
    ("criterion", "error"), [("max_error", 1), ("relative_l2", 1 / 5), ("relative_l1", 1 / 7)]
)
def test_success_turns_at_its_tolerance(criterion, error):
    for factor, expected in [(1.01, 1), (0.99, 0)]:
        options = {"criterion": criterion, "tolerance": factor * error}
        assert score("success", [3, 4, 0], [3, 4, 1], **options) == expected


def test_success_defaults_to_an_error_below_1e_4():
    assert score("success", [1, 0], [1, 0.99e-4]) == 1
    assert score("success", [1, 0], [1, 1.01e-4]) == 0


@pytest.mark.parametrize("peak", [1e-200, 1e-8, 0.05, 255, 1e7, 1e200])
def test_success_judges_a_small_or_large_signal_at_its_own_scale(peak):
    assert score("success", [peak, 0], [peak, 0.99e-4 * peak]) == 1
    assert score("success", [peak, 0], [peak, 1.01e-4 * peak]) == 0


@pytest.mark.parametrize("peak", [0.1, 3, 10])
def test_success_keeps_the_absolute_bound_near_unit_size(peak):
    assert score("success", [peak, 0], [peak, 0.99e-4]) == 1
    assert score("success", [peak, 0], [peak, 1.01e-4]) == 0


def test_a_chosen_tolerance_is_absolute_but_never_passes_an_estimate_of_zero():
    assert score("success", [255, 0], [255, 0.4], tolerance=0.5) == 1
    assert score("success", [255, 0], [255, 0.6], tolerance=0.5) == 0
    assert score("success", [1e-8, 0], [1e-8, 9e-11], tolerance=1e-10) == 1
    assert score("success", [1e-8, 0], [0, 0], tolerance=1e-3) == 0


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize(
    "name", ["relative_l2", "relative_l1", "support_exact", "support_precision", "support_recall"]
)
def test_no_other_metric_depends_on_the_scale(name, scale):
    x, estimate = np.array([1, 0, -2, 0.5, 0]), np.array([0.9, 1e-7, -2, 0, 0.1])
    assert score(name, scale * x, scale * estimate) == pytest.approx(score(name, x, estimate))


def test_a_diverged_estimate_does_not_overflow():
    assert score("relative_l2", [1, 0], [0, 1e200]) == pytest.approx(1e200)


def test_a_zero_signal_has_defined_scores():
    assert score("relative_l2", [0, 0], [0, 0]) == 0
    assert score("relative_l2", [0, 0], [0, 1]) == np.inf
    assert score("support_exact", [0, 0], [0, 0]) == 1
    assert score("support_precision", [0, 0], [0, 1]) == 0
