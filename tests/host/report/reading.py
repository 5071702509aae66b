"""Short ways to get at what a report says."""

from csbench._report import render
from csbench._report.build import build
from csbench._report.merge import merge


def report_of(*runs):
    return build(merged(*runs))


def merged(*runs):
    return merge({f"run{number}": run for number, run in enumerate(runs, 1)})


def rendered(form, *runs):
    both = merged(*runs)
    return render(form, build(both), both)


def section_of(*runs):
    (section,) = report_of(*runs).sections
    return section


def column(table, heading):
    """The cells under a heading, by the method that each row names."""
    index = next(i for i, text in enumerate(table.columns) if text.startswith(heading))
    return {next(cell.method for cell in row if cell.method): row[index] for row in table.rows}


def chart_named(section, name):
    return next(chart for chart in section.charts if chart.name == name)


def drawn(chart, role="measured"):
    return [row for row in chart.rows if row["role"] == role]


def with_claims(run, *bounds):
    """``run`` with a claim on the success of L1 for each table of bounds and conditions."""
    common = {"source": "A <b>paper</b>", "method": "L1", "quantity": "success"}
    run.record.suite.claims = [
        common | {"statement": f"Claim {number}."} | keys for number, keys in enumerate(bounds, 1)
    ]
    return run


#: On ``three_methods``, these hold, do not hold and are undecided.
THREE_CLAIMS = (
    {"where": {"m_per_k": 12}, "at_least": 0.7},
    {"where": {"m_per_k": 2}, "at_least": 0.7},
    {"where": {"m_per_k": 12}, "at_least": 0.99},
)
