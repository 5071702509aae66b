"""A published claim as data. Reading a suite needs this module, so it does not import pandas."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from csbench._core.component import Options
from csbench._errors import InputError, unknown
from csbench._store import rows
from csbench._store.axes import AXES, BUDGET_KEYS, NOISE_KEYS
from csbench._store.record import ExperimentRecord

#: Allowed values, by the grid's key.
Where = dict[str, list[Any]]

THRESHOLDS = ("m50", "m90")
DIAGNOSTIC_PREFIX = "diagnostics."
_COSTS = ("m", *(clock for clock in rows.CLOCKS if clock.endswith("_s")))


class Selection(Options):
    """Some of a run's cells and a quantity measured there, as in a claim's ``ratio_to``."""

    experiment: str | None = None
    method: str | None = None
    quantity: str | None = None
    where: Where = Field(default_factory=dict)

    @field_validator("where", mode="before")
    @classmethod
    def _flatten(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        flat = {}
        for key, value in given.items():
            # TOML reads an unquoted decoder.epsilon as a table in a table.
            nested = value.items() if isinstance(value, Mapping) else [(None, value)]
            for option, values in nested:
                name = key if option is None else f"{key}.{option}"
                flat[name] = list(values) if isinstance(values, list | tuple) else [values]
        return flat


class Control(Selection):
    """Where a claim ought to fail. What this leaves out is taken from the claim."""

    about: str = ""
    """What sets the control apart, as in "with half of the measurements"."""


class Claim(Selection):
    """A ``[[claim]]`` table: a quantity of one method, and the bounds that a source puts on it."""

    source: str = Field(min_length=1)
    """Who claims it, and where."""
    statement: str = Field(min_length=1)
    """The claim in words."""
    quantity: str
    """A metric, ``m``, ``m50``, ``m90``, a clock, or ``diagnostics.NAME``."""
    statistic: Literal["median", "every"] | None = None
    """The median in place of a mean, or each single trial."""
    per: str | None = None
    """Divide by the cell's ``n``, ``k``, ``m`` or a ``theory_*`` column."""
    ratio_to: Selection | None = None
    """Divide by another method, cell or quantity; a bare string is a method's label."""
    slope: str | None = None
    """Bound the log-log slope against ``n``, ``log_n``, ``k``, ``m`` or a swept option."""
    at_least: float | None = None
    at_most: float | None = None
    margin: float = Field(0.0, ge=0, allow_inf_nan=False)
    """How far outside the bounds an interval must be to refute it. It cannot make it hold."""
    control: Control | None = None
    """A method or cells on which the same test must fail; a bare string is a method's label."""
    no_control: str = ""
    """Why there can be no control."""
    inconclusive: str = ""
    """Why this test cannot settle the claim. It is still measured, and is always undecided."""
    repair: str = ""
    """What we changed, if this is not the claim or the design as printed."""

    @field_validator("ratio_to", "control", mode="before")
    @classmethod
    def _read_selection(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, str):
            return {"method": given}
        known = (Control if info.field_name == "control" else Selection).model_fields
        for key in given if isinstance(given, Mapping) else ():
            if key not in known:
                raise ValueError(unknown("key", str(key), known))
        return given

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("a claim needs a bound: give at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(f"at_least = {self.at_least:g} is above at_most = {self.at_most:g}")
        if self.statistic and self.quantity in THRESHOLDS:
            raise ValueError(f"{self.quantity} comes from a fitted curve, so it takes no statistic")
        if self.statistic == "every" and (self.ratio_to or self.slope):
            raise ValueError('statistic = "every" cannot go with ratio_to or slope')
        if self.ratio_to and not self.ratio_to.model_dump(exclude_defaults=True):
            raise ValueError("ratio_to must name a method, an experiment, a quantity or a where")
        if self.statistic == "every" and self.margin:
            raise ValueError('statistic = "every" cannot go with a margin')
        if self.control and self.no_control:
            raise ValueError("give either control or no_control")
        if self.control and all(getattr(self, k) == v for k, v in self._control_keys().items()):
            raise ValueError("control must name another method, experiment, quantity or where")
        return self

    def _control_keys(self) -> dict[str, Any]:
        given = self.control.model_dump(exclude_defaults=True) if self.control else {}
        return {key: value for key, value in given.items() if key in Selection.model_fields}

    def on_control(self) -> Self | None:
        """The same test, with the same bounds, on the control."""
        if self.control is None:
            return None
        return self.model_copy(update={**self._control_keys(), "control": None})

    def reference(self) -> Selection | None:
        """What ``ratio_to`` selects, with what it leaves out taken from the claim."""
        if self.ratio_to is None:
            return None
        given = self.ratio_to
        return Selection(
            experiment=self.experiment if given.experiment is None else given.experiment,
            method=given.method or self.method,
            quantity=given.quantity or self.quantity,
            where=given.where,
        )

    def check(self, experiments: Sequence[ExperimentRecord]) -> None:
        """Raise ``InputError`` if the claim names something that these experiments lack."""
        experiment = _check(self, experiments)
        if reference := self.reference():
            try:
                _check(reference, experiments)
            except InputError as error:
                raise InputError(f"ratio_to: {error}") from None
        predicted = [*(metric.column for metric in experiment.metrics), *THRESHOLDS]
        divisors = ["n", "k", "m", *(rows.THEORY_PREFIX + name for name in predicted)]
        # A logarithm needs positive values, which decibels need not be.
        noise = [key for key in NOISE_KEYS if AXES[key].least >= 0]
        axes = ["n", "log_n", "k", "m", *noise, *rows.sweep_columns(experiment.grid)]
        if self.quantity in THRESHOLDS:
            divisors.remove("m")
            axes.remove("m")
        if self.per is not None:
            _one_of("divisor", self.per, divisors)
        if self.slope is not None:
            _one_of("slope axis", self.slope, axes)
        if on_control := self.on_control():
            try:
                on_control.check(experiments)
            except InputError as error:
                raise InputError(f"control: {error}") from None


def locate(
    selection: Selection, experiments: Sequence[ExperimentRecord]
) -> tuple[ExperimentRecord, str]:
    """The experiment and the method's label, either of which goes unsaid if it is the only one."""
    by_name = {experiment.name: experiment for experiment in experiments}
    experiment = by_name[_one_of("experiment", selection.experiment, by_name)]
    labels = [method.label for method in experiment.methods]
    own = [method.label for method in experiment.methods if not method.added]
    # A claim that names no method is not about one that a run has added to the suite's.
    return experiment, _one_of(
        "method", selection.method, labels if selection.method else own or labels
    )


def _one_of(what: str, name: str | None, known: Iterable[str]) -> str:
    choices = list(known)
    if name is None and len(choices) == 1:
        return choices[0]
    if name is None:
        raise InputError(f"say which {what} is meant: {', '.join(choices)}")
    if name not in choices:
        raise InputError(unknown(what, name, filter(None, choices)))
    return name


def _check(selection: Selection, experiments: Sequence[ExperimentRecord]) -> ExperimentRecord:
    experiment = locate(selection, experiments)[0]
    quantity = selection.quantity or ""
    if not quantity.startswith(DIAGNOSTIC_PREFIX):
        metrics = [metric.column for metric in experiment.metrics]
        _one_of("quantity", rows.metric_column(quantity), [*metrics, *THRESHOLDS, *_COSTS])
    for key, values in selection.where.items():
        if not key.startswith(rows.SWEEP_PREFIXES) or not _is_option(key, experiment):
            _one_of("where key", key, [*AXES, *rows.sweep_columns(experiment.grid)])
        if key in BUDGET_KEYS and quantity in THRESHOLDS:
            raise InputError(f"where: {quantity} is found over all budgets, so leave out {key}")
        if not values:
            raise InputError(f"where: {key} is an empty list")
        for value in values if key in AXES else ():
            if type(value) not in (int, float) and (key, value) != ("m", "own"):
                raise InputError(f"where: {key} should be a number, got {value!r}")
    return experiment


def _is_option(key: str, experiment: ExperimentRecord) -> bool:
    """Whether a component has this option, which one method's own grid may then sweep."""
    part, _, option = key.partition(".")
    if part == "signal":
        return option in experiment.signal.options
    if part == "channel":
        return any(option.rpartition(".")[2] in one.options for one in experiment.channels)
    return any(option in getattr(method, part).options for method in experiment.methods)
