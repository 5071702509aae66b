"""The tables of a suite file, and errors that say where in it they are."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import Field, ValidationError, field_validator

from csbench._core.component import LONGEST_NAME, Options
from csbench._errors import InputError, explain

_Table = TypeVar("_Table", bound=Options)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put ``place`` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def checked(table: type[_Table], given: object) -> _Table:
    """``given`` as a ``table``, or an InputError that names the wrong key."""
    if not isinstance(given, Mapping):
        raise InputError(f"should be a table, got {given!r}")
    try:
        return table.model_validate(given)
    except ValidationError as error:
        raise InputError(explain(error, "key", table.model_fields)) from None


class MethodTable(Options):
    design: Any
    decoder: Any
    label: str | None = Field(None, min_length=1, max_length=LONGEST_NAME)
    grid: dict[str, Any] = Field(default_factory=dict)
    trials: int | None = Field(None, ge=1)
    withhold: tuple[str, ...] = ()
    search: dict[str, Any] = Field(default_factory=dict)
    tune: dict[str, Any] = Field(default_factory=dict)


class Settings(Options):
    """What the top level and an experiment can both say."""

    title: str = ""
    description: str = ""
    trials: int = Field(20, ge=1)
    timeout: float = Field(60.0, gt=0)
    memory_gb: float | None = Field(None, gt=0)
    signal: Any = "ternary"
    channel: Any = ()
    metrics: list[Any] = Field(default_factory=list)
    show: list[str] = Field(["success"], min_length=1)
    baseline: str | None = None
    featured: list[str] = Field(default_factory=list)
    examples: int = Field(0, ge=0)
    curves: int = Field(0, ge=0)
    same_matrix: bool = False
    grid: dict[str, Any] = Field(default_factory=dict)
    search: dict[str, Any] = Field(default_factory=dict)
    method: list[Any] = Field(default_factory=list)

    @field_validator("method", "experiment", "claim", mode="before", check_fields=False)
    @classmethod
    def _double_brackets(cls, given: Any) -> Any:
        if isinstance(given, dict):
            raise ValueError("should be written in double brackets, as [[...]]")
        return given


class ExperimentTable(Settings):
    name: str = Field(min_length=1, max_length=LONGEST_NAME)


class SuiteTable(Settings):
    seed: int = Field(0, ge=0)
    experiment: list[Any] = Field(default_factory=list)
    claim: list[Any] = Field(default_factory=list)
