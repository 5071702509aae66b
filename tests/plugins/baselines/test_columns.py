import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from csbench_baselines._linalg.columns import DenseColumns, SparseColumns, compressed
from csbench_baselines._linalg.least_squares import least_squares


def _sparse(matrix):
    return SparseColumns(*compressed(sparse.csc_array(matrix)), len(matrix))


@pytest.mark.parametrize("wrap", [DenseColumns, _sparse])
@pytest.mark.parametrize("dtype", [float, complex])
@given(m=st.integers(1, 9), n=st.sampled_from([1, 2, 7, 300]), seed=st.integers(0, 999))
def test_every_product_agrees_with_numpy(wrap, dtype, m, n, seed):
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return rng.normal(size=shape) + (1j * rng.normal(size=shape) if dtype is complex else 0)

    A = numbers(m, n) * (rng.random((m, n)) < 0.5)
    x, r, weights, chosen = numbers(n), numbers(m), rng.random(n), rng.integers(n, size=n)
    columns, outer = wrap(A), np.zeros((m, m), dtype, order="F")
    columns.add_outer(weights, outer)
    pairs = [
        (columns.combine(x), A @ x),
        (columns.correlate(r), A.conj().T @ r),
        (columns.norms(), np.linalg.norm(A, axis=0)),
        (columns.take(chosen, weights).combine(x), A[:, chosen] @ (weights * x)),
        (np.tril(columns.gram()), np.tril(A.conj().T @ A)),
        (np.tril(outer), np.tril((A * weights) @ A.conj().T)),
    ]
    if dtype is complex:
        pairs.append((columns.split_rows().combine(weights), (A @ weights).view(float)))
    for found, expected in pairs:
        assert_allclose(found, expected, atol=1e-11)


def test_least_squares_copes_with_repeated_and_empty_columns():
    rng = np.random.default_rng(0)
    A, y = rng.normal(size=(12, 6)), rng.normal(size=12)
    A[:, 1], A[:, 4] = A[:, 0], 0
    x, residual = least_squares(DenseColumns(A), y)
    assert_allclose(residual, y - A @ np.linalg.lstsq(A, y)[0], atol=1e-10)
    assert x[4] == 0
