"""Turn one experiment's settings into its cells and its record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from csbench._core.errors import InputError, unknown
from csbench._core.limits import TRIALS
from csbench._core.metric import Metric, title_of
from csbench._core.prior import PRIOR_FIELDS, only
from csbench._core.signal import data_set_size
from csbench._plugins.kinds import Kind
from csbench._stats.search import Search
from csbench._store.record import ExperimentRecord, MethodRecord, MetricRecord
from csbench._store.rows import COLUMNS, STANDARD_METRICS, THEORY_PREFIX, metric_column
from csbench._suite.bases import for_signal
from csbench._suite.cell import Cell
from csbench._suite.components import Catalogue, asking
from csbench._suite.grid import Grid, Point
from csbench._suite.notices import notices
from csbench._suite.tables import MethodTable, Settings, checked, located
from csbench._suite.vetting import expected_prior, vet


@dataclass
class Experiment:
    """Methods are added one by one, each checked as it comes."""

    name: str
    settings: Settings
    grid: Grid
    search: Search
    seed: int
    catalogue: Catalogue
    #: Trials in each cell, when the command line overrules the file.
    trials: int | None = None

    def __post_init__(self) -> None:
        self.signal = self.catalogue.create("signal", self.settings.signal)
        with asking("signal", self.signal):
            length, recordings = self.signal.length(), data_set_size(self.signal)
        if recordings and "trials" not in self.settings.model_fields_set:
            self.settings = self.settings.model_copy(update={"trials": recordings})
        if length is not None and "n" not in self.grid.axes:
            self.grid = self.grid.updated({"n": length})
        self.metrics = self._metrics(self.settings.metrics)
        self.cells: list[Cell] = []
        self.methods: list[MethodRecord] = []
        self.tables: list[MethodTable] = []

    def add(self, given: Any) -> None:
        """Add the method of one ``[[method]]`` table."""
        table = checked(MethodTable, given)
        design = self.catalogue.create("design", table.design)
        decoder = self.catalogue.create("decoder", table.decoder)
        label = table.label or f"{decoder.name} on {design.name}"
        if any(method.label == label for method in self.methods):
            raise InputError(f'the label "{label}" is used twice; give each method its own')
        for field in table.withhold:
            if field not in PRIOR_FIELDS:
                raise InputError(f"withhold: {unknown('prior field', field, PRIOR_FIELDS)}")
        with located("grid"):
            grid = self.grid.updated(table.grid)
            TRIALS.check("it", grid.size() * self._trials(table))
            points = grid.points()
        cells = [self._cell(table, label, point) for point in points]
        for cell in cells:
            vet(cell)
        self.methods.append(self._describe(label, design, decoder, cells))
        self.cells += cells
        self.tables.append(table)

    def record(self) -> ExperimentRecord:
        labels = [method.label for method in self.methods]
        if not labels:
            raise InputError("there is no [[method]] table")
        baseline = self.settings.baseline or labels[0]
        if baseline not in labels:
            raise InputError(f"baseline: {unknown('label', baseline, labels)}")
        columns = [metric_column(metric.name) for metric in self.metrics]
        for name in self.settings.show:
            if metric_column(name) not in columns:
                raise InputError(f"show: {unknown('metric', name, columns)}")
        swept: dict[str, list[Any]] = {}
        for key, value in dict.fromkeys(pair for cell in self.cells for pair in cell.point.swept):
            swept.setdefault(key, []).append(value)
        return ExperimentRecord(
            name=self.name,
            title=self.settings.title,
            description=self.settings.description,
            signal=self.catalogue.describe("signal", self.signal),
            metrics=[
                MetricRecord(
                    **dict(self.catalogue.describe("metric", metric)),
                    column=column,
                    title=title_of(type(metric)),
                    kind=metric.kind,
                    better=metric.better,
                )
                for metric, column in zip(self.metrics, columns, strict=True)
            ],
            methods=self.methods,
            baseline=baseline,
            show=[metric_column(name) for name in self.settings.show],
            grid={**self.grid.axes, **swept},
        )

    def _trials(self, table: MethodTable) -> int:
        return self.trials or table.trials or self.settings.trials

    def _metrics(self, given: Sequence[Any]) -> tuple[Metric, ...]:
        with located("metrics"):
            named = [self.catalogue.create("metric", item) for item in (*STANDARD_METRICS, *given)]
            by_column = {metric_column(metric.name): metric for metric in named}
            for column in by_column:
                if column in COLUMNS or column.startswith(THEORY_PREFIX):
                    raise InputError(f'the name "{column}" is taken by a column of the results')
        return tuple(by_column.values())

    def _swept(self, kind: Kind, given: Any, point: Point) -> Any:
        prefix = f"{kind}."
        changes = {
            key[len(prefix) :]: value for key, value in point.swept if key.startswith(prefix)
        }
        if kind == "signal" and not changes:
            return self.signal
        with located("grid"):
            return self.catalogue.create(kind, given, changes)

    def _cell(self, table: MethodTable, label: str, point: Point) -> Cell:
        signal = self._swept("signal", self.settings.signal, point)
        design = for_signal(self._swept("design", table.design, point), signal, point.n)
        decoder = self._swept("decoder", table.decoder, point)
        with asking("decoder", decoder):
            wanted = set(decoder.uses_on(design)) & set(decoder.uses) - set(table.withhold)
        return Cell(
            experiment=self.name,
            label=label,
            point=point,
            signal=signal,
            design=design,
            decoder=decoder,
            metrics=self.metrics,
            told=tuple(field for field in PRIOR_FIELDS if field in wanted),
            seed=self.seed,
            numbers=range(self._trials(table)),
            search=self.search if point.searched else None,
            timeout=self.settings.timeout,
            memory_gb=self.settings.memory_gb,
            examples=self.settings.examples,
        )

    def _describe(self, label: str, design: Any, decoder: Any, cells: list[Cell]) -> MethodRecord:
        told: set[str] = set()
        caveats: dict[str | None, None] = {}
        for cell in cells:
            prior = expected_prior(cell)
            told.update(field for field, value in vars(only(prior, cell.told)).items() if value)
            with asking("decoder", decoder):
                caveats[cell.decoder.caveat(cell.design, prior)] = None
            caveats.update(dict.fromkeys(notices(cell)))
        described = self.catalogue.describe("decoder", decoder)
        return MethodRecord(
            label=label,
            design=self.catalogue.describe("design", design),
            decoder=described,
            family=described.plugin,
            told=[field for field in PRIOR_FIELDS if field in told],
            ranked="support" not in told,
            beyond_paper=any(c.design.beyond_paper() or c.decoder.beyond_paper() for c in cells),
            caveats=[caveat for caveat in caveats if caveat],
        )
