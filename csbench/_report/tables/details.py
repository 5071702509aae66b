"""The tables that list what was run and what went wrong."""

from collections.abc import Collection

from csbench._analysis.experiment import ExperimentResults
from csbench._analysis.failures import failures
from csbench._report import formatting as fmt
from csbench._report.model import Table, TableCell
from csbench._report.quantities import M50, M90, PREPARE, TIME, USED, Quantity
from csbench._report.tables.cells import measured, name, told
from csbench._stats.table import records
from csbench._store.record import ComponentRecord

#: More rows than this are for a program to read, not a person.
_MOST_ROWS = 600
_MESSAGE_LENGTH = 300


def by_setting(experiment: ExperimentResults) -> Table:
    """The numbers behind the charts."""
    columns = experiment.dimensions if experiment.by_threshold else experiment.varied
    if experiment.by_threshold:
        table, quantities = experiment.thresholds, {"M50": M50, "M90": M90}
        quantities |= {"Limit": Quantity("m_limit", "Limit")} if table["m_limit"].count() else {}
    else:
        shown = [USED, *map(Quantity.of, experiment.shown), TIME]
        shown += [PREPARE] if experiment.summary["prepare_s"].count() else []
        table, quantities = experiment.summary, {quantity.title: quantity for quantity in shown}
    for title, quantity in list(quantities.items()):
        theory = f"theory_{quantity.column}"
        if theory in table and table[theory].notna().any():
            quantities[f"{title}, theory"] = Quantity(theory, title, quantity.unit)
    rows = [
        [
            name(experiment, row["method"]),
            *(_setting(row[column]) for column in columns),
            *(measured(quantity.read(row), quantity.show) for quantity in quantities.values()),
            TableCell(f"{row['trials']:,}", row.get("note", ""), row["trials"]),
        ]
        for row in records(table.head(_MOST_ROWS))
    ]
    caption = "Small figures are 95% intervals."
    if len(table) > _MOST_ROWS:
        caption += f" These are {_MOST_ROWS} of {len(table):,} rows; --format json has them all."
    settings = ["Budget" if column == "m_budget" else fmt.symbol(column) for column in columns]
    header = ["Method", *settings, *quantities, "Trials"]
    # A single method needs no column of labels.
    start = 1 if len(experiment.methods) == 1 and columns else 0
    return Table(header[start:], [row[start:] for row in rows], caption)


def _setting(value: object) -> TableCell:
    return TableCell(fmt.level(value), value=None if isinstance(value, str) else fmt.finite(value))


def trouble(experiment: ExperimentResults) -> Table:
    """A row for each method and way of not finishing."""
    columns = [column for column in experiment.setting if experiment.trials[column].nunique() > 1]
    found, rows = failures(experiment), []
    for label, status, trials, total, message in found:
        places = [fmt.span(c, trials[c]) for c in [*columns, "m_budget"] if trials[c].count()]
        if len(message) > _MESSAGE_LENGTH:
            message = f"{message[:_MESSAGE_LENGTH]}..."
        others = trials["message"].nunique() - 1
        rows.append(
            [
                name(experiment, label),
                TableCell(status, tone="unsure" if status == "infeasible" else "bad"),
                TableCell(f"{len(trials):,}", f"of {total:,}", len(trials)),
                TableCell("; ".join(places) or "everywhere"),
                TableCell(message, f"and {fmt.count(others, 'other')}" if others else ""),
            ]
        )
    caption = "Each of these trials counts as a failure."
    if experiment.searched and any(each.status == "infeasible" for each in found):
        caption += " A search meets infeasible budgets as it looks for a design's smallest size."
    return Table(["Method", "Status", "Trials", "Where", "Message"], rows, caption)


def tuning(experiment: ExperimentResults) -> Table:
    """What tuning chose for each method and setting, and what that cost."""
    rows = [
        [
            name(experiment, label),
            TableCell(fmt.setting(choice.setting)),
            TableCell(fmt.options(choice.values), f"of {fmt.options(method.tune)}"),
            TableCell(f"{choice.trials:,}", value=choice.trials),
            TableCell(fmt.seconds(choice.seconds), value=choice.seconds),
        ]
        for label, method in experiment.methods.items()
        for choice in experiment.choices(label, {})
    ]
    caption = (
        "Each value was chosen on other seeds than those of the comparison, and then measured "
        "afresh. The cost of tuning is in no other time of this report."
    )
    return Table(["Method", "Setting", "Chosen", "Tuning trials", "Tuning time"], rows, caption)


def methods(experiment: ExperimentResults) -> Table:
    """What each method is, what it was told, and what it reported of itself."""
    rows = [
        [
            name(experiment, label),
            _component(method.design, "design", method.tune),
            _component(method.decoder, "decoder", method.tune),
            told(experiment, label),
            TableCell(" ".join([*method.caveats, *_diagnostics(experiment, label)])),
        ]
        for label, method in experiment.methods.items()
    ]
    return Table(["Method", "Design", "Decoder", "Told", "Caveats and diagnostics"], rows)


def _component(component: ComponentRecord, kind: str, tuned: Collection[str]) -> TableCell:
    own = dict(component.options)
    options = fmt.options(own | {option: "tuned" for option in own if f"{kind}.{option}" in tuned})
    title = f"{component.name} ({options})" if options else component.name
    return TableCell(title, component.summary.replace("``", ""))


def _diagnostics(experiment: ExperimentResults, label: str) -> list[str]:
    """How often each path ran, and how often the decoder gave each kind of warning."""
    paths, warnings = experiment.diagnostics[label]
    total = len(experiment.rows_of[label])
    shares = [f"{path} in {fmt.percent(times / total)}" for path, times in paths.most_common()]
    found = [f"Path: {fmt.series(shares)} of trials."] if paths else []
    return found + [
        f"{kind.capitalize()} in {fmt.percent(times / total)} of trials."
        for kind, times in sorted(warnings.items())
    ]
