"""Plain functions as decoders, designs and metrics."""

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from csbench._adapters.base import (
    ALWAYS_KNOWN,
    REQUIRED,
    TOLD,
    Adapted,
    AdaptedDecoder,
    dense_copy,
    subclass,
)
from csbench._core.design import Design
from csbench._core.errors import Infeasible, InputError
from csbench._core.matrix import Matrix, check_entries
from csbench._core.metric import Metric
from csbench._core.vector import SparseVector

_Function = Callable[..., Any]
_Form = Literal["dense", "csc", "csr", "operator", "matrix"]
#: What the annotation of the first parameter must mention to get each form of the matrix.
_FORMS: dict[_Form, str] = {
    "operator": r"LinearOperator",
    "csr": r"csr_(array|matrix)",
    "csc": r"sparse|sparray|spmatrix|csc_(array|matrix)",
    "matrix": r"\bMatrix\b",
}
_DESIGN_PARAMETERS = ("n", "k", "m", "seed", "rng")
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class _FunctionDecoder(AdaptedDecoder):
    function: ClassVar[_Function]
    form: ClassVar[_Form]
    #: The parameter that takes each field of ``uses``.
    parameter_of: ClassVar[dict[str, str]]

    def _convert(self, A: Matrix, y: NDArray[Any]) -> Any:
        if self.form == "matrix":
            return A
        if self.form == "operator":
            return A.operator_system(y if self._is_complex(A, y) else y.real)[0]
        if self.form == "dense":
            return dense_copy(self._entries(A, y))
        from scipy import sparse

        return sparse.csc_array(self._entries(A, y), copy=True).asformat(self.form)

    def _is_complex(self, A: Matrix, y: NDArray[Any]) -> bool:
        # With a Matrix come the measurements as they are.
        return (self.form == "matrix" and np.iscomplexobj(y)) or super()._is_complex(A, y)

    def _call(self, matrix: Any, b: NDArray[Any], told: dict[str, Any]) -> Any:
        named = {self.parameter_of[field]: value for field, value in told.items()}
        estimate = type(self).function(matrix, b, **named, **dict(self))
        if isinstance(estimate, tuple) and any(np.ndim(part) for part in estimate):
            raise InputError(f"it must return x alone, not a tuple of {len(estimate)} things")
        return estimate


class _FunctionDesign(Adapted, Design):
    supplied: ClassVar[tuple[str, ...]] = _DESIGN_PARAMETERS
    function: ClassVar[_Function]
    parameter_of: ClassVar[dict[str, str]]

    def make(self, n: int, k: int, m: int | None, seed: int) -> Any:
        if m is None and "m" in self.parameter_of:
            raise Infeasible("it has no size of its own, so it needs a budget m")
        known = {"n": n, "k": k, "m": m, "seed": seed, "rng": np.random.default_rng(seed)}
        named = {parameter: known[meaning] for meaning, parameter in self.parameter_of.items()}
        return type(self).function(**named, **dict(self))


class _FunctionMetric(Adapted, Metric):
    function: ClassVar[_Function]

    def compute(self, x: SparseVector, estimate: SparseVector) -> float:
        check_entries(x.n)
        return float(type(self).function(x.to_dense(), estimate.to_dense(), **dict(self)))


def decoder_class(function: _Function, name: str, preset: dict[str, Any]) -> type[Adapted]:
    """A decoder that calls ``function(A, y, ...)``. The parameters in ``preset`` stay options."""
    (matrix, _), rest = _parameters(function, name, "the matrix and the measurements")
    parameter_of, defaults = _sorted_out(rest, TOLD, preset)
    needed = [field for field, own in parameter_of.items() if rest[own] is REQUIRED]
    annotation = "" if matrix.annotation is matrix.empty else str(matrix.annotation)
    form = next((form for form, words in _FORMS.items() if re.search(words, annotation)), "dense")
    return subclass(
        _FunctionDecoder,
        name,
        inspect.getdoc(function),
        defaults,
        function=staticmethod(function),
        preset=preset,
        form=form,
        parameter_of=parameter_of,
        needs="products" if form in ("operator", "matrix") else "any",
        uses=tuple(parameter_of),
        requires=tuple(field for field in needed if field not in ALWAYS_KNOWN),
        complex_signals=bool(getattr(function, "complex_signals", False)),
    )


def design_class(function: _Function, name: str, preset: dict[str, Any]) -> type[Adapted]:
    """A design that calls ``function`` with those of n, k, m, seed and rng that it names."""
    parameter_of, defaults = _sorted_out(_parameters(function, name)[1], _DESIGN_PARAMETERS, preset)
    if "n" not in parameter_of:
        raise InputError(f'the design "{name}" needs a parameter n, as in {name}(n, m, rng)')
    summary = inspect.getdoc(function)
    members = {"function": staticmethod(function), "parameter_of": parameter_of}
    members |= {"preset": preset, "ignores_k": "k" not in parameter_of}
    return subclass(_FunctionDesign, name, summary, defaults, **members)


def metric_class(function: _Function, name: str, preset: dict[str, Any]) -> type[Adapted]:
    """A metric that calls ``function(x, estimate)`` on dense arrays."""
    defaults = _parameters(function, name, "the signal and the estimate")[1]
    members = {key: getattr(function, key) for key in ("better", "kind") if hasattr(function, key)}
    members |= {"function": staticmethod(function), "preset": preset}
    return subclass(_FunctionMetric, name, inspect.getdoc(function), defaults, **members)


def _parameters(
    function: _Function, name: str, first_two: str = ""
) -> tuple[list[inspect.Parameter], dict[str, Any]]:
    """The two leading parameters, if ``first_two`` says what they are, and the others' defaults."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(f'"{name}" has no signature; wrap it in a function of your own') from None
    leading = parameters[:2] if first_two else []
    if first_two and sum(parameter.kind in _POSITIONAL for parameter in leading) < 2:
        raise InputError(f'the function "{name}" must take {first_two} as its first two parameters')
    rest = parameters[len(leading) :]
    for parameter in rest:
        if parameter.kind is parameter.POSITIONAL_ONLY and parameter.default is parameter.empty:
            raise InputError(
                f'"{name}": the parameter "{parameter.name}" must be open to a keyword'
            )
    named = (parameter for parameter in rest if parameter.kind in _NAMED)
    return leading, {p.name: REQUIRED if p.default is p.empty else p.default for p in named}


def _sorted_out(
    parameters: dict[str, Any], supplied: tuple[str, ...], bound: Collection[str]
) -> tuple[dict[str, str], dict[str, Any]]:
    """The parameter that takes each of ``supplied``, and the defaults of those that are options."""
    parameter_of, defaults = {}, {}
    for name, default in parameters.items():
        # Papers write K and N. With a default, a capital may well mean something else.
        meaning = name.lower() if default is REQUIRED and name.lower() not in parameters else name
        if meaning in supplied and name not in bound:
            parameter_of[meaning] = name
        else:
            defaults[name] = default
    return parameter_of, defaults
