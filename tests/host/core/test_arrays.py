"""What an array carries besides its numbers is used or refused, and a wrong type is named."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import csbench
from csbench import ExplicitMatrix, InputError, OraclePrior, Prior, SparseVector

RNG = np.random.default_rng(0)
A = RNG.integers(-9, 10, (40, 60))
X = SparseVector(60, [4, 17, 33], [2, -3, 1]).to_dense()
Y = A @ X
NAMES = [f"sensor {row}" for row in range(40)]
SHUFFLE = RNG.permutation(40)
OMP = csbench.decoder("omp-fast")

pytestmark = pytest.mark.filterwarnings("ignore:the matrix subclass")


def assert_recovers(matrix, y):
    np.testing.assert_allclose(OMP.decode(matrix, y).to_dense(), X, atol=1e-9)


FORMS = {
    "list": lambda array: array.tolist(),
    "int16": lambda array: array.astype(np.int16),
    "big-endian": lambda array: array.astype(">f8"),
    "objects": lambda array: np.vectorize(Fraction)(array.astype(object)),
    "matrix": np.matrix,
    "nothing masked": np.ma.array,
    "DataFrame": pd.DataFrame,
    "nullable": lambda array: pd.DataFrame(array).astype("Int64"),
    "sparse": lambda array: sparse.coo_array(np.atleast_2d(array)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_array_is_taken(form):
    convert = FORMS[form]
    for y in (Y, Y[:, np.newaxis], Y[np.newaxis]):
        assert_recovers(convert(A), convert(y))
    np.testing.assert_allclose(ExplicitMatrix(convert(A)).measure(convert(X)), Y)
    assert csbench.metric("success").score(convert(X), X[:, np.newaxis]) == 1


def test_a_boolean_matrix_counts_and_is_binary():
    tests = np.random.default_rng(1).random((200, 30)) < 0.05
    x = np.arange(30) == 7
    assert csbench.decoder("count-min").decode(tests, tests @ x) == SparseVector.from_dense(x)


def test_the_product_follows_numpy():
    matrix = ExplicitMatrix(A)
    assert matrix.shape == A.shape
    for x in (X, X[:, np.newaxis], np.column_stack([X, 1j * X])):
        np.testing.assert_array_equal(matrix @ x, A @ x, strict=True)
    built = csbench.design("expander", degree=2).build(10, 1, 5, field="real")
    assert "5 by 10, real, 20 stored entries, binary, for real signals" in repr(built)


def test_labels_are_matched():
    frame = pd.DataFrame(A, NAMES, [f"gene {column}" for column in range(60)])
    y, x = pd.Series(Y, NAMES), pd.Series(X, frame.columns)
    assert_recovers(frame, y.iloc[SHUFFLE])
    assert_recovers(frame, y.iloc[SHUFFLE].to_frame())
    assert_recovers(frame, pd.Series(Y))
    np.testing.assert_array_equal(ExplicitMatrix(frame) @ x[::-1], Y)
    assert csbench.metric("success").score(x, x[::-1]) == 1


@pytest.mark.parametrize(
    ("rows", "y"),
    [
        (NAMES, pd.Series(Y, [*NAMES[1:], "sensor 99"])),
        (range(40), pd.Series(Y).sort_values()),
        (range(1, 41), pd.Series(Y, range(2, 42))),
    ],
)
def test_labels_that_do_not_align_are_refused(rows, y):
    with pytest.raises(InputError, match="does not align"):
        OMP.decode(pd.DataFrame(A, rows), y)


class Quantity(np.ndarray):
    unit = "mV"


def test_units_are_refused_but_a_label_called_unit_is_not():
    for matrix, y in (A.view(Quantity), Y), (A, Y.view(Quantity)), (list(A.view(Quantity)), Y):
        with pytest.raises(InputError, match="carries the unit mV"):
            OMP.decode(matrix, y)
    assert_recovers(A, pd.Series(Y, ["unit", "units", *NAMES[2:]]))


@pytest.mark.parametrize(
    "matrix",
    [A, sparse.csr_array(A), LinearOperator(A.shape, A.dot, A.T.dot, dtype=float)],
    ids=["dense", "sparse", "operator"],
)
def test_the_advice_on_gaps_gives_the_signal(matrix):
    y = np.where(np.arange(40) % 7 == 3, np.nan, Y)
    with pytest.raises(InputError, match=r"index 3; .* pass numpy.ma.masked_invalid\(y\)"):
        OMP.decode(matrix, y)
    assert_recovers(matrix, np.ma.masked_invalid(y))
    assert_recovers(matrix, np.ma.masked_equal(np.nan_to_num(y, nan=-9999), -9999))


@pytest.mark.parametrize(
    ("design", "decoder"), [("partial-dct", "htp"), ("expander", "ssmp"), ("graph-real", "l1-fast")]
)
def test_a_built_matrix_can_lose_rows(design, decoder):
    matrix, x = csbench.design(design).build(200, 3, 120), csbench.signal("ternary").draw(200, 3)
    y = np.ma.array(matrix @ x + 99 * (np.arange(matrix.rows) < 5), mask=np.arange(matrix.rows) < 5)
    estimate = csbench.decoder(decoder).decode(matrix, y, Prior(k=3))
    assert csbench.metric("success").score(x, estimate) == 1


def test_masks_that_cannot_be_honoured_are_refused():
    graph = csbench.design("graph-real").build(200, 3)
    with pytest.raises(InputError, match='"peeling" needs every row'):
        csbench.decoder("peeling").decode(graph, np.ma.masked_equal(np.arange(graph.rows), 0))
    with pytest.raises(InputError, match="the matrix has masked entries"):
        OMP.decode(np.ma.masked_equal(A, 0), Y)
    with pytest.raises(InputError, match="the signal has masked entries"):
        ExplicitMatrix(A) @ np.ma.masked_equal(X, 2)
    with pytest.raises(InputError, match="every entry"):
        OMP.decode(A, np.ma.masked_all(40))


GAUSSIAN, TERNARY = csbench.design("gaussian"), csbench.signal("ternary")
ARGUMENTS = {
    "k": lambda bad: Prior(k=bad),
    "noise_std": lambda bad: Prior(noise_std=bad),
    "alphabet": lambda bad: Prior(alphabet=bad),
    "min_amplitude": lambda bad: Prior(min_amplitude=bad),
    "nonnegative": lambda bad: Prior(nonnegative=bad),
    "support": lambda bad: OraclePrior(support=bad),
    "length": lambda bad: SparseVector(bad, [0], [1]),
    "indices": lambda bad: SparseVector(3, bad, [1]),
    "values": lambda bad: SparseVector(3, [0], bad),
    "from_dense": SparseVector.from_dense,
    "ExplicitMatrix": ExplicitMatrix,
    "measure": ExplicitMatrix(A).measure,
    "@": lambda bad: ExplicitMatrix(A) @ bad,
    "real_system": ExplicitMatrix(A).real_system,
    "operator_system": ExplicitMatrix(A).operator_system,
    "decode A": lambda bad: OMP.decode(bad, Y),
    "decode y": lambda bad: OMP.decode(A, bad),
    "decode prior": lambda bad: OMP.decode(A, Y, bad),
    "score x": lambda bad: csbench.metric("success").score(bad, X),
    "score estimate": lambda bad: csbench.metric("success").score(X, bad),
    "build n": lambda bad: GAUSSIAN.build(bad, 1),
    "build k": lambda bad: GAUSSIAN.build(9, bad),
    "build m": lambda bad: GAUSSIAN.build(9, 1, bad),
    "build seed": lambda bad: GAUSSIAN.build(9, 1, 3, bad),
    "build field": lambda bad: GAUSSIAN.build(9, 1, field=bad),
    "draw n": lambda bad: TERNARY.draw(bad, 1),
    "draw k": lambda bad: TERNARY.draw(9, bad),
    "draw seed": lambda bad: TERNARY.draw(9, 1, bad),
    "decoder": csbench.decoder,
}
NONSENSE = [
    "3",
    b"3",
    {"k": 3},
    object(),
    len,
    dict,
    [[1, 2], [3]],
    [1, "a"],
    [1, None],
    np.ones((2, 2, 2)),
    np.array(["2020-01-01"], "datetime64[D]"),
    pd.DataFrame({"name": ["a", "b"], "value": [1, 2]}),
    (number for number in range(3)),
    float("nan"),
]


@pytest.mark.parametrize("argument", ARGUMENTS)
def test_a_wrong_type_is_an_input_error(argument):
    for bad in NONSENSE:
        with pytest.raises(InputError):
            ARGUMENTS[argument](bad)


def test_scalars_may_come_as_matlab_files_give_them():
    given = Prior(k=np.array([[3.0]]), noise_std=np.array([[0.5]]), nonnegative=np.True_)
    assert given == Prior(k=3, noise_std=0.5, nonnegative=True)


def test_a_wrapped_matrix_with_a_gap_is_refused():
    with pytest.raises(InputError, match="the matrix holds NaN"):
        OMP.decode(ExplicitMatrix(np.where(A == 9, np.nan, A)), Y)
