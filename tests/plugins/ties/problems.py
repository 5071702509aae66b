"""Seeded problems for this family's tests."""

import numpy as np

import csbench


def problem(n, k, m, seed, signal="ternary", **design_options):
    """A signal, a very sparse Gaussian matrix, and the measurements."""
    x = csbench.signal(signal).draw(n, k, seed)
    A = csbench.design("very-sparse-gaussian", **design_options).build(n, k, m, seed)
    return x, A, A.measure(x)


def add_noise(y, sigma, seed):
    return y + sigma * np.random.default_rng([seed, 1]).standard_normal(y.size)


def recovered(x, estimate):
    return csbench.metric("success").score(x, estimate)


def false_coordinates(x, estimate):
    return np.setdiff1d(estimate.indices, x.indices).size
