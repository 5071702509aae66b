import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import csbench


def by_definition(a, b, peak):
    bell = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2))
    weights = np.outer(bell, bell).ravel() / bell.sum() ** 2
    scores = []
    windows = (sliding_window_view(image, (11, 11)).reshape(-1, 121) for image in (a, b))
    for p, q in zip(*windows, strict=True):
        (vp, cov), (_, vq) = np.cov(p, q, aweights=weights, ddof=0)
        mp, mq, c1, c2 = weights @ p, weights @ q, (0.01 * peak) ** 2, (0.03 * peak) ** 2
        scores.append((2 * mp * mq + c1) * (2 * cov + c2) / (mp**2 + mq**2 + c1) / (vp + vq + c2))
    return np.mean(scores)


def test_ssim_of_coefficients_is_that_of_the_pictures():
    signal = csbench.signal("camera", side=32)
    x = signal.draw(1024, 1)
    estimate = csbench.signal("camera", side=32, keep_largest=True).draw(1024, 60).to_dense()
    a, b = signal.picture(x), csbench.Basis.of(x).synthesise(estimate)
    assert csbench.metric("ssim").score(x, estimate) == pytest.approx(by_definition(a, b, 255))
    plain = csbench.metric("ssim", image=(32, 32), peak=255).score(a.ravel(), b.ravel())
    assert plain == pytest.approx(by_definition(a, b, 255))


@pytest.mark.parametrize("n", [1, 4, 50])
def test_two_constant_curves_differ_only_in_luminance(n):
    score = csbench.metric("ssim").score(np.full(n, 2.0), np.ones(n))
    assert score == pytest.approx((2 * 2 * 1 + 0.02**2) / (4 + 1 + 0.02**2))
