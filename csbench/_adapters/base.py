"""What the adapted components share: their class is made at run time, with options of its own."""

import keyword
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from csbench._core.component import Component
from csbench._core.decoder import Decoder
from csbench._core.errors import InputError
from csbench._core.matrix import Matrix, check_entries
from csbench._core.prior import Prior

#: The parameters that a run fills in. The true support is not among them.
TOLD = tuple(field.name for field in fields(Prior))
#: A prior says "no noise" and "signed" with these, so they never go unsaid.
ALWAYS_KNOWN = ("noise_std", "nonnegative")
#: The default of an option that has none.
REQUIRED = ...

_Adapted = TypeVar("_Adapted", bound="Adapted")


class Adapted(Component):
    """A component that stands for a user's function, estimator or file."""

    #: The parameters that csbench supplies by name, for the message about one that it does not.
    supplied: ClassVar[tuple[str, ...]] = ()
    #: The options that it came with, as an estimator does. They differ from the defaults.
    preset: ClassVar[Mapping[str, Any]] = {}

    @model_validator(mode="before")
    @classmethod
    def _complete_options(cls, given: Any) -> Any:
        given = {**cls.preset, **given}
        for option, field in cls.model_fields.items():
            if field.is_required() and option not in given:
                supplied = f" csbench supplies {', '.join(cls.supplied)}." if cls.supplied else ""
                raise ValueError(
                    f'nobody can supply its parameter "{option}".{supplied} Give the parameter a '
                    "default, or set it as an option"
                )
        return given


class AdaptedDecoder(Adapted, Decoder):
    """A decoder whose code wants the matrix in a form of its own, and may change what it gets."""

    supplied: ClassVar[tuple[str, ...]] = ("the matrix", "the measurements", *TOLD)

    def stage(self, A: Matrix, y: NDArray[Any]) -> None:
        """Convert the matrix for the next ``solve``. A run does this on the clock of building."""
        vars(A)["_staged"] = self, self._convert(A, y)

    def solve(self, A: Matrix, y: NDArray[Any], prior: Prior) -> Any:
        owner, matrix = vars(A).pop("_staged", (None, None))
        if owner is not self:
            matrix = self._convert(A, y)
        b = y.astype(complex) if self._is_complex(A, y) else A._real_measurements_of(y).copy()
        told = {field: getattr(prior, field) for field in self.uses}
        if "noise_std" in told:  # a complex entry's two real numbers share its noise power
            told["noise_std"] *= (y.size / b.size) ** 0.5
        return self._call(matrix, b, {f: value for f, value in told.items() if value is not None})

    @abstractmethod
    def _convert(self, A: Matrix, y: NDArray[Any]) -> Any:
        """The matrix as ``_call`` takes it."""

    @abstractmethod
    def _call(self, matrix: Any, b: NDArray[Any], told: dict[str, Any]) -> Any:
        """The estimate."""

    def _is_complex(self, A: Matrix, y: NDArray[Any]) -> bool:
        return self.complex_signals and A.has_complex_signal(y)

    def _entries(self, A: Matrix, y: NDArray[Any]) -> Any:
        """The matrix as it is stored, dense or sparse. It is real unless the signal is complex."""
        return A.to_matrix() if self._is_complex(A, y) else A.real_system(y)[0]


def dense_copy(entries: Any) -> NDArray[Any]:
    check_entries(entries.shape[0] * entries.shape[1])
    return entries.copy() if isinstance(entries, np.ndarray) else np.asarray(entries.toarray())


def can_be_option(base: type[Component], name: str) -> bool:
    is_taken = hasattr(base, name) or name in base.__class_vars__ or name.startswith("model_")
    return not (is_taken or name.startswith("_") or keyword.iskeyword(name))


def subclass(
    base: type[_Adapted],
    name: str,
    summary: str | None,
    defaults: Mapping[str, Any],
    **constants: Any,
) -> type[_Adapted]:
    """A subclass with an option for each of ``defaults``, and these class attributes."""
    options = {key: value for key, value in defaults.items() if can_be_option(base, key)}
    for key in defaults.keys() - options.keys():
        if defaults[key] is REQUIRED:
            raise InputError(f'"{name}": the parameter "{key}" cannot be an option; rename it')
    namespace = {
        "__module__": base.__module__,
        "__doc__": summary or "",
        "__annotations__": dict.fromkeys(options, Any),
        "name": name,
        **options,
        **constants,
    }
    return type(f"{base.__name__}[{name}]", (base,), namespace)
