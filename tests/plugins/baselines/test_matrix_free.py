"""l1-fast, lasso and omp-fast on products alone."""

import tracemalloc

import numpy as np
import pytest
import pywt
from scipy.optimize import nnls

import csbench
from csbench_baselines._decoders.l1_solver import _methods
from tests.plugins.baselines.problems import as_operator, blur, dense, draw, error, problem

NAMES = ["l1-fast", "lasso", "omp-fast"]
L1, FAST = csbench.decoder("l1"), csbench.decoder("l1-fast")


@pytest.fixture
def on_products(monkeypatch):
    """A function that decodes an array as an operator that may not be materialised."""

    def decode(decoder, matrix, y, prior=None):
        with monkeypatch.context() as patch:
            patch.setenv("CSBENCH_MAX_ENTRIES", "0")
            return decoder.decode(as_operator(matrix), y, prior)

    return decode


def norm(estimate):
    return np.abs(estimate.values).sum()


@pytest.mark.parametrize("kind", ["ternary", "positive", "complex"])
@pytest.mark.parametrize("noise_std", [0.0, 0.02])
@pytest.mark.parametrize(("design", "m"), [("partial-dct", 20), ("gaussian", 50)])
def test_it_reaches_the_optimum_of_cvxpy(on_products, kind, noise_std, design, m):
    _, A, y = problem(design, 100, 7, m, 1, kind, noise_std)
    prior = csbench.Prior(noise_std=noise_std, nonnegative=kind == "positive")
    found = on_products(FAST, dense(A), y, prior)
    assert found.info["solver_status"] == "optimal"
    assert norm(found) == pytest.approx(norm(L1.decode(A, y, prior)), rel=1e-6)


@pytest.mark.parametrize("name", ["l1-fast", "lasso"])
@pytest.mark.parametrize("kind", ["ternary", "positive", "complex"])
@pytest.mark.parametrize("noise_std", [0.0, 0.02])
@pytest.mark.parametrize("design", ["partial-dct", "gaussian"])
def test_the_first_order_method_alone_gives_the_answer_of_the_array(
    on_products, monkeypatch, name, kind, noise_std, design
):
    monkeypatch.setattr(_methods, "_MOST_OPERATOR_ROWS", 0)
    x, A, _ = problem(design, 128, 4, 64, 2, kind)
    matrix = dense(A) * (np.geomspace(0.3, 3, 128) if design == "gaussian" else 1)
    y = matrix @ x.to_dense() + noise_std * np.random.default_rng(0).normal(size=64)
    prior = csbench.Prior(noise_std=noise_std, nonnegative=kind == "positive")
    decoder = csbench.decoder(name)
    found = on_products(decoder, matrix, y, prior)
    assert (found.info["path"], found.info["solver_status"]) == ("first-order", "optimal")
    assert error(decoder.decode(matrix, y, prior), found) < 1e-4


@pytest.mark.parametrize("name", NAMES)
def test_coherent_columns_give_the_answer_of_the_array(on_products, name):
    matrix = blur(60, 120, 3.0)
    y = matrix @ draw(120, 5, 0).to_dense() + 0.01 * np.random.default_rng(0).normal(size=60)
    decoder, prior = csbench.decoder(name), csbench.Prior(k=5, noise_std=0.01)
    assert error(decoder.decode(matrix, y, prior), on_products(decoder, matrix, y, prior)) < 1e-5


@pytest.mark.parametrize("most_rows", [0, 1500])
def test_what_nothing_explains_gives_the_best_fit(on_products, monkeypatch, most_rows):
    monkeypatch.setattr(_methods, "_MOST_OPERATOR_ROWS", most_rows)
    rng = np.random.default_rng(0)
    matrix, y = rng.normal(size=(40, 20)), rng.normal(size=40)
    found = on_products(FAST, matrix, y, csbench.Prior(nonnegative=True))
    assert found.info["solver_status"] == "infeasible"
    np.testing.assert_allclose(found.to_dense(), nnls(matrix, y)[0], atol=1e-5)


def test_blocks_in_the_haar_basis_has_the_norm_that_sparco_publishes(on_products):
    blocks = pywt.data.demo_signal("Blocks", 1024)

    def analyse(samples):
        return np.concatenate(pywt.wavedec(samples, "haar", "periodization", 5))

    synthesis = np.array([analyse(unit) for unit in np.eye(1024)])
    assert np.linalg.norm(blocks) == pytest.approx(78.8987, abs=5e-5)
    found = on_products(FAST, synthesis, blocks)
    assert (found.info["path"], found.info["solver_status"]) == ("first-order", "optimal")
    assert norm(found) == pytest.approx(450.607, abs=5e-4)


def test_blocks_as_a_sum_of_steps_has_the_norm_that_sparco_publishes(on_products):
    blocks = pywt.data.demo_signal("Blocks", 128)
    found = on_products(FAST, np.tri(128), blocks)
    assert np.linalg.norm(blocks) == pytest.approx(27.8076, abs=5e-5)
    assert found.info["solver_status"] == "optimal"
    assert norm(found) == pytest.approx(41.0, abs=5e-4)


@pytest.mark.parametrize("name", NAMES)
def test_a_large_operator_is_decoded_exactly_in_the_memory_of_some_vectors(name):
    n, decoder = 2**15, csbench.decoder(name)
    x, A, y = problem("partial-dct", n, 100, n // 4)
    decoder.decode(*problem("partial-dct", n, 1, n // 4)[1:])  # imports
    tracemalloc.start()
    try:
        assert not decoder.needs_entries(A)
        found = decoder.decode(A, y, csbench.Prior(k=100))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(found.indices, x.indices)
    assert error(x, found) < 1e-10
    assert peak < 40 * 8 * n


@pytest.mark.parametrize("name", NAMES)
def test_a_small_operator_is_materialised_as_part_of_building(name):
    A = csbench.design("partial-dct").build(256, 4, 64)
    assert csbench.decoder(name).needs_entries(A)
    assert not csbench.decoder("iht").needs_entries(A)


def test_a_run_decodes_an_operator_that_is_past_the_limit_on_entries():
    methods = [{"label": name, "design": "partial-dct", "decoder": name} for name in NAMES]
    suite = {"grid": {"n": 2**16, "k": 10, "m": 2**13}, "trials": 1, "method": methods}
    assert csbench.run(suite, jobs=1)["success"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("name", ["lasso", "omp-fast"])
def test_an_operator_of_millions_of_entries_is_scaled_like_its_array(name, monkeypatch):
    _, A, y = problem("partial-dct", 4096, 20, 520, noise_std=0.05)
    decoder, prior = csbench.decoder(name), csbench.Prior(k=40, noise_std=0.05)
    expected = decoder.decode(dense(A), y, prior)
    monkeypatch.setenv("CSBENCH_MAX_ENTRIES", "0")
    assert (
        error(expected, decoder.decode(problem("partial-dct", 4096, 20, 520)[1], y, prior)) < 1e-6
    )
