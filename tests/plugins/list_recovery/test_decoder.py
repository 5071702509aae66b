import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csbench
from csbench_list_recovery._filters import heaviest

NAMES = ["reed-solomon", "parvaresh-vardy", "random-code", "recursive"]
VARIANTS = [
    *((name, {}) for name in NAMES),
    ("reed-solomon", {"field_size": 128}),
    ("parvaresh-vardy", {"order": 1}),
    ("parvaresh-vardy", {"order": 3}),
    ("parvaresh-vardy", {"levels": 2}),
    ("parvaresh-vardy", {"order": 1, "levels": 3}),
    ("recursive", {"depth": 3}),
    ("recursive", {"branches": 3, "depth": 2}),
]


def decode(A, y, k, **options):
    return csbench.decoder("list-recovery", **options).decode(A, y, csbench.Prior(k=k))


def exact_decodes(design, signal, n, k, m, trials):
    """The diagnostics of the trials that were recovered exactly."""
    found = []
    for seed in range(trials):
        x, A = csbench.signal(signal).draw(n, k, seed), design.build(n, k, m, seed)
        estimate = decode(A, A.measure(x), k)
        found += [estimate.info] * (estimate == x)
    return found


@given(st.integers(1, 20), st.integers(1, 25), st.integers(0, 2**32))
def test_lists_hold_the_largest_magnitudes_and_no_zeros(alphabet, count, seed):
    table = np.random.default_rng(seed).integers(-4, 5, size=(5, alphabet)).astype(float)
    for row, listed in zip(np.abs(table), heaviest(table.ravel(), alphabet, count), strict=True):
        assert sorted(row[listed]) == sorted(row[row > 0])[-count:]


@pytest.mark.parametrize(("name", "options"), VARIANTS)
def test_measuring_is_the_product_with_the_written_out_binary_matrix(name, options):
    design, rng = csbench.design(name, **options), np.random.default_rng(0)
    A, x = design.build(600, 3, 5_000, seed=2**64 - 1), rng.normal(size=600)
    matrix = A.to_matrix()
    assert set(matrix.data) == {1.0}
    assert matrix.nnz == A.entries() == design.entries(600, 3, 5_000)
    np.testing.assert_allclose(A.measure(x), matrix @ x, atol=1e-12)
    np.testing.assert_allclose(A.measure(1j * x), 1j * (matrix @ x), atol=1e-12)
    assert (design.build(600, 3, 5_000, seed=2**64 - 1).to_matrix() != matrix).nnz == 0
    reseeded = (design.build(600, 3, 5_000, seed=1).to_matrix() != matrix).nnz > 0
    assert reseeded == (name != "reed-solomon")


@pytest.mark.parametrize(("name", "options"), VARIANTS)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_a_sparse_signal_is_exact_at_any_scale_and_a_scan_agrees(name, options, scale):
    n, k = 50_000, 4
    A = csbench.design(name, **options).build(n, k, 40_000, seed=1)
    x = csbench.SparseVector(n, [0, 1, 31_415, n - 1], scale * np.array([1, 2.5, 1, 0.001]))
    estimate, scanned = (decode(A, A.measure(x), k, scan=scan) for scan in (False, True))
    assert estimate == scanned == x
    assert scanned.info["path"] == "scan"
    assert estimate.info["candidates"] >= k
    assert not estimate.info["theorem_sizing"]


@pytest.mark.parametrize("name", NAMES)
def test_noise_moves_the_values_and_not_the_support(name):
    x = csbench.signal("binary").draw(10**6, 5, seed=0)
    A = csbench.design(name).build(10**6, 5, 30_000)
    estimate = decode(A, A.measure(x) + np.random.default_rng(0).normal(0, 0.1, A.rows), 5)
    assert estimate.indices.tolist() == x.indices.tolist()
    assert np.abs(estimate.values - 1).max() < 0.1


def test_the_decoder_is_algorithm_1_as_printed():
    n, k, rng = 5_000, 2, np.random.default_rng(0)
    A = csbench.design("reed-solomon").build(n, k)
    rows = A.to_matrix().indices.reshape(n, -1)
    length = rows.shape[1]
    for noise in (0.01, 0.3, 0.4):
        x = rng.permutation(rng.choice([-1, 1], n) * np.arange(1, n + 1) ** -1.2)
        y = A.measure(x) + rng.normal(0, noise, A.rows)
        ranks = np.argsort(np.argsort(-np.abs(y.reshape(length, -1)))).ravel()
        kept = np.flatnonzero((ranks[rows] < 3 * k).sum(axis=1) >= length / 2)
        medians = np.median(y[rows[kept]], axis=1)
        top = np.argsort(-np.abs(medians))[:k]
        estimate = decode(A, y, k)
        assert estimate == csbench.SparseVector(n, kept[top], medians[top])
        assert estimate.info == {
            "path": "algebraic",
            "candidates": kept.size,
            "theorem_sizing": True,
        }


