"""Users' operators give the answer of their matrix, or a refusal that names the cause."""

import numpy as np
import pylops
import pytest
from scipy.sparse.linalg import LinearOperator

import csbench
from csbench import ExplicitMatrix, InputError, Prior

N, K = 128, 4
RNG = np.random.default_rng(0)
REAL = RNG.normal(size=(50, N))
COMPLEX = REAL + 1j * RNG.normal(size=REAL.shape)
BINS = np.sort(RNG.choice(np.arange(1, N // 2), 25, replace=False))
X = csbench.SparseVector(N, [3, 40, 77, 120], [1.5, -2.0, 1.1, 1.9]).to_dense()

decoders = pytest.mark.parametrize("name", ["l1-fast", "omp-fast", "htp", "amp"])


def error(name, A, y, x=X):
    estimate = csbench.decoder(name).decode(A, y, Prior(k=np.count_nonzero(x)))
    assert estimate.indices.tolist() == np.flatnonzero(x).tolist()
    assert not estimate.info.get("stalled")
    return np.linalg.norm(estimate.to_dense() - x) / np.linalg.norm(x)


def spread(values, length):
    full = np.zeros(length, complex)
    full[BINS] = values
    return full


def working_in_place(matrix):
    buffers = {size: np.empty(size) for size in matrix.shape}

    def product(entries, vector):
        result = np.dot(entries, vector, out=buffers[len(entries)])
        vector[:] = 0
        return result

    forward, adjoint = (lambda x: product(matrix, x)), (lambda u: product(matrix.T, u))
    return LinearOperator(matrix.shape, forward, adjoint, dtype=float)


def single(vector):
    return vector.astype(np.float32)


AWKWARD = {
    "drops imaginary parts": LinearOperator(
        COMPLEX.shape,
        lambda x: COMPLEX @ x.real,
        lambda u: (COMPLEX.conj().T @ u).real,
        dtype=complex,
    ),
    "has a real adjoint": LinearOperator(
        COMPLEX.shape, COMPLEX.dot, lambda u: (COMPLEX.conj().T @ u).real, dtype=complex
    ),
    "raises on complex input": LinearOperator(
        (BINS.size, N),
        lambda x: np.fft.rfft(x)[BINS],
        lambda u: np.fft.irfft(spread(u, N // 2 + 1)) * N / 2,
        dtype=complex,
    ),
    "is complex but says real": LinearOperator(
        COMPLEX.shape, COMPLEX.dot, COMPLEX.conj().T.dot, dtype=float
    ),
    "has no adjoint": LinearOperator(REAL.shape, REAL.dot, dtype=float),
    "works in place": working_in_place(REAL),
    "works in single precision": LinearOperator(
        REAL.shape,
        lambda x: single(REAL) @ single(x),
        lambda u: single(REAL).T @ single(u),
        dtype=np.float32,
    ),
    "is a real FFT of PyLops": pylops.Restriction(N // 2 + 1, BINS, dtype=complex)
    @ pylops.signalprocessing.FFT(N, real=True),
}


@decoders
@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.filterwarnings("error")
def test_an_awkward_operator_gives_the_signal(name, kind):
    operator = AWKWARD[kind]
    assert error(name, operator, np.array(operator @ X.copy())) < 1e-6


@decoders
def test_the_adjoint_of_a_real_fft_gives_a_complex_spectrum(name):
    kept = np.sort(np.random.default_rng(1).choice(256, 100, replace=False))
    operator = pylops.Restriction(256, kept) @ pylops.signalprocessing.FFT(256, real=True).H
    x = csbench.SparseVector(129, [5, 31, 90], [1 + 2j, -1j, 2 - 1j]).to_dense()
    np.testing.assert_allclose(ExplicitMatrix(operator) @ x, operator @ x, atol=1e-12)
    assert error(name, operator, operator @ x, x) < 1e-6


@pytest.mark.parametrize("name", ["l1-fast", "omp-fast", "htp"])
@pytest.mark.parametrize("matrix", [REAL, COMPLEX], ids=["real", "complex"])
def test_an_operator_that_conjugates_gives_the_signal_and_not_its_conjugate(name, matrix):
    forward, adjoint = (lambda x: matrix @ x.conj()), (lambda u: matrix.T @ u.conj())
    operator, x = LinearOperator(matrix.shape, forward, adjoint, dtype=complex), X * (1 + 2j)
    assert error(name, operator, operator @ x, x) < 1e-6


def test_an_operator_on_images_takes_and_gives_images():
    operator = pylops.Restriction((8, 16), np.arange(0, 16, 2)) @ pylops.MatrixMult(
        np.linalg.qr(REAL.T @ REAL + np.eye(N))[0]
    )
    operator.dims, operator.dimsd = (8, 16), (8, 8)
    y = operator @ X.reshape(8, 16)
    assert y.shape == (8, 8)
    np.testing.assert_allclose(ExplicitMatrix(operator) @ X.reshape(8, 16), y.ravel())
    assert error("omp-fast", operator, y) < 1e-9


def with_one_column_lost(u):
    return REAL.T @ u * (np.arange(N) != 7)


@decoders
@pytest.mark.parametrize(
    ("matrix", "forward", "adjoint", "reason"),
    [
        (REAL, REAL.dot, lambda u: REAL.T @ u / 128, "adjoint.*Multiplying it by 128 "),
        (REAL, REAL.dot, np.linalg.pinv(REAL).dot, "adjoint.*not the inverse"),
        (REAL, REAL.dot, with_one_column_lost, "adjoint.*dot test"),
        (COMPLEX, COMPLEX.dot, COMPLEX.T.dot, "adjoint.*conjugate transpose"),
        (REAL, REAL.dot, lambda u: np.full(N, np.nan), "adjoint"),
        (REAL, lambda x: np.abs(REAL @ x), REAL.T.dot, "not linear"),
        (REAL, lambda x: REAL @ x + 0.1, REAL.T.dot, "not linear"),
        (REAL, lambda x: np.clip(REAL @ x, -500, 500), REAL.T.dot, "not linear"),
        (REAL, lambda x: REAL @ x + RNG.normal(size=50), REAL.T.dot, "not linear"),
        (REAL, lambda x: (REAL @ x)[1:], REAL.T.dot, "failed on a vector of length 128"),
        (REAL, lambda x: REAL @ x * np.inf, REAL.T.dot, "NaN or infinity"),
    ],
)
def test_a_false_operator_is_refused_by_name(name, matrix, forward, adjoint, reason):
    operator = LinearOperator(matrix.shape, forward, adjoint, dtype=matrix.dtype)
    with pytest.raises(InputError, match=reason):
        csbench.decoder(name).decode(operator, matrix @ X, Prior(k=K))


def test_a_missing_adjoint_is_named_when_the_entries_are_too_many(monkeypatch):
    monkeypatch.setenv("CSBENCH_MAX_ENTRIES", "100")
    with pytest.raises(InputError, match="no working adjoint"):
        csbench.decoder("htp").decode(AWKWARD["has no adjoint"], REAL @ X, Prior(k=K))


class Computed(csbench.Matrix):
    def __init__(self, adjoint):
        self.shape = "of my own"
        super().__init__(N, 50)
        self.adjoint = adjoint

    def apply(self, x):
        return REAL @ x.to_dense()

    def write_out(self):
        raise AssertionError("it was written out")

    def to_operator(self):
        return LinearOperator(REAL.shape, REAL.dot, self.adjoint, dtype=float)


def test_a_subclass_keeps_its_shape_and_has_its_adjoint_tested():
    A = Computed(REAL.T.dot)
    assert A.shape == "of my own"
    assert error("htp", A, A @ X) < 1e-9
    with pytest.raises(InputError, match="dot test"):
        error("htp", Computed(with_one_column_lost), A @ X)


@pytest.mark.parametrize("matrix", [REAL, COMPLEX], ids=["real", "complex"])
@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("is_stored", [True, False])
def test_the_operator_system_is_the_matrix_over_the_signals_field(matrix, field, is_stored):
    given = LinearOperator(matrix.shape, matrix.dot, matrix.conj().T.dot, dtype=matrix.dtype)
    A = ExplicitMatrix(matrix if is_stored else given)
    A.field = field
    operator, b = A.operator_system(A @ X)
    is_split = field == "real" and matrix is COMPLEX
    expected = np.vstack([matrix.real, matrix.imag]) if is_split else matrix
    assert operator.dtype == b.dtype == (float if field == "real" else complex)
    assert (operator.entries is not None, operator.row_norm) == (is_stored, None)
    np.testing.assert_allclose(operator @ X.astype(b.dtype), b)
    np.testing.assert_allclose(operator.rmatvec(b), expected.conj().T @ b)
    np.testing.assert_allclose(operator.column_norms(), np.linalg.norm(expected, axis=0))


@pytest.mark.parametrize("spread_db", [0, 40])
def test_a_large_operator_with_unequal_columns_is_not_written_out(spread_db, monkeypatch):
    monkeypatch.setenv("CSBENCH_MAX_ENTRIES", "0")
    rng = np.random.default_rng(0)
    gains = 10 ** (spread_db / 20 * rng.random(4096))
    rows = pylops.Restriction(4096, rng.choice(4096, 600, replace=False))
    operator = rows @ pylops.signalprocessing.DCT(4096) @ pylops.Diagonal(gains)
    x = csbench.signal("ternary").draw(4096, 30).to_dense() / gains
    assert error("htp", operator, operator @ x, x) < 1e-8
    assert error("amp", operator, operator @ x, x) < 1e-8
