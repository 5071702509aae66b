"""The figures of the guide, docs/choosing.md."""

import math

import headline
from markup import DAGGER, m50, m50_table, mark, parts, table
from published import analysis, cell, experiment, methods, ranked

from csbench._analysis.precision import MOST_LOSS, ORDINARY_BITS
from csbench._report import conditions
from csbench._report import formatting as fmt
from csbench._report.tables.cells import told

GRADED, OMP, INFORMED = "VAMP, graded and informed", "OMP, 2K steps", "VAMP, informed"


def stated(suite, name="", **setting):
    """The line that a report has under its answer, and a link to that report."""
    line = conditions.line(experiment(suite, name).contest, setting)
    return f"{line} From [{suite}](../reports/{suite}.html).\n\n"


def along(suite, name, labels, axis, levels):
    """A table of M50 with a column for each of the ``levels`` of an axis."""
    rankings = {head: ranked(suite, name, **{axis: level}) for head, level in levels.items()}
    return stated(suite, name) + m50_table(labels, rankings)


def best_variants(column):
    """Each family's best variant under a condition of the headline, if it has an M50."""
    suite, name, _ = headline.CONDITIONS[column]
    found = [headline.best(family, column) for family in headline.FAMILIES]
    rows = [
        [
            *parts(each.method, each.tuned),
            _told(suite, name, each.method.label),
            m50(each, with_interval=True),
            fmt.seconds(each.standing.time.value),
        ]
        for each in sorted(found, key=lambda each: each.need)
        if math.isfinite(each.need)
    ]
    return stated(suite, name) + table(["Design", "Decoder", "Told", "M50", "Time"], rows)


def _told(suite, name, label):
    """Scoring gives every method K, so that is left out."""
    text = told(experiment(suite, name).contest, label).text
    text = text.replace(", scoring)", ")").replace("K (decoder)", "K")
    return text.removeprefix("K (scoring)").removeprefix(", ") or "nothing"


def typical():
    return best_variants("Typical")


def outliers():
    return best_variants("Outliers")


def noise_floor():
    floors = experiment("instrument", "noise-floor").results.record.grid["noise_std"]
    levels = {f"Noise of {floor}": floor for floor in floors}
    return along("instrument", "noise-floor", ["L1", INFORMED, GRADED], "noise_std", levels)


def defects():
    rankings = {}
    for name in "matrix-error", "signal-noise", "outliers", "clipping", "one-bit":
        results = experiment("instrument", name).results
        (axis,) = results.dimensions
        level = results.record.grid[axis][1]
        rankings[f"`{name}`, {axis.partition('.')[2]} {level}"] = ranked(
            "instrument", name, **{axis: level}
        )
    labels = ["GVAMP", "VAMP", "Robust L1", "L1", "BIHT", "VAMP, graded over 57 dB", "Ties"]
    size = fmt.place(results.summary.iloc[0], ["n", "k"])
    listed = m50_table([*labels, "Peeling, Fourier"], rankings)
    return f"On ternary signals ({size}), with one defect and no other noise.\n\n{listed}"


def papers():
    found, rows = ranked("wiki", k=100), []
    reference, *others = experiment("wiki").named
    for label in (label for label in found if label in (reference, *others)):
        each = found[label]
        figures = m50(each, with_interval=True), f"{each.need / found[reference].need:.1f}"
        rows.append([*parts(each.method), *figures, fmt.seconds(each.standing.time.value)])
    columns = ["Design", "Decoder", "M50", "Over L1's", "Time"]
    return stated("wiki", k=100) + table(columns, rows)


def digits():
    labels = [GRADED, "Prony", "Peeling, real", "Ties, converged", "Ties", "Peeling, Fourier", "L1"]
    rankings = {
        "Exact": ranked("wiki", k=20),
        f"{ORDINARY_BITS} bits": ranked("precision", "sixteen-bits"),
    }
    return (
        f"{DAGGER} marks a method whose M50 with {ORDINARY_BITS} bits, in "
        f"[precision](../reports/precision.html), is over {MOST_LOSS} times its least with more. "
        f"{stated('wiki', k=20)}{m50_table(labels, rankings)}"
    )


def noise():
    labels = [GRADED, "OMP, graded", INFORMED, "VAMP", "Reweighted L1", "L1", OMP, "Gap", "Prony"]
    labels += ["Peeling, binary", "Peeling, soft", "Peeling, Fourier", "Absolute minimum"]
    levels = {f"{level} dB": level for level in (10, 20, 60)}
    return along("noise", "measurements", labels, "snr_db", levels)


def noise_error():
    rows = []
    for label in ("Oracle", "Lasso", "Subspace pursuit", "VAMP", "L1"):
        error = cell("noise", "error", label, snr_db=20)["relative_l2"]
        rows.append([*parts(methods("noise", "error")[label]), fmt.percent(error)])
    size = cell("noise", "error", "L1", snr_db=20)
    where = f"With M = {size['m']:,.0f} at {size['snr_db']:g} dB, on continuous amplitudes."
    return f"{where}\n\n{table(['Design', 'Decoder', 'Relative error'], rows)}"


