"""Problems for the tests of the Bayesian and the reweighted decoders."""

import numpy as np

import csbench


def problem(design, signal, n, k, m, seed=0, snr_db=None, **options):
    """The matrix, the measurements, the dense signal, and all that is true of them."""
    model = csbench.signal(signal)
    x = model.draw(n, k, seed)
    A = csbench.design(design, **options).build(n, k, m, seed, field="real")
    y, noise_std = A.measure(x), 0.0
    if snr_db is not None:
        noise_std = np.sqrt(np.mean(np.abs(y) ** 2)) / 10 ** (snr_db / 20)
        y = y + noise_std * np.random.default_rng([seed, 7]).standard_normal(y.size)
    prior = csbench.Prior(k=k, noise_std=noise_std, alphabet=model.prior(n, k).alphabet)
    return A, y, x.to_dense(), prior


def successes(decoder, trials, *arguments, told=False, **options):
    """How many signals come back exactly or, under noise, in the right places."""
    count = 0
    for seed in range(trials):
        A, y, x, prior = problem(*arguments, seed=seed, **options)
        estimate = decoder.decode(A, y, prior if told else None).to_dense()
        if prior.noise_std:
            count += set(np.argsort(-np.abs(estimate))[: prior.k]) == set(np.flatnonzero(x))
        else:
            count += np.abs(estimate - x).max() < 1e-4
    return count
