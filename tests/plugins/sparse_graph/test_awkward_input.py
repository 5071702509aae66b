import numpy as np
import pytest

import csbench
from tests.plugins.sparse_graph.problems import DESIGNS, exact, pose

PEELING = csbench.decoder("peeling")
METHODS = [
    *((name, {}, PEELING) for name in DESIGNS),
    ("graph-binary", {}, csbench.decoder("peeling", pairs=True)),
    ("graph-real", {"rows": 2}, csbench.decoder("peeling", pairs=True)),
    ("graph-continuous", {"repeats": 2}, csbench.decoder("truncated-peeling")),
    ("graph-ldpc", {}, csbench.decoder("peeling-soft")),
]
every_method = pytest.mark.parametrize(("name", "options", "decoder"), METHODS)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@every_method
def test_zero_measurements_give_zero(name, options, decoder):
    _, A, y, prior = pose(name, 500, 10, 0, **options)
    estimate = decoder.decode(A, 0 * y, prior)
    assert not estimate.indices.size
    assert not estimate.info["stalled"]


@every_method
def test_pure_noise_gives_nothing(name, options, decoder):
    x, A, y, prior = pose(name, 500, 10, 0, noise_std=0.01, **options)
    assert not decoder.decode(A, y - A.measure(x), prior).indices.size


@every_method
def test_unannounced_noise_stalls_and_leaves_y_alone(name, options, decoder):
    _, A, y, _ = pose(name, 500, 10, 0, noise_std=0.01, **options)
    before = y.copy()
    assert decoder.decode(A, y).info["stalled"]
    assert np.array_equal(y, before)


def test_the_estimate_says_when_the_noise_level_is_missing():
    _, A, y, _ = pose("graph-ldpc", 500, 10, 0, noise_std=0.01)
    assert "noise_std" in PEELING.decode(A, y).info["advice"]


@every_method
@pytest.mark.parametrize("n", [1, 2, 3, 64])
def test_one_coefficient_decodes_at_the_smallest_sizes(name, options, decoder, n):
    for seed in range(5):
        x, A, y, prior = pose(name, n, 1, seed, **options)
        assert exact(x, decoder.decode(A, y, prior))


@every_method
def test_a_signal_with_no_zeros_decodes(name, options, decoder):
    x, A, y, prior = pose(name, 40, 40, 0, bins_per_k=4, **options)
    assert exact(x, decoder.decode(A, y, prior))


@every_method
@pytest.mark.parametrize("told", [0.0, 1e-3, 0.3, 1e300])
def test_coarse_overloaded_or_compressible_input_gives_an_estimate(name, options, decoder, told):
    prior = csbench.Prior(noise_std=told, alphabet=(-1, 1))
    for signal, bins_per_k in [("ternary", 0.1), ("ternary", 2), ("power-law", 2)]:
        _, A, y, _ = pose(name, 300, 20, 0, signal=signal, bins_per_k=bins_per_k, **options)
        for measurements in (y, np.round(y), np.sign(y.real), np.ones(y.size)):
            assert decoder.decode(A, measurements, prior).indices.size <= A.rows


@pytest.mark.parametrize("name", ["graph-random", "graph-fourier-noisy", "graph-binary-noisy"])
def test_a_missing_alphabet_is_named(name):
    _, A, y, prior = pose(name, 500, 10, 0, signal="gaussian", snr_db=30)
    assert "alphabet" in PEELING.refusal(csbench.design(name), prior)
    with pytest.raises(csbench.InputError, match="needs to be told the alphabet"):
        PEELING.decode(A, y, prior)


@pytest.mark.parametrize(
    ("name", "options", "decoder", "reason"),
    [
        ("graph-fourier", {}, csbench.decoder("peeling", pairs=True), "only on graph-binary"),
        ("graph-real", {}, csbench.decoder("peeling", pairs=True), "rows = 2"),
        ("graph-binary", {}, csbench.decoder("peeling-soft"), "ldpc-coded"),
        ("graph-ldpc", {"code": "concatenated"}, csbench.decoder("peeling-soft"), "ldpc-coded"),
    ],
)
def test_a_pair_that_cannot_work_is_refused(name, options, decoder, reason):
    A = csbench.design(name, **options).build(500, 10)
    with pytest.raises(csbench.InputError, match=reason):
        decoder.decode(A, np.zeros(A.rows))


def test_graph_real_refuses_complex_signals():
    design = csbench.design("graph-real")
    assert "complex" in PEELING.refusal(design, csbench.Prior(alphabet=(1, 1j)))
    A = design.build(500, 10, field="complex")
    with pytest.raises(csbench.InputError, match="complex signals"):
        PEELING.decode(A, np.zeros(A.rows))


def test_peeling_refuses_a_matrix_of_another_family():
    with pytest.raises(csbench.InputError, match="needs a sparse-graph matrix"):
        PEELING.decode(np.eye(4), np.ones(4))


@pytest.mark.filterwarnings("ignore:.*contradicts the prior")
def test_fields_that_a_design_does_not_declare_are_not_read():
    assert PEELING.uses_on(csbench.design("graph-fourier")) == ("noise_std",)
    x, A, y, _ = pose("graph-fourier", 500, 10, 0, bins_per_k=4)
    assert exact(x, PEELING.decode(A, y, csbench.Prior(k=1, alphabet=(7,), min_amplitude=7)))


def test_only_the_random_design_is_labelled_near_linear():
    caveats = {name: PEELING.caveat(csbench.design(name), csbench.Prior()) for name in DESIGNS}
    assert "near-linear" in caveats.pop("graph-random")
    assert not any(caveats.values())
