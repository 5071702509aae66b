"""The contract of a decoder."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from numpy.typing import ArrayLike, NDArray

from csbench._core.component import Component
from csbench._core.design import Design
from csbench._core.errors import InputError
from csbench._core.matrix import Matrix, as_matrix
from csbench._core.prior import Prior
from csbench._core.vector import SparseVector, as_numbers, as_vector

#: The values of ``Decoder.needs`` that ask for no structure.
GENERAL = ("any", "products")
#: Those for which the matrix is written out before the decoder's clock starts.
WRITTEN_OUT = ("any", "binary")


class Decoder(Component):
    """A way to recover ``x`` from ``y``. Implement ``solve``; callers use ``decode``."""

    #: ``"any"`` for a matrix that can be written out, ``"products"`` for one that can be
    #: applied, or a trait that the design must have, such as ``"binary"``.
    needs: ClassVar[str] = "any"
    #: The fields of ``Prior`` that it reads. A run hands it no others.
    uses: ClassVar[tuple[str, ...]] = ()
    #: Those among ``uses`` that it cannot do without.
    requires: ClassVar[tuple[str, ...]] = ()
    #: Whether it can recover complex signals. Real signals on complex matrices are expected of all.
    complex_signals: ClassVar[bool] = False

    def decode(self, A: Matrix | Any, y: ArrayLike, prior: Prior | None = None) -> SparseVector:
        """Estimate ``x``. ``A`` may also be an array, a sparse array or a ``LinearOperator``.

        Diagnostics, if the decoder has any, are in the estimate's ``info``.
        """
        A, prior = as_matrix(A), prior or Prior()
        measurements = as_numbers(y, "the measurement vector")
        if measurements.size != A.rows:
            raise InputError(
                f"the measurement vector has length {measurements.size}, "
                f"but the matrix has {A.rows} rows"
            )
        if A.is_complex:
            measurements = measurements.astype(complex, copy=False)
        if prior.k is not None and prior.k > A.n:
            raise InputError(f"k = {prior.k} is larger than n = {A.n}")
        complex_signal = A.field == "complex" or (
            not A.is_complex and A.has_complex_signal(measurements)
        )
        if reason := mismatch(self, A.traits, prior, complex_signal):
            raise InputError(f'decoder "{self.name}" {reason}')
        return as_vector(self.solve(A, measurements, prior), A.n, "the estimate")

    @abstractmethod
    def solve(self, A: Matrix, y: NDArray[Any], prior: Prior) -> SparseVector | NDArray[Any]:
        """The estimate, sparse or dense, from checked inputs that must be left unchanged."""

    def uses_on(self, design: Design) -> tuple[str, ...]:
        """The fields of ``Prior`` that it reads on this design, if fewer than ``uses``."""
        return self.uses

    def refusal(self, design: Design, prior: Prior) -> str | None:
        """Why it cannot run here, beyond ``needs`` and ``requires``. It ends "decoder X ..."."""
        return None

    def caveat(self, design: Design, prior: Prior) -> str | None:
        """A few words that the report puts beside this method, such as a guarantee lost."""
        return None

    def theory(self, design: Design, n: int, k: int, m: int, prior: Prior) -> Mapping[str, float]:
        """What theory predicts for ``m`` real measurements; the report draws it beside the data.

        A key is a metric's name, or ``"m50"`` for the measurements at the phase transition.
        This is called for every trial, after decoding, with all that is known of the model.
        """
        return {}


def mismatch(
    decoder: Decoder, traits: frozenset[str], prior: Prior, complex_signal: bool
) -> str | None:
    """Why a decoder's declarations rule a problem out, as the end of a sentence."""
    if decoder.needs not in GENERAL and decoder.needs not in traits:
        return f"needs a {decoder.needs} matrix"
    if complex_signal and not decoder.complex_signals:
        return "cannot recover complex signals"
    for field in decoder.requires:
        if not getattr(prior, field, None):
            return f"needs to be told {field}, and the prior does not give it"
    return None
