"""Decode one problem that a user has in files."""

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from csbench._core.component import Options
from csbench._core.decoder import Decoder, mismatch
from csbench._core.design import Design
from csbench._core.errors import InputError, explain, unknown
from csbench._core.matrix import Matrix, as_matrix
from csbench._core.prior import OraclePrior, Prior, only
from csbench._core.vector import SparseVector
from csbench._formats import read_array
from csbench._formats.options import Ambiguous, ReadOptions
from csbench._formats.paths import locate
from csbench._formats.writing import check_destination, write_vector

#: The options of each part of a problem, by the part's name.
Settings = dict[str, dict[str, Any]]

_PARTS = ("matrix", "measurements", "decoder", "prior")
_FILE_OPTIONS = [name for name in ReadOptions.model_fields if name != "ndim"]


class _PriorOptions(Options):
    k: int | None = None
    noise_std: float = 0.0
    alphabet: tuple[complex, ...] | None = None
    min_amplitude: float | None = None
    nonnegative: bool = False


class _Given(Design):
    """The user's matrix as a design, which is what a decoder's refusal asks about."""

    name = "given"

    matrix: Matrix

    def make(self, n: int, k: int, m: int | None, seed: int) -> Matrix:
        return self.matrix

    def traits(self) -> frozenset[str]:
        return self.matrix.traits | ({"complex"} if self.matrix.is_complex else set())


def parse_settings(assignments: Iterable[str]) -> Settings:
    """Options from texts such as ``matrix.variable=A``. A value is TOML, or else a string."""
    settings: Settings = {part: {} for part in _PARTS}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        part, dot, option = key.strip().partition(".")
        if not (equals and dot):
            raise InputError(
                f'--set takes PART.OPTION=VALUE, such as matrix.variable=A; got "{assignment}"'
            )
        if part not in settings:
            raise InputError(f"--set: {unknown('part', part, _PARTS)}")
        if part in ("matrix", "measurements") and option not in _FILE_OPTIONS:
            raise InputError(f"--set {part}: {unknown('option', option, _FILE_OPTIONS)}")
        settings[part][option] = text
        with suppress(tomllib.TOMLDecodeError):
            spelt = text.lower() if text.lower() in ("true", "false") else text
            settings[part][option] = tomllib.loads(f"value = {spelt}")["value"]
    return settings


def recover(
    matrix: Path, measurements: Path, out: Path, decoder: Decoder, settings: Settings, *, real: bool
) -> str:
    """Save the estimate in ``out``, and say how well it explains the measurements."""
    check_destination(out)
    if out.resolve() in (locate(matrix).resolve(), locate(measurements).resolve()):
        raise InputError(f"{out}: --out would overwrite an input; choose another name")
    known = _prior(settings["prior"])
    with _pointing_to_flag("matrix"):
        A = as_matrix(read_array(matrix, ndim=2, **settings["matrix"]))
    with _pointing_to_flag("measurements"):
        y = _read_measurements(measurements, A.rows, settings["measurements"])
    _check_shapes(A, y, matrix, measurements)
    if known.k is not None and known.k > A.n:
        raise InputError(f"k = {known.k} is larger than n = {A.n}")
    if real and np.iscomplexobj(y) and not A.is_complex:
        raise InputError("a real matrix cannot give complex measurements of a real x; drop --real")
    if np.iscomplexobj(y) and not A.is_complex:
        A.field = "complex"
    else:
        A.field = "complex" if A.is_complex and decoder.complex_signals and not real else "real"
    estimate = decoder.decode(A, y, _told(decoder, A, known))
    write_vector(out, estimate.to_dense())
    return f"{_summary(A, y, estimate)}\nSaved in {out}"


def _prior(options: dict[str, Any]) -> OraclePrior:
    try:
        return OraclePrior(**dict(_PriorOptions.model_validate(options)))
    except ValidationError as error:
        raise InputError(f"prior: {explain(error, 'option', _PriorOptions.model_fields)}") from None


@contextmanager
def _pointing_to_flag(part: str) -> Iterator[None]:
    try:
        yield
    except Ambiguous as error:
        raise InputError(f"{error} (--set {part}.{error.option}=...)") from None


def _read_measurements(path: Path, rows: int, options: dict[str, Any]) -> NDArray[Any]:
    try:
        return _vector(path, options)
    except Ambiguous as error:
        # Whether the first line is a header shows in how many numbers are wanted.
        for header in (False, True) if error.option == "header" else ():
            with suppress(InputError):
                if (y := _vector(path, options | {"header": header})).size == rows:
                    return y
        raise


def _vector(path: Path, options: dict[str, Any]) -> NDArray[Any]:
    y = read_array(path, ndim=1, **options)
    return np.asarray(y if y.imag.any() else y.real)


def _check_shapes(A: Matrix, y: NDArray[Any], matrix: Path, measurements: Path) -> None:
    if y.size == A.rows:
        return
    advice = "there must be one for each row"
    if y.size == A.n:
        advice = "rows are measurements, so save the matrix's transpose"
    elif abs(y.size - A.rows) == 1:
        longer = "measurements" if y.size > A.rows else "matrix"
        advice = f"if a first line is a header, give --set {longer}.header=true"
    raise InputError(
        f"{matrix} is {A.rows} by {A.n}, but {measurements} holds {y.size} numbers; {advice}"
    )


def _told(decoder: Decoder, A: Matrix, known: OraclePrior) -> Prior:
    design = _Given(matrix=A)
    prior = only(known, decoder.uses_on(design))
    reason = mismatch(decoder, A.traits, prior, A.field == "complex")
    if reason := reason or decoder.refusal(design, prior):
        lacking = next((name for name in decoder.requires if not getattr(prior, name)), None)
        if lacking in _PriorOptions.model_fields and f"told {lacking}" in reason:
            flag = "--k" if lacking == "k" else f"--set prior.{lacking}=..."
            reason = f"needs to be told {lacking}; give {flag}"
        raise InputError(f'decoder "{decoder.name}" {reason}')
    return prior


def _summary(A: Matrix, y: NDArray[Any], estimate: SparseVector) -> str:
    residual, size = (float(np.hypot.reduce(np.abs(v))) for v in (y - A.measure(estimate), y))
    lines = [
        f"x: {A.n} {A.field} entries, {estimate.indices.size} of them non-zero",
        f"Residual |y - Ax|: {residual:.3g}" + (f" ({residual / size:.3g} of |y|)" if size else ""),
    ]
    if estimate.info:
        lines.append(f"Decoder: {', '.join(f'{k}={v}' for k, v in estimate.info.items())}")
    if 2 * estimate.indices.size > A.rows < A.n:
        lines.append(
            "Warning: x has more than half as many non-zeros as there are measurements, so a small "
            "residual does not show that it is right."
        )
    return "\n".join(lines)
