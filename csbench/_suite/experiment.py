"""Turn one experiment's settings into its cells and its record."""

from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Any

from csbench._adapters.base import Adapted
from csbench._core.declarations import criterion_of, is_energy_ratio, training_part
from csbench._core.decoder import Decoder
from csbench._core.design import Design, reads_k
from csbench._core.metric import title_of, uses_peak
from csbench._core.prior import PRIOR_FIELDS, as_plain, check_groups, names_told, says
from csbench._core.signal import data_set_size
from csbench._decoding.preparation import is_trained
from csbench._errors import InputError, unknown
from csbench._limits import TRIALS, TooLarge
from csbench._plugins.kinds import Kind
from csbench._plugins.registry import asking
from csbench._stats.search import Search
from csbench._store.record import ExperimentRecord, MethodRecord, MetricRecord
from csbench._store.rows import metric_column
from csbench._suite.bases import for_signal
from csbench._suite.cell import Cell
from csbench._suite.channels import Channels
from csbench._suite.components import Catalogue, name_in
from csbench._suite.grid import SEARCH, Grid, Point
from csbench._suite.limit import measurement_limit
from csbench._suite.metrics import metrics_of
from csbench._suite.notices import notices
from csbench._suite.starts import with_starts
from csbench._suite.tables import MethodTable, Settings, checked, located
from csbench._suite.tuning import (
    MOST_SEARCH_TRIALS,
    Values,
    tuned_cells,
    tuning_grid,
    values_to_try,
)
from csbench._suite.vetting import expected_prior, vet

