"""A report says which designs are told K, so each design's word on that is checked."""

import numpy as np
import pytest

import csbench
from csbench._core.design import reads_k

IGNORE_K = "gaussian rademacher partial-dct expander count-min count-sketch graph-fourier"
IGNORE_K += " graph-binary graph-real convolution correlated samples hadamard partial-fourier"
IGNORE_K += " consecutive-fourier"


@pytest.mark.parametrize(
    ("name", "options", "reads"),
    [
        *((name, {}, False) for name in IGNORE_K.split()),
        ("very-sparse-gaussian", {"degree": 5}, False),
        ("very-sparse-gaussian", {"gamma": 0.1}, False),
        ("very-sparse-gaussian", {}, True),
    ],
)
def test_a_design_ignores_k_exactly_when_it_says_so(name, options, reads):
    design, x = csbench.design(name, **options), np.sin(np.arange(256.0))
    few, many = (design.build(256, k, 128, seed=1).measure(x) for k in (2, 40))
    assert reads_k(design, has_budget=True) == reads == (not np.array_equal(few, many))
    assert reads_k(design, has_budget=False)


def test_a_subclass_is_taken_to_read_k():
    class Mine(type(csbench.design("gaussian"))):
        name = "mine"

    assert reads_k(Mine(), has_budget=True)
