"""The tables and charts that a report is made of. Every string in them is plain text."""

from dataclasses import dataclass, field
from typing import Any, Literal

Json = dict[str, Any]
Tone = Literal["", "good", "bad", "unsure"]


@dataclass(frozen=True)
class Style:
    """How a method is drawn, everywhere in a report."""

    colour: str
    #: An SVG path inside the square from -1 to 1.
    marker: str
    family: str
    #: True for a method that is told the true support.
    bound: bool = False


@dataclass(frozen=True)
class TableCell:
    text: str
    #: A remark in smaller type, such as an interval.
    note: str = ""
    #: What the cell sorts by in a column of numbers. Cells without it come last.
    value: float | None = None
    tone: Tone = ""
    #: The label of the method that the cell names.
    method: str | None = None
    #: The name of the experiment that the cell leads to.
    experiment: str | None = None

    def __str__(self) -> str:
        return f"{self.text} ({self.note})" if self.note else self.text


@dataclass
class Table:
    columns: list[str]
    rows: list[list[TableCell]]
    caption: str = ""

    def texts(self) -> list[dict[str, str]]:
        """Each row by column, with a method as its bare label."""
        return [
            {name: cell.method or str(cell) for name, cell in zip(self.columns, row, strict=True)}
            for row in self.rows
        ]


@dataclass
class Chart:
    """One Vega-Lite view, drawn once for each panel of the rows that a reader has chosen."""

    #: Unique in its section, and fit for a file name.
    name: str
    title: str
    caption: str
    spec: Json
    #: Each has ``panel`` and ``choice``, ``role``, ``method`` (or None) and the spec's own fields.
    rows: list[Json]
    #: Layers that name each line at its end, for a chart of one panel with room for them.
    labels: list[Json] = field(default_factory=list)
    #: False where the panels or an axis name the methods.
    legend: bool = True
    #: Height over width, for a picture.
    aspect: float | None = None
    #: Whether the view is made lower when it is one of several panels.
    shrinks: bool = True
    #: Whether the panels only keep a crowd apart, so that a few methods can share one.
    by_family: bool = False
    #: The choice that is shown first.
    chosen: str = ""

    def levels(self, key: str) -> list[str]:
        """The values of one field, in order of appearance."""
        return list(dict.fromkeys(row[key] for row in self.rows if row[key] is not None))

    @property
    def wide(self) -> bool:
        """Whether it needs the whole width of a page."""
        return len(self.levels("panel")) > 2 and not self.by_family
