"""The figures of the README."""

import headline as families
from markup import DAGGER, m50, table
from published import analysis, experiment

from csbench._analysis.precision import ORDINARY_BITS
from csbench._report import formatting as fmt
from csbench._report.tables.claims import tally

#: Each claim that does not hold, in short, by its experiment and the methods that refute it.
REFUTED = {
    ("graph-irregular", "Fourier", "Binary"): (
        "Li, Pawar and Ramchandran, Theorems 1 and 5",
        "The irregular graph recovers the whole signal",
        "{} of signals with Fourier rows, {} with binary ones",
    ),
    ("graph-noisy-scale", "Fourier as printed", "Random DFT as printed"): (
        "The same, Theorems 2 and 3",
        "DFT rows with normal weights find the support in noise",
        "{} of signals in the first, {} in the second. Its experiment evidently used other weights",
    ),
    ("ties-equation-11", "Minimum, epsilon 0.005"): (
        "Li and Zhang, equation 11",
        "False negatives are bounded for any signal",
        "{} against a bound of {bound}, if the non-zeros are small",
    ),
    ("ties-equation-26", "As printed"): (
        "The same, equation 26",
        "The stated measurements suffice in noise",
        "{} of signals. It is a misprint",
    ),
}


def headline():
    typical, outliers = (
        experiment("instrument", n).results for n in ("typical", "typical-outliers")
    )
    grid, signal = typical.summary.iloc[0], typical.record.signal.options
    matrix, bad = (channel.options for channel in outliers.record.channels)
    rows = []
    for level, title in enumerate(families.LEVELS):
        rows.append([f"**{title}**"])
        rows += [
            [family.name, *(m50(families.best(family, column)) for column in families.CONDITIONS)]
            for family in families.in_order(level)
        ]
    above = (
        f"How many real measurements find {grid['k']} non-zeros among {grid['n']:,} half of the "
        f"time? The typical instrument has an SNR of {grid['snr_db']:g} dB, {grid['bits']:g} bits "
        f"and {fmt.percent(matrix['std'])} error in its matrix, with magnitudes from "
        f"{signal['low']:g} to {signal['high']:g}. {_on_the_typical_instrument()}"
    )
    below = (
        f"Outliers is Typical with {fmt.percent(bad['fraction'])} of bad readings. Exact has no "
        f"noise, and asks for the values too. {DAGGER} marks what was "
        f"[measured](docs/choosing.md#digits-are-not-measurements) to need over {ORDINARY_BITS} "
        "bits."
    )
    return f"{above}\n\n{table(['Family', *families.CONDITIONS], rows)}\n\n{below}"


def _on_the_typical_instrument():
    def least(belongs):
        own = (each for each in families.entrants("Typical") if belongs(each.method))
        return m50(min(own, key=lambda each: each.need))

    papers = "sparse-graph", "ties", "list-recovery"
    l1 = least(lambda method: families.family_of(method).name == "L1")
    published = least(lambda method: method.family in papers and not method.beyond_paper)
    graded = least(lambda method: method.design.name == "graded")
    return (
        f"There L1 needs {l1}, the best of the papers' methods {published}, and our graded "
        f"columns {graded}."
    )


def verdicts():
    judgements = analysis("claims").judgements
    failed = {
        (each.subject.experiment, each.subject.method): each
        for each in judgements
        if each.outcome == "does not hold"
    }
    rows = []
    for (name, *labels), (source, claim, finding) in REFUTED.items():
        found = [failed.pop((name, label)) for label in labels]
        bound = fmt.percent(found[0].claim.at_most)
        shown = (fmt.percent(each.value) for each in found)
        rows.append([source, claim, finding.format(*shown, bound=bound)])
    if failed:
        raise LookupError(f"REFUTED does not have {list(failed)}")
    listed = table(["Source", "Claim", "Measured"], rows)
    return f"{tally(judgements)} Those that do not hold:\n\n{listed}"