#: With ``--trials T``, a search may spend what a grid of this many budgets would.
_BUDGETS_IN_A_SEARCH = 10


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
    #: If set, each method gets cells for an even sample of this many of its points.
    most_points: int | None = None

    def __post_init__(self) -> None:
        if "signal" not in self.settings.model_fields_set:
            default = self.catalogue.default("signal", self.settings.signal)
            self.settings = self.settings.model_copy(update={"signal": default})
        self.signal = self.catalogue.create("signal", self.settings.signal)
        with asking("signal", self.signal):
            length, recordings = self.signal.length(), data_set_size(self.signal)
        if recordings and "trials" not in self.settings.model_fields_set:
            self.settings = self.settings.model_copy(update={"trials": recordings})
        if length is not None and "n" not in self.grid.axes:
            self.grid = self.grid.updated({"n": length})
        self._channels = Channels(self.settings.channel, self.catalogue)
        with located("metrics"):
            self.metrics = metrics_of(self.settings.metrics, self.catalogue)
        success = next(metric for metric in self.metrics if metric.name == "success")
        with asking("metric", success):
            self._success = criterion_of(success)
        self.cells: list[Cell] = []
        self.methods: list[MethodRecord] = []
        self.tables: list[MethodTable] = []
        self._components: dict[tuple[Kind, int, str], Any] = {}

    def add(self, given: Any, *, may_be_too_large: bool = False) -> None:
        """Add the method of one ``[[method]]`` table, even if some cells ``may_be_too_large``."""
        table = checked(MethodTable, given)
        whole, tuning = self._grids(table)
        with located("grid"):
            grid = whole.thinned(self.most_points) if self.most_points else whole
            points = grid.points(has_channel=bool(self.settings.channel))
        to_try = values_to_try(tuning)
        # An option without a default may get its values from the sweep or the tuning alone.
        first = (*points[0].swept, *(to_try[0] if to_try else ()))
        design = self._as_written("design", table.design, first)
        decoder = self._as_written("decoder", table.decoder, first)
        label = table.label or self._label(table, design, decoder)
        if any(method.label == label for method in self.methods):
            raise InputError(f'the label "{label}" is used twice; give each method its own')
        search, stands_for = self._search(table), whole.size() / grid.size()

        def cell_at(point: Point, tuned: Values = ()) -> Cell:
            cell = self._cell(table, label, point, tuned, search)
            cell = replace(cell, stands_for=stands_for) if stands_for > 1 else cell
            with suppress(TooLarge) if may_be_too_large else nullcontext():
                vet(cell)
            return cell

        cells = tuned_cells(points, to_try, cell_at) if to_try else list(map(cell_at, points))
        with located("search"):
            cells = with_starts(cells, self.cells)
        method = self._describe(label, design, decoder, cells)
        for key, value in dict.fromkeys(pair for values in to_try for pair in values):
            method.tune.setdefault(key, []).append(value)
        if to_try and self.signal.length() is not None and not training_part(self.signal):
            method.caveats.append("tuned on the recordings that it is scored on")
        self.methods.append(method)
        self.cells += cells
        self.tables.append(table)

    def size(self, given: Any) -> tuple[int, int]:
        """A method's cells and its most trials, tuning included, without making any."""
        table = checked(MethodTable, given)
        grid, tuning = self._grids(table)
        each = in_tuning = self._trials(table)
        if SEARCH in grid.axes.get("m", ()):
            each = self._search(table).max_trials
            in_tuning = min(each, MOST_SEARCH_TRIALS)
        candidates = tuning.size() if tuning.axes else 0
        return grid.size() * (1 + candidates), grid.size() * (each + candidates * in_tuning)

    def first_decoder(self, table: MethodTable) -> Any:
        """A method's decoder, with the first of its swept and tuned values where it needs them."""
        with located("grid or tune"):
            axes = self.grid.updated(table.grid).updated(table.tune).axes
        return self._as_written("decoder", table.decoder, tuple((k, v[0]) for k, v in axes.items()))

    def record(self) -> ExperimentRecord:
        labels = [method.label for method in self.methods]
        if not labels:
            raise InputError("there is no [[method]] table")
        baseline = self.settings.baseline or labels[0]
        for key, named in (("baseline", [baseline]), ("featured", self.settings.featured)):
            if missing := [label for label in named if label not in labels]:
                raise InputError(f"{key}: {unknown('label', missing[0], labels)}")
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
            channels=self._channels.records(self.cells[0].point.swept),
            metrics=[
                MetricRecord(
                    **dict(self.catalogue.describe("metric", metric)),
                    column=column,
                    title=title_of(type(metric)),
                    kind=metric.kind,
                    better=metric.better,
                    criterion=self._success if metric.name == "success" else None,
                    uses_peak=uses_peak(metric),
                    is_energy_ratio=is_energy_ratio(metric),
                )
                for metric, column in zip(self.metrics, columns, strict=True)
            ],
            methods=self.methods,
            same_matrix=self.settings.same_matrix,
            baseline=baseline,
            featured=list(dict.fromkeys(self.settings.featured)),
            show=[metric_column(name) for name in self.settings.show],
            grid={**self.grid.axes, **swept},
        )

    def _grids(self, table: MethodTable) -> tuple[Grid, Grid]:
        """A method's grid and its values to tune, unless they are too many to spell out."""
        with located("grid"):
            grid = self.grid.updated(table.grid)
            TRIALS.check("it", grid.size() * self._trials(table))
        with located("tune"):
            tuning = tuning_grid(table.tune, grid)
            TRIALS.check("it", grid.size() * self._trials(table) * tuning.size())
        return grid, tuning

    def _trials(self, table: MethodTable) -> int:
        return self.trials or table.trials or self.settings.trials

    def _search(self, table: MethodTable) -> Search:
        with located("search"):
            search = checked(Search, {**self.search.model_dump(), **table.search})
        if self.trials:
            return search.model_copy(update={"max_trials": self.trials * _BUDGETS_IN_A_SEARCH})
        return search

    def _label(self, table: MethodTable, design: Design, decoder: Decoder) -> str:
        """The names as they were written. A function goes by its own, unless that is taken."""
        name = name_in(table.decoder) or decoder.name
        if isinstance(decoder, Adapted) and all(method.label != name for method in self.methods):
            return name
        return f"{name} on {name_in(table.design) or design.name}"

    def _as_written(self, kind: Kind, given: Any, first: Values) -> Any:
        """A method's component without its swept or tuned values, or failing that the first."""
        try:
            return self.catalogue.create(kind, given)
        except InputError:
            if not any(key.startswith(f"{kind}.") for key, _ in first):
                raise
            return self._with_values(kind, given, first)

    def _with_values(self, kind: Kind, given: Any, values: Values) -> Any:
        """A component with swept or tuned options set. Cells with equal values share it."""
        prefix = f"{kind}."
        changes = {key.removeprefix(prefix): v for key, v in values if key.startswith(prefix)}
        if kind == "signal" and not changes:
            return self.signal
        memo = kind, id(given), repr(changes)
        if memo not in self._components:
            self._components[memo] = self.catalogue.create(kind, given, changes)
        return self._components[memo]

    def _cell(
        self, table: MethodTable, label: str, point: Point, tuned: Values, search: Search
    ) -> Cell:
        values = (*point.swept, *tuned)
        with located("tune" if tuned else "grid"):
            signal = self._with_values("signal", self.settings.signal, values)
            design = self._with_values("design", table.design, values)
            decoder = self._with_values("decoder", table.decoder, values)
        design = for_signal(design, signal, point.n)
        with asking("signal", signal):
            prior = as_plain(signal.prior(point.n, point.k))
            check_groups(prior, point.n)
        with asking("decoder", decoder):
            used = set(decoder.uses_on(design)) & set(decoder.uses)
        for name in table.withhold:
            if name not in (names := {*PRIOR_FIELDS, *prior.facts, *decoder.uses}):
                raise InputError(f"withhold: {unknown('prior field', name, names)}")
        if (has_training := is_trained(decoder)) and "examples" in table.withhold:
            raise InputError(f'withhold: decoder "{decoder.name}" cannot do without its examples')
        cell = Cell(
            experiment=self.name,
            label=label,
            point=point,
            signal=signal,
            design=design,
            decoder=decoder,
            metrics=self.metrics,
            told=names_told(prior, used, table.withhold),
            seed=self.seed,
            numbers=range(self._trials(table)),
            search=search if point.searched else None,
            m50_search=search if point.is_multiple_of_m50 else None,
            timeout=self.settings.timeout,
            memory_gb=self.settings.memory_gb,
            examples=self.settings.examples,
            curves=self.settings.curves,
            same_matrix=self.settings.same_matrix,
            examples_from=training_part(signal) if has_training else None,
            signal_variant=self.catalogue.variant(signal),
            channels=self._channels.at(point.swept),
        )
        return replace(cell, m_limit=measurement_limit(cell, self._success))

    def _describe(self, label: str, design: Any, decoder: Any, cells: list[Cell]) -> MethodRecord:
        told = {"examples"} if is_trained(decoder) else set()
        caveats: dict[str | None, None] = {}
        for cell in cells:
            prior = expected_prior(cell)
            told.update(name for name in cell.told if says(prior, name))
            with asking("decoder", decoder):
                caveats[cell.decoder.caveat(cell.design, prior)] = None
            caveats.update(dict.fromkeys(notices(cell)))
        described = self.catalogue.describe("decoder", decoder)
        return MethodRecord(
            label=label,
            design=self.catalogue.describe("design", design),
            decoder=described,
            family=described.plugin,
            told=[name for name in PRIOR_FIELDS if name in told] + sorted(told - {*PRIOR_FIELDS}),
            design_reads_k=any(
                reads_k(c.design, has_budget=c.point.searched or c.point.m is not None)
                for c in cells
            ),
            ranked="support" not in told,
            beyond_paper=any(c.design.beyond_paper() or c.decoder.beyond_paper() for c in cells),
            caveats=[caveat for caveat in caveats if caveat],
        )
