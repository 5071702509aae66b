import numpy as np
import pylops
import pytest
import scipy.io
from scipy import sparse

import csbench
import csbench.testing

RNG = np.random.default_rng(0)
REAL = RNG.standard_normal((30, 60))
COMPLEX = REAL + 1j * RNG.standard_normal((30, 60))
BINARY = sparse.csc_array((REAL > 1).astype(float))


@pytest.fixture
def saved(tmp_path):
    def design(matrix, **options):
        scipy.io.mmwrite(tmp_path / "A.mtx", matrix)
        return csbench.design("file", path=tmp_path / "A.mtx", **options)

    return design


@pytest.mark.parametrize(
    ("matrix", "traits", "rows"),
    [(REAL, set(), 21), (COMPLEX, {"complex"}, 10), (BINARY, {"binary"}, 21)],
)
def test_a_budget_takes_the_first_rows(saved, matrix, traits, rows):
    design = saved(matrix)
    assert design.traits() == traits
    assert design.build(60, 2).rows == design.build(60, 2, 1000).rows == 30
    built = design.build(60, 2, 21).to_matrix()
    assert abs(built - matrix[:rows]).max() == 0
    assert design.entries(60, 2, 21) == built.size
    csbench.testing.check(design, n=60)


def test_what_a_decoder_does_to_one_matrix_does_not_reach_the_next(saved):
    design = saved(REAL)
    design.build(60, 2).to_matrix()[:] = 0
    np.testing.assert_array_equal(design.build(60, 2).to_matrix(), REAL)


@pytest.mark.parametrize("basis", ["dct", "db2"])
@pytest.mark.parametrize("shape", [(60,), (6, 10)])
@pytest.mark.parametrize("matrix", [COMPLEX, BINARY])
def test_with_a_basis_the_matrix_measures_the_samples(saved, tmp_path, basis, shape, matrix):
    samples = np.cos(np.arange(60.0))
    np.save(tmp_path / "x.npy", samples.reshape(shape))
    x = csbench.signal("file", path=tmp_path / "x.npy", basis=basis).draw(60, 2)
    design = saved(matrix, basis=basis, image=shape if len(shape) == 2 else None)
    np.testing.assert_allclose(design.build(60, 2).measure(x), matrix @ samples, atol=1e-12)


def test_shapes_that_do_not_match(saved):
    with pytest.raises(csbench.InputError, match=r"30 by 60.*set n = 60"):
        saved(REAL).entries(100, 2, None)
    with pytest.raises(csbench.InputError, match="transpose"):
        saved(REAL.T).build(60, 2)
    with pytest.raises(csbench.Infeasible, match="m = 2"):
        saved(COMPLEX).build(60, 2, 1)


def test_a_pylops_operator_works_with_a_decoder_that_needs_only_products():
    rows = np.random.default_rng(1).choice(256, 100, replace=False)
    operator = pylops.Restriction(256, rows) @ pylops.signalprocessing.DCT(256)
    x = csbench.signal("gaussian").draw(256, 4, seed=1).to_dense()
    decoder = csbench.decoder("iht")
    assert decoder.needs == "products"
    estimate = decoder.decode(operator, operator @ x, csbench.Prior(k=4))
    np.testing.assert_allclose(estimate.to_dense(), x, atol=1e-5)


def test_a_suite_finds_its_files_beside_itself(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    np.savetxt(tmp_path / "data" / "A.csv", REAL, delimiter=";")
    np.savetxt(tmp_path / "data" / "x.txt", np.cos(np.pi * (np.arange(60) + 0.5) / 20))
    (tmp_path / "mine.toml").write_text(
        """
        trials = 1
        metrics = ["psnr"]
        signal = { name = "file", path = "data/x.txt", basis = "dct" }
        grid = { k = 1 }
        [[method]]
        design = { name = "file", path = "data/A.csv", basis = "dct" }
        decoder = "htp"
        """
    )
    monkeypatch.chdir(tmp_path / "data")
    (row,) = csbench.run(tmp_path / "mine.toml", jobs=1, progress=False).itertuples()
    assert (row.status, row.n, row.m, row.success) == ("ok", 60, 30, 1)
    assert row.psnr > 200
