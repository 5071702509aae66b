"""Orthonormal bases in which real signals are nearly sparse.

Being orthonormal, they keep a signal's length, and an error is as large among the coefficients as
among the samples.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

# pywt calls the discrete Meyer wavelet orthogonal too, but its filter is so only to two digits.
_ORTHOGONAL_FAMILIES = ("haar", "db", "sym", "coif")
_BOUNDARY = "periodization"  # the one mode of pywt that adds no coefficients


def _known(basis: str) -> str:
    basis = basis.lower()
    if basis not in ("identity", "dct"):
        import pywt

        if not any(basis in pywt.wavelist(family) for family in _ORTHOGONAL_FAMILIES):
            raise ValueError(
                'should be "identity", "dct" or an orthogonal wavelet such as "haar", "db4", '
                '"sym8" or "coif2"'
            )
    return basis


Basis = Annotated[str, AfterValidator(_known)]


def analyse(samples: NDArray[Any], basis: str, ndim: int) -> NDArray[Any]:
    """The coefficients of the curves or images on the last ``ndim`` axes, in the same shape."""
    axes = range(-ndim, 0)
    if basis == "identity":
        return samples
    if basis == "dct":
        from scipy.fft import dctn

        return np.asarray(dctn(samples, axes=axes, norm="ortho"))
    import pywt

    coefficients = samples.astype(np.result_type(samples, np.float64))
    for corner in _levels(samples.shape[-ndim:], basis):
        for axis in axes:
            halves = pywt.dwt(coefficients[corner], basis, _BOUNDARY, axis)
            coefficients[corner] = np.concatenate(halves, axis)
    return coefficients


def synthesise(coefficients: NDArray[Any], basis: str) -> NDArray[Any]:
    """The curve or image that has these coefficients."""
    if basis == "identity":
        return coefficients
    if basis == "dct":
        from scipy.fft import idctn

        return np.asarray(idctn(coefficients, norm="ortho"))
    import pywt

    samples = coefficients.copy()
    for corner in reversed(_levels(samples.shape, basis)):
        for axis in range(samples.ndim):
            coarse, fine = np.split(samples[corner], 2, axis)
            samples[corner] = pywt.idwt(coarse, fine, basis, _BOUNDARY, axis)
    return samples


def _levels(shape: tuple[int, ...], wavelet: str) -> list[tuple[Any, ...]]:
    """The corner of the array that each level of the wavelet transform splits.

    An odd last sample is left as it is, where pywt would pad it and lose orthonormality.
    """
    import pywt

    depth = max(pywt.dwt_max_level(min(shape), wavelet), min(shape) > 1)
    return [(..., *(slice((side >> level) & ~1) for side in shape)) for level in range(depth)]
