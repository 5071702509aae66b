"""Published figures as Markdown."""

import math

from csbench._report import formatting as fmt

#: Follows a figure that needs more than ordinary precision.
DAGGER = "\N{DAGGER}"


def table(columns, rows):
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def parts(method, tuned=()):
    """A method's design and decoder with their chosen options, the ``tuned`` ones included."""
    found = []
    for kind, record in ("design", method.design), ("decoder", method.decoder):
        options = {key: record.options[key] for key in record.chosen}
        options |= {key.partition(".")[2]: tuned[key] for key in tuned if key.startswith(kind)}
        chosen = (fmt.options({key: value}).removesuffix(".0") for key, value in options.items())
        found.append(", ".join(f"`{text}`" for text in (record.name, *chosen)))
    return found


def mark(entrant):
    return DAGGER if entrant.is_ordinary is False else ""


def m50(entrant, *, with_interval=False):
    score = entrant.standing.score
    if math.isinf(entrant.need):
        return f"over {score.low:,.0f}"
    text = f"{score.value:,.0f}{mark(entrant)}"
    ends = fmt.interval(score.low, score.high, "{:,.0f}".format)
    return f"{text} ({ends})" if with_interval else text


def m50_table(labels, rankings):
    """A line for each method, with its M50 in each of the ``rankings``, which are by heading."""
    first = next(iter(rankings.values()))
    rows = [
        [*parts(first[label].method), *(m50(found[label]) for found in rankings.values())]
        for label in labels
    ]
    return table(["Design", "Decoder", *rankings], rows)
