"""What a decoder may be told."""

import math
from collections.abc import Collection
from dataclasses import dataclass, fields

from csbench._core.errors import InputError, whole_number
from csbench._core.vector import as_numbers


@dataclass(frozen=True)
class Prior:
    """All that a decoder may know of the signal and the noise. The defaults say nothing."""

    #: The number of non-zeros, or of large entries in a compressible signal.
    k: int | None = None
    #: The root mean square of the noise on one entry of ``y``, real or complex.
    noise_std: float = 0.0
    #: The values that a non-zero can take. Any sequence will do; it is kept as a tuple.
    alphabet: tuple[complex, ...] | None = None
    #: No non-zero is smaller than this in magnitude.
    min_amplitude: float | None = None
    #: No entry is negative.
    nonnegative: bool = False

    def __post_init__(self) -> None:
        if self.k is not None:
            object.__setattr__(self, "k", whole_number("k", self.k, 1))
        if not 0 <= self.noise_std < math.inf:
            raise InputError(f"noise_std must be finite and not negative, got {self.noise_std}")
        if self.min_amplitude is not None and not 0 < self.min_amplitude < math.inf:
            raise InputError(f"min_amplitude must be positive, got {self.min_amplitude}")
        if self.alphabet is not None:
            symbols = as_numbers(self.alphabet, "the alphabet")
            symbols = symbols[symbols != 0]
            if not symbols.size:
                raise InputError("the alphabet needs at least one non-zero value")
            symbols = symbols if symbols.imag.any() else symbols.real
            object.__setattr__(self, "alphabet", tuple(dict.fromkeys(symbols.tolist())))


@dataclass(frozen=True)
class OraclePrior(Prior):
    """The one exception to blindness, for a decoder that lists ``"support"`` in its ``uses``.

    Such a decoder is drawn as a bound and never ranked.
    """

    #: The true positions of the ``k`` largest entries.
    support: tuple[int, ...] = ()


def only(prior: OraclePrior, told: Collection[str]) -> Prior:
    """A prior that says nothing beyond the fields ``told``."""
    kind = OraclePrior if "support" in told else Prior
    return kind(**{name: getattr(prior, name) for name in told})


PRIOR_FIELDS = tuple(field.name for field in fields(OraclePrior))