@pytest.mark.parametrize("seed", range(8))
def test_theorem_3_4_holds_with_a_tail_and_with_noise_aimed_at_the_signal(seed):
    n, k, rng = 10**7, 5, np.random.default_rng(seed)
    A = csbench.design("reed-solomon").build(n, k)
    values = rng.choice([-1, 1], 500) * np.append(np.geomspace(100, 1, k), np.full(500 - k, 1e-3))
    indices = rng.choice(n, 500, replace=False)
    x = csbench.SparseVector(n, indices, values)
    # The noise wipes out the fourth largest entry at just under half of its positions.
    noise = rng.normal(0, 1e-6, A.rows)
    its_rows = np.flatnonzero(A.measure(csbench.SparseVector(n, indices[[3]], [1.0])))
    noise[rng.choice(its_rows, 170, replace=False)] -= values[3]
    estimate = decode(A, A.measure(x) + noise, k)
    bound = csbench.metric("l1-bound-met", epsilon=6, noise_weight=28 * k / 367)
    assert bound.score(x.with_info(k=k, noise_l1=np.abs(noise).sum()), estimate) == 1
    assert estimate.indices.tolist() == sorted(indices[:k])
    assert estimate.info["path"] == "algebraic"


@pytest.mark.parametrize(
    ("name", "signal", "n", "k", "path"),
    [
        ("reed-solomon", "ternary", 10**7, 5, "algebraic"),
        ("parvaresh-vardy", "uniform", 2**20, 2, "algebraic"),
        ("random-code", "uniform", 10**5, 2, "scan"),
        ("recursive", "uniform", 2**40, 2, "recursion"),
    ],
)
def test_the_theorems_sizing_is_exact_on_sparse_signals(name, signal, n, k, path):
    found = exact_decodes(csbench.design(name), signal, n, k, None, 5)
    assert [(info["path"], info["theorem_sizing"]) for info in found] == [(path, True)] * 5


@pytest.mark.parametrize(
    ("name", "n", "k", "path"),
    [("parvaresh-vardy", 2**30, 3, "algebraic"), ("recursive", 2**32, 10, "recursion")],
)
def test_billions_of_columns_are_decoded_from_a_thousandth_as_many_rows(name, n, k, path):
    found = exact_decodes(csbench.design(name), "binary", n, k, n // 1000, 20)
    assert sum(info["path"] == path for info in found) >= 19


def test_reed_solomon_recovers_20_signs_in_20_000_from_8_000_rows():
    assert (
        len(exact_decodes(csbench.design("reed-solomon"), "ternary", 20_000, 20, 8_000, 50)) >= 45
    )


@pytest.mark.parametrize("signal", ["ternary", "binary"])
def test_one_budget_sizing_serves_random_signs_and_one_sign(signal):
    found = exact_decodes(csbench.design("reed-solomon"), signal, 20_000, 50, 6_000, 50)
    assert len(found) >= 45


def test_a_long_signal_outside_the_radius_is_found_from_a_few_positions():
    found = exact_decodes(csbench.design("reed-solomon"), "ternary", 10**9, 10, 4_000, 5)
    assert [info["path"] for info in found] == ["subsets"] * 5


@pytest.mark.parametrize(
    ("n", "radix", "path"), [(10**4, 100, "scan"), (10**8, 10**4, "recursion")]
)
def test_entries_that_cancel_in_a_chunk_are_scanned_for_only_when_n_is_small(n, radix, path):
    A = csbench.design("recursive", depth=1).build(n, 2, 30_000)
    x = csbench.SparseVector(n, [7, 7 + radix], [1.0, -1.0])
    estimate = decode(A, A.measure(x), 2)
    assert estimate.info["path"] == path
    assert (estimate == x) == (path == "scan")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("n", "k", "m"), [(1, 1, 99), (9, 9, 99), (500, 1, 400), (500, 400, 400)])
def test_measurements_that_mean_nothing_still_give_an_estimate(name, n, k, m):
    A = csbench.design(name).build(n, k, m)
    noise = np.random.default_rng(0).normal(size=A.rows)
    assert decode(A, np.zeros(A.rows), k).indices.size == 0
    for y in (noise, np.sign(noise), np.ones(A.rows), 1e300 * noise):
        assert decode(A, y, k).indices.size <= k


def test_other_matrices_and_a_missing_k_are_refused():
    with pytest.raises(csbench.InputError, match="needs a list-recovery matrix"):
        decode(np.eye(3), np.ones(3), 1)
    A = csbench.design("reed-solomon").build(100, 1)
    with pytest.raises(csbench.InputError, match="needs to be told k"):
        decode(A, np.zeros(A.rows), None)


@pytest.mark.parametrize(
    ("prior", "marked"),
    [
        (csbench.Prior(), NAMES[1:]),
        (csbench.Prior(nonnegative=True), []),
        (csbench.Prior(nonnegative=True, noise_std=0.1), ["recursive"]),
    ],
)
def test_a_design_outside_its_guarantee_is_marked(prior, marked):
    for name in NAMES:
        caveat = csbench.decoder("list-recovery").caveat(csbench.design(name), prior)
        assert (caveat or "").startswith("outside its guarantee") == (name in marked)
