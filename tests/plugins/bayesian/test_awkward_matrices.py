"""The decoders of the Bayesian and the reweighted plugins, on what users bring."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import csbench

every_decoder = pytest.mark.parametrize("name", ["vamp", "sbl", "irls", "reweighted-l1"])


def normal(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def forms(A):
    operator = LinearOperator(A.shape, A.dot, A.conj().T.dot, dtype=A.dtype)
    return A, sparse.csc_array(A), operator


@every_decoder
@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    is_complex=st.booleans(),
    rows=st.sampled_from([40, 80, 110]),
    scale=st.sampled_from([1e-100, 1.0, 1e100]),
)
def test_every_form_of_an_untidy_matrix_gives_the_signal(name, seed, is_complex, rows, scale):
    rng = np.random.default_rng(seed)
    A = normal(rng, (rows, 80), is_complex) * 10 ** rng.uniform(-1, 1, 80)
    A = np.vstack([A, A[:5], np.zeros((2, 80))])
    A[:, -1] = 0
    x = np.zeros(80, A.dtype)
    x[rng.choice(79, 4, replace=False)] = scale * np.sign(normal(rng, 4, is_complex))
    for form in forms(A):
        estimate = csbench.decoder(name).decode(form, A @ x)
        assert np.abs(estimate.to_dense() - x).max() < 1e-6 * scale
        assert not estimate.info.get("stalled")


@every_decoder
@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(st.integers(1, 12), st.integers(1, 12)),
    noise_std=st.sampled_from([0.0, 0.1, 100.0]),
    repeated=st.booleans(),
)
def test_its_own_answer_is_no_worse_than_zero_and_a_bad_fit_is_flagged(
    name, seed, shape, noise_std, repeated
):
    rng = np.random.default_rng(seed)
    A, y = rng.standard_normal(shape), rng.standard_normal(shape[0])
    if repeated:
        A[-1], A[:, -1] = A[0], A[:, 0]
    prior = csbench.Prior(noise_std=noise_std)
    estimate = csbench.decoder(name).solve(csbench.ExplicitMatrix(A), y, prior)
    misfit = np.linalg.norm(y - A @ estimate.to_dense())
    assert misfit <= np.linalg.norm(y) * (1 + 1e-9)
    if misfit > 3 * noise_std * np.sqrt(y.size) + 1e-6:
        assert estimate.info.get("stalled") or estimate.info["solver_status"] != "optimal"


@every_decoder
def test_nothing_measured_gives_zero(name):
    decoder = csbench.decoder(name)
    assert not decoder.decode(np.ones((3, 5)), np.zeros(3)).indices.size
    assert not decoder.decode(np.zeros((3, 5)), np.ones(3)).indices.size


@every_decoder
def test_single_precision_data_give_a_sparse_answer(name):
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((60, 200)), np.zeros(200)
    x[[3, 50, 120]] = 1.5, -0.7, 2.2
    estimate = csbench.decoder(name).decode(A.astype(np.float32), (A @ x).astype(np.float32))
    assert estimate.indices.tolist() == [3, 50, 120]
    assert not estimate.info.get("stalled")


@every_decoder
def test_an_overdetermined_system_is_solved_even_if_the_signal_is_dense(name):
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((90, 30)), rng.standard_normal(30)
    assert csbench.decoder(name).decode(A, A @ x).to_dense() == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("name", ["vamp", "sbl", "irls"])
def test_an_operator_with_orthogonal_rows_is_only_applied(name):
    x = csbench.signal("gaussian").draw(1000, 10, 0)
    A = csbench.ExplicitMatrix(csbench.design("partial-dct").build(1000, 10, 100).to_operator())
    A.write_out = None
    assert csbench.decoder(name).decode(A, A @ x).to_dense() == pytest.approx(x.to_dense())
