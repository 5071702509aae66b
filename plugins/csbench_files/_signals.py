"""Signals that are recorded, not drawn: every trial has the same one."""

from abc import abstractmethod
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

import csbench
from csbench_files._source import Source

# A table narrower or more drawn out than this is several recordings side by side, not an image.
_NARROWEST_IMAGE = 4
_LONGEST_ASPECT = 16


def _known_basis(name: str) -> str:
    csbench.Basis(name, (1,))
    return name.lower()


BasisName = Annotated[str, AfterValidator(_known_basis)]


class Recorded(csbench.Signal):
    """The coefficients of one curve or image in a basis."""

    basis: BasisName = "identity"
    """The basis: "identity", "dct", or an orthogonal wavelet of PyWavelets such as "db4"."""
    keep_largest: bool = False
    """Keep the k largest coefficients and zero the rest, which makes the signal exactly sparse."""

    @abstractmethod
    def _samples(self) -> NDArray[Any]:
        """The curve or the image."""

    def _peak(self) -> float:
        return float(np.abs(self._samples()).max())

    def _coefficients(self, n: int) -> NDArray[Any]:
        samples = self._samples()
        if n != samples.size:
            raise csbench.InputError(
                f'signal "{self.name}" has {samples.size} samples, but n = {n}; leave n out'
            )
        return csbench.Basis(self.basis, samples.shape).analyse(samples)

    def sample(self, n: int, k: int, rng: np.random.Generator) -> csbench.SparseVector:
        coefficients = self._coefficients(n)
        kept = np.arange(n)
        if self.keep_largest:
            kept = np.argsort(-np.abs(coefficients), kind="stable")[:k]
        return csbench.SparseVector(n, kept, coefficients[kept]).with_info(peak=self._peak())

    def prior(self, n: int, k: int) -> csbench.Prior:
        coefficients = self._coefficients(n)
        nonnegative = not self.is_complex() and bool((coefficients >= 0).all())
        return csbench.Prior(k=k, nonnegative=nonnegative)

    def is_complex(self) -> bool:
        return np.iscomplexobj(self._samples())

    def length(self) -> int:
        return self._samples().size

    def entries(self, n: int, k: int) -> int:
        return k if self.keep_largest else int(np.count_nonzero(self._coefficients(n)))

    def sparsity_basis(self, n: int) -> csbench.Basis | None:
        shape = self._samples().shape
        # With no basis named, a vector may as well hold coefficients as samples.
        if len(shape) == 1 and self.basis == "identity" and "basis" not in self.model_fields_set:
            return None
        return csbench.Basis(self.basis, shape)


class FileSignal(Recorded, Source):
    """A vector or an image from a file, as its coefficients in a basis.

    Reads ``.npy``, ``.npz``, ``.mat``, Matrix Market, CSV, TSV, text and PNG. A 2-D array is an
    image, taken row by row. The file sets ``n``. Every trial has the same signal, so trials differ
    only in the matrix and the noise.
    """

    name = "file"

    column: int | str | None = None
    """Which column of a table to take: its name, or its number counted from 1."""

    def _samples(self) -> NDArray[Any]:
        samples = self._read(column=self.column)
        shorter, longer = min(samples.shape), max(samples.shape)
        is_table = shorter < _NARROWEST_IMAGE or longer > _LONGEST_ASPECT * shorter
        if samples.ndim == 2 and is_table and not self._is_png():
            samples = self._read(column=self.column, ndim=1)
        if not isinstance(samples, np.ndarray):
            raise csbench.InputError(f"{self.path}: save an image as a dense array, not sparse")
        if not samples.any():
            raise csbench.InputError(f"{self.path}: the signal is zero everywhere")
        return samples

    def _peak(self) -> float:
        largest = super()._peak()
        if self._is_png():
            return next(white for white in (1.0, 255.0, 65535.0) if largest <= white)
        return largest

    def _is_png(self) -> bool:
        return self.path.suffix.lower() == ".png"


class Ecg(Recorded):
    """An electrocardiogram of 1024 samples, from PyWavelets.

    It is ``pywt.data.ecg()``, which the PyWavelets developers distribute under the MIT licence.
    """

    name = "ecg"

    basis: BasisName = "sym4"
    """The basis: "identity", "dct", or an orthogonal wavelet of PyWavelets."""

    def _samples(self) -> NDArray[Any]:
        import pywt.data

        return np.array(pywt.data.ecg(), dtype=np.float64)


class Camera(Recorded):
    """A grey photograph of a man with a camera, from PyWavelets.

    It is ``pywt.data.camera()``, which the photographer, Lav Varshney, released under CC0.
    """

    name = "camera"

    basis: BasisName = "haar"
    """The basis: "identity", "dct", or an orthogonal wavelet of PyWavelets."""
    side: Literal[16, 32, 64, 128, 256, 512] = 64
    """The pixels along each side. The original has 512, and is shrunk by averaging blocks."""

    def _samples(self) -> NDArray[Any]:
        import pywt.data

        blocks = pywt.data.camera().reshape(self.side, -1, self.side, 512 // self.side)
        return np.asarray(blocks.mean(axis=(1, 3)))

    def _peak(self) -> float:
        return 255.0
