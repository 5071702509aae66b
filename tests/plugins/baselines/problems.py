"""Small problems with known answers."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

import csbench


def draw(n, k, seed, kind="ternary"):
    rng = np.random.default_rng(seed)
    values = {
        "ternary": rng.choice([-1.0, 1.0], k),
        "positive": rng.uniform(1, 3, k),
        "normal": rng.normal(size=k),
        "complex": rng.uniform(1, 2, k) * np.exp(2j * np.pi * rng.random(k)),
    }[kind]
    return csbench.SparseVector(n, rng.choice(n, k, replace=False), values)


def problem(design, n, k, m, seed=0, kind="ternary", noise_std=0.0):
    """The signal, the matrix and the measurements; ``m`` counts rows."""
    x = draw(n, k, seed, kind)
    A = csbench.design(design).build(n, k, m, seed + 1000)
    return x, A, A.measure(x) + noise_std * np.random.default_rng(seed).normal(size=A.rows)


def dense(A):
    matrix = A.to_matrix()
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def error(x, estimate):
    return np.abs(x.to_dense() - estimate.to_dense()).max()


def complex_gaussian(m, n, seed=0):
    return np.random.default_rng(seed).normal(size=(m, 2 * n)).view(complex)


def as_operator(matrix):
    return LinearOperator(matrix.shape, matrix.dot, matrix.conj().T.dot, dtype=matrix.dtype)


def blur(m, n, width):
    """A Gaussian blur, sampled at ``m`` places: its neighbouring columns are nearly equal."""
    return np.exp(-((np.linspace(0, n - 1, m)[:, None] - np.arange(n)) ** 2) / (2 * width**2))
