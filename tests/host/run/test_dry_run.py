import re

from csbench._api.estimate import MOST_POINTS, describe_run
from csbench._api.request import Request
from tests.host.helpers import TOY, method, run, write_suite


def described(suite, out):
    prepared = Request(suite, jobs=1, plugins=[TOY]).prepare(MOST_POINTS)
    return "\n".join(describe_run(prepared, out))


def test_a_search_gets_a_realistic_count_and_a_time_and_nothing_is_written(tmp_path):
    slow = method("A", '{ name = "greedy", delay = 0.2 }')
    text = described(
        write_suite(tmp_path, slow, grid='n = 40\nk = 3\nm = "search"'), tmp_path / "out"
    )
    assert "about 140, at most 800" in text
    assert re.search(r"roughly \d+ (s|min) on 1 worker", text)
    assert not (tmp_path / "out").exists()


def test_stored_trials_are_counted(tmp_path):
    run(write_suite(tmp_path), tmp_path / "out")
    assert "12; 8 already" in described(write_suite(tmp_path, top="trials = 6"), tmp_path / "out")


def test_a_million_cells_are_counted_from_a_sample(tmp_path):
    grid = f"n = {list(range(1001, 2001))}\nk = 2\nm = {list(range(3, 1003))}"
    text = described(write_suite(tmp_path, top="trials = 1", grid=grid), tmp_path / "out")
    assert "in 1,000,000 cells" in text
    assert "Trials:  1,000,000" in text


def test_an_operator_too_large_to_write_out_is_named(tmp_path):
    def first_samples(n, m):
        import numpy as np
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(
            (m, n), lambda x: x[:m], lambda y: np.pad(y.ravel(), (0, n - m)), dtype=float
        )

    suite = {"grid": {"n": 10**5, "k": 2, "m": 10**4}}
    suite["method"] = [{"design": first_samples, "decoder": "greedy"}]
    assert "ended as infeasible: the matrix, written out," in described(suite, tmp_path / "out")