def amplitudes():
    labels = ["VAMP", "SBL", "Reweighted L1", "IRLS", "HTP", OMP, "L1"]
    rankings = {
        "±1": ranked("amplitudes", "ternary"),
        "Gaussian": ranked("amplitudes", "gaussian", k=20),
        "Power law": ranked("amplitudes", "power-law"),
    }
    tolerance = experiment("amplitudes", "power-law").results.metrics["success"].criterion[1]
    line = stated("amplitudes", "ternary").strip()
    looser = f"On the power law, success is an error below {fmt.percent(tolerance)}."
    return f"{line} {looser}\n\n{m50_table(labels, rankings)}"


def wrong_k():
    labels = ["L1", "Ties", OMP, INFORMED]
    levels = {"Told K/2": 0.5, "Told K": 1, "Told 2K": 2}
    return along("robustness", "wrong-k", labels, "assumed_k_ratio", levels)


def wrong_noise():
    labels = ["L1", OMP, INFORMED, GRADED, "Peeling, binary"]
    levels = {"Told a third": 0.333, "Told the truth": 1, "Told three times": 3}
    return along("robustness", "wrong-noise", labels, "assumed_noise_ratio", levels)


def failures():
    rows = []
    for label, each in ranked("robustness", "failures", m_per_m50=2).items():
        design, decoder = parts(each.method)
        rows.append([design, decoder + mark(each)])
        for margin in (1.5, 2):
            found = cell("robustness", "failures", label, m_per_m50=margin)
            failed = round((1 - found["success"]) * found["observations"])
            rows[-1].append(f"{failed:,} in {found['observations']:,} at M = {found['m']:,.0f}")
    return table(["Design", "Decoder", "1.5 times M50", "2 times M50"], rows)


def structure():
    rankings = {
        "Blocks of 8": ranked("structure", "blocks", **{"signal.size": 8}),
        "8 vectors": ranked("structure", "vectors", **{"signal.vectors": 8}),
    }
    sizes = (
        fmt.place(experiment("structure", name).results.summary.iloc[0], ["n", "k"])
        for name in ("blocks", "vectors")
    )
    where = "The blocks have {}, and each vector {}. There is no noise.".format(*sizes)
    labels = ["Group VAMP", "Group SBL", "Group OMP", "Group lasso", "VAMP", "L1"]
    link = "From [structure](../reports/structure.html)."
    return f"{where} {link}\n\n{m50_table(labels, rankings)}"


def problems():
    rows = []
    for each in analysis("problems").experiments:
        ranking = each.rankings[0]
        first, *level = ranking.leaders
        best = ranking.find(first)
        doubt = fmt.labels(level, most=3) if best.is_tested else "No test"
        figures = fmt.percent(best.score.value), fmt.seconds(best.time.value)
        rows.append([each.results.record.title, first, *figures, doubt or fmt.MISSING])
    leaders = [
        f"Across the {profile.kind}, {profile.leader or 'no decoder'} leads."
        for profile in analysis("problems").profiles
    ]
    listed = table(["Problem", "Least error", "Its error", "Time", "Cannot be told from"], rows)
    return f"{listed}\n\n{' '.join(leaders)}"


def imaging():
    experiments = analysis("imaging").experiments
    labels = list(experiments[0].results.methods)
    rows = [
        [each.results.record.title]
        + [f"{cell('imaging', each.results.record.name, label)['psnr']:.1f}" for label in labels]
        for each in experiments
    ]
    return table(["Median PSNR in dB", *labels], rows)


def long_signals():
    cases = {
        "Exact measurements": ("graph-time", "Fourier", {"n": 10**12, "k": 20_000}),
        "20 dB, known alphabet": ("graph-noisy-scale", "Binary", {"n": 10**10}),
        "Noise, known least amplitude": (
            "graph-ldpc-arbitrary",
            "LDPC",
            {"n": 10**10, "noise_std": 0.1},
        ),
        "Compressible, with a bound on the error for every signal": (
            "codes-time",
            "Reed-Solomon",
            {"n": 10**12},
        ),
    }
    rows = []
    for signal, (name, label, setting) in cases.items():
        found = cell("claims", name, label, **setting)
        sizes = [f"10^{math.log10(found['n']):.0f}", f"{found['k']:,}", f"{found['m']:,.0f}"]
        supports = f"{round(found['support_exact'] * found['trials'])} of {found['trials']}"
        method = methods("claims", name)[label]
        rows.append([signal, *parts(method), *sizes, supports, fmt.seconds(found["decode_s"])])
    columns = ["Signal", "Design", "Decoder", "N", "K", "Measurements", "Exact support", "Time"]
    return table(columns, rows)
