import numpy as np
import pytest
from scipy import sparse
from scipy.fft import idct, idctn

import csbench

ROWS = np.random.default_rng(0).choice(256, 80, replace=False)
X = np.zeros(256)
X[[5, 23, 60, 99]] = 3, -2, 1, 2


@pytest.fixture
def run(tmp_path):
    np.save(tmp_path / "curve.npy", idct(X, norm="ortho"))
    np.save(tmp_path / "image.npy", idctn(X.reshape(8, 32), norm="ortho"))
    np.save(tmp_path / "A.npy", np.eye(256)[ROWS])

    def run(signal, design):
        (tmp_path / "s.toml").write_text(
            f"""
            trials = 1
            signal = {{ name = "file", {signal} }}
            grid = {{ k = 4 }}
            [[method]]
            design = {{ name = "file", path = "A.npy" {design} }}
            decoder = "iht"
            """
        )
        return csbench.run(tmp_path / "s.toml", jobs=1, progress=True)

    return run


@pytest.mark.parametrize(
    ("signal", "design", "option"),
    [
        ('path = "curve.npy", basis = "dct"', ', basis = "haar"', "basis"),
        ('path = "curve.npy", basis = "identity"', ', basis = "dct"', "basis"),
        ('path = "image.npy"', ', basis = "dct"', "basis"),
        ('path = "image.npy", basis = "dct"', ', basis = "dct", image = [32, 8]', "image"),
        ('path = "curve.npy", basis = "dct"', ', basis = "dct", image = [16, 16]', "image"),
    ],
)
def test_a_design_that_contradicts_the_signal_is_refused(run, signal, design, option):
    with pytest.raises(csbench.InputError, match=f"the signal is .* the option {option} of"):
        run(signal, design)


def test_the_design_takes_the_shape_of_an_image_from_the_signal(run, capsys):
    assert run('path = "image.npy", basis = "dct"', ', basis = "dct"').success.all()
    assert "Notice" not in capsys.readouterr().err


def test_a_matrix_without_a_basis_is_said_to_measure_coefficients(run, capsys):
    run('path = "curve.npy", basis = "dct"', "")
    assert 'measures the signal\'s "dct" coefficients' in capsys.readouterr().err


def test_a_matrix_refuses_a_signal_drawn_in_another_basis():
    A = csbench.Basis("haar", (256,)).compose(np.eye(256))
    with pytest.raises(csbench.InputError, match=r'basis="haar", image=\(16, 16\)'):
        A.measure(csbench.signal("camera", side=16).draw(256, 4))


def test_a_basis_leaves_a_sparse_matrix_unstored(tmp_path):
    n = 2**17
    sparse.save_npz(tmp_path / "A.npz", sparse.eye_array(n // 2, n, format="csc"))
    A = csbench.design("file", path=tmp_path / "A.npz", basis="dct").build(n, 1)
    x = np.random.default_rng(0).standard_normal(n)
    np.testing.assert_allclose(A.to_operator() @ x, idct(x, norm="ortho")[: n // 2])


@pytest.mark.parametrize("name", ["identity", "dct", "db2"])
def test_composing_agrees_with_the_product_of_matrices_and_can_be_undone(name):
    rng, basis = np.random.default_rng(0), csbench.Basis(name, (6, 10))
    on_samples = rng.standard_normal((7, 60)) + 1j * rng.standard_normal((7, 60))
    expected = on_samples @ np.column_stack([basis.synthesise(e).ravel() for e in np.eye(60)])
    for A, matrix in (basis.compose(on_samples), expected), (basis.decompose(expected), on_samples):
        np.testing.assert_allclose(A.to_matrix(), matrix, atol=1e-12)
        np.testing.assert_allclose(A.to_operator() @ np.eye(60), matrix, atol=1e-12)
        np.testing.assert_allclose(A.to_operator().H @ np.eye(7), matrix.conj().T, atol=1e-12)
