import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import csbench
from csbench._api.request import Request
from csbench._suite.limit import through_noise
from tests.host.helpers import run

SUPPORT = {"criterion": "support"}


def suite(signal="ternary", success=None, decoder="omp-fast", **grid):
    return {
        "signal": signal,
        "metrics": [{"name": "success", **(success or {})}],
        "grid": {"n": 20000, "k": 20, "m": 10, **grid},
        "method": [{"design": "partial-dct", "decoder": decoder}],
    }


def limit(*arguments, **options):
    (cell,) = Request(suite(*arguments, **options)).prepare().suite.cells
    return cell.m_limit


def places(n, k):
    return math.log2(math.comb(n, k))


@given(st.integers(1, 2**62), st.integers(1, 300))
def test_the_bits_of_the_places_are_those_of_the_binomial_coefficient(n, k):
    k = min(k, n)
    stated, signs = csbench.signal("ternary").information(n, k)
    assert stated == pytest.approx(places(n, k), abs=1e-6)
    assert signs == k


@pytest.mark.parametrize("k", [20, 100])
@pytest.mark.parametrize("snr_db", [10, 20, 40, 60])
def test_the_limit_is_a_few_bits_below_entropy_over_capacity(k, snr_db):
    capacity = math.log2(1 + 10 ** (snr_db / 10)) / 2
    exact, support = (limit(success=given, k=k, snr_db=snr_db) for given in ({}, SUPPORT))
    assert 4 < places(20000, k) + k - exact * capacity < 7
    assert (exact - support) * capacity == pytest.approx(k, abs=0.1)


@pytest.mark.parametrize("snr_db", [-5, 0, 10, 30, 60])
@pytest.mark.parametrize("m", [2, 5, 30, 90])
def test_the_limit_is_never_above_the_exact_bound_from_packing_cones(m, snr_db):
    # In m + 1 dimensions, the cone that holds y half of the time, and its share of the sphere.
    cotangent = stats.nct.median(m, math.sqrt(m * 10 ** (snr_db / 10))) / math.sqrt(m)
    bits = -math.log2(special.betainc(m / 2, 0.5, 1 / (1 + cotangent**2)) / 2)
    capacity = math.log2(1 + 10 ** (snr_db / 10)) / 2
    assert m - 3 / capacity < through_noise(bits, snr_db) <= m


def test_without_noise_an_alphabet_is_limited_by_the_float_and_amplitudes_by_their_number():
    assert limit(k=100) == pytest.approx((places(20000, 100) + 99) / 64)
    assert limit("gaussian", k=100) == 101
    assert limit("gaussian", n=20, k=20) == 20
    assert limit({"name": "uniform", "low": 1, "high": 1.00001}, k=100) < 16


def test_noise_and_bits_together_give_the_larger_limit():
    assert limit(bits=2, snr_db=60) == limit(bits=2) > limit(snr_db=60)
    assert limit(bits=12, snr_db=10) == limit(snr_db=10) > limit(bits=12)


@pytest.mark.parametrize(
    "case",
    [
        {"noise_std": 0.1},
        {"decoder": "oracle"},
        {"success": {"criterion": "relative_l2", "tolerance": 0.5}},
        {"success": {"tolerance": 0.9}},
        {"signal": "gaussian", "success": {"tolerance": 0.1}},
        {"signal": "power-law"},
    ],
)
def test_there_is_no_limit_where_none_can_be_derived(case):
    assert limit(**case) is None


def test_a_metric_of_the_user_s_own_named_success_has_no_limit():
    class Lenient(type(csbench.metric("success"))):
        def compute(self, x, estimate):
            return 1.0

    (cell,) = Request({**suite(), "metrics": [Lenient]}).prepare().suite.cells
    assert cell.m_limit is None


@pytest.mark.parametrize(
    "own", ["notes", property(lambda _: 3), lambda _: 3, lambda self, n, k: "text"]
)
def test_a_signal_may_use_the_name_information_for_something_else(own):
    class Mine(csbench.Signal):
        name = "mine"

        def sample(self, n, k, rng):
            return csbench.SparseVector(n, [0], [1])

    Mine.information = own
    assert limit(Mine) is None


def test_a_decoder_that_reads_the_quantiser_s_range_does_not_beat_the_limit():
    def nearest_column(A, y):
        distances = abs(A - y[:, None]).max(axis=0)
        return 1.0 * (distances == distances.min())

    method = {"design": "gaussian", "decoder": nearest_column}
    trials = run({**suite("binary", n=500, k=1, m=1, bits=2), "method": [method], "trials": 3})
    assert trials["success"].all()
    assert (trials["m_limit"] == 1).all()
