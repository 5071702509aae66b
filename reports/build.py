"""Rebuild the published results, their reports, and the figures in the README and the guide.

The trials go to results/, so a second call runs only what a change has outdated. Leave the machine
idle meanwhile, since the reports quote times.
"""

import argparse
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from PIL import Image, ImageDraw
from published import PUBLISHED, ROOT, SUITES
from quoted import rewrite_pages

from csbench._report import write_chart, write_site
from csbench._stats.claims.judge import judge
from csbench._store import folder

REPORTS, RESULTS = ROOT / "reports", ROOT / "results"
#: The bits of each mantissa that are published. Ten are about three digits.
MANTISSA_BITS = {
    **dict.fromkeys(["relative_l2", "relative_l1", "max_error", "signal_l2_norm"], 15),
    **dict.fromkeys(["decode_s", "prepare_s", "noise_rms"], 9),
    **dict.fromkeys(["build_s", "encode_s"], 5),
}
PICTURE_BITS = 8


def rounded(values, bits):
    if np.iscomplexobj(values):
        return rounded(values.real, bits) + 1j * rounded(values.imag, bits)
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**bits) / 2**bits, exponent)


def with_three_digits(diagnostics):
    """A decoder's diagnostics, as JSON, with each fraction rounded."""
    if not diagnostics:
        return diagnostics
    return json.dumps(json.loads(diagnostics, parse_float=lambda text: float(f"{float(text):.3g}")))


def compacted(results):
    """The same run in about a fifth of the space, without the digits that do not compress.

    Keys become running numbers, so a published trial is never taken for a cached one.
    """
    name, trials = results.record.suite.name, results.trials
    keys = {key: f"{name}-{number}" for number, key in enumerate(trials["key"].unique())}
    # An input's name only matters where it tells that two trials were the same.
    is_repeated = trials.groupby("input_id")["trial"].transform("nunique") > 1
    is_repeated |= trials.groupby("input_id")["signal_id"].transform("nunique") > 1
    trials = trials.assign(
        key=trials["key"].map(keys).astype("str"),
        input_id=trials["input_id"].where(is_repeated, ""),
        details=pd.Series("", trials.index, dtype="str"),
        diagnostics=trials["diagnostics"].map(with_three_digits).astype("str"),
        **{column: rounded(trials[column], bits) for column, bits in MANTISSA_BITS.items()},
    )
    examples = {
        keys.get(key, key): rounded(picture, PICTURE_BITS)
        for key, picture in results.examples.items()
    }
    compact = folder.Results(results.record, trials, examples)
    if [each.outcome for each in judge(compact)] != [each.outcome for each in judge(results)]:
        sys.exit(f"{name}: rounding would change a verdict")
    return compact


def run(name):
    command = [sys.executable, "-m", "csbench", "run", name, "--out", RESULTS / name]
    subprocess.run(command, check=True)


def publish(name):
    folder.write(PUBLISHED / name, compacted(folder.read(RESULTS / name)))
    # This level is too slow for every run, and saves a fifth.
    path = PUBLISHED / name / "trials.parquet"
    pq.write_table(pq.read_table(path), path, compression="zstd", compression_level=19)


def store_marks(name, document):
    """Note what each method has from the other suites, so that a report on this one keeps it.

    That is its colour and marker, and whether it works at ordinary precision.
    """
    works = {section.name: section.analysis.at_ordinary_precision for section in document.sections}
    path = PUBLISHED / name / folder.RECORD
    record = json.loads(path.read_text("utf-8"))
    for experiment in record["suite"]["experiments"]:
        for method in experiment["methods"]:
            method["look"] = document.styles[method["label"]].look
            method["at_ordinary_precision"] = works[experiment["name"]].get(method["label"])
    path.write_text(json.dumps(record, separators=(",", ":"), ensure_ascii=False) + "\n", "utf-8")


def draw_reconstruction(problems, path):
    """The phantom of the problem "mri-radial", beside what two decoders make of it."""
    trials = problems.trials[problems.trials["experiment"] == "mri-radial"].set_index("method")
    panels = {"Truth": problems.examples[trials["signal_id"].iloc[0]]}
    for label in ("L1", "TV"):
        error = trials.loc[label, "relative_l2"]
        panels[f"{label}: error {100 * error:.2g}%"] = problems.examples[trials.loc[label, "key"]]
    side, caption, gap = 256, 30, 8
    page = Image.new("L", (len(panels) * (side + gap) - gap, side + caption), "white")
    for place, (title, image) in enumerate(panels.items()):
        grey = np.clip(image / panels["Truth"].max(), 0, 1)
        picture = Image.fromarray(np.round(255 * grey).astype(np.uint8))
        left = place * (side + gap)
        page.paste(picture.resize((side, side), Image.Resampling.NEAREST), (left, 0))
        middle = (left + side / 2, side + caption / 2)
        ImageDraw.Draw(page).text(middle, title, "black", anchor="mm", font_size=16)
    page.save(path, optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help="the suites to run again; by default, all")
    parser.add_argument("--no-run", action="store_true", help="only rebuild the pages")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"{unknown.pop()} is not one of {', '.join(SUITES)}")
    for name in () if arguments.no_run else arguments.suites or SUITES:
        run(name)
        publish(name)

    runs = {name: folder.read(PUBLISHED / name) for name in SUITES}
    documents = write_site(runs, REPORTS)
    for name, document in documents.items():
        store_marks(name, document)
    (REPORTS / "wiki.svg").unlink(missing_ok=True)
    write_chart(documents["wiki"], documents["wiki"].sections[0].featured, REPORTS / "wiki.svg")
    draw_reconstruction(runs["problems"], REPORTS / "mri.png")
    rewrite_pages()


if __name__ == "__main__":
    main()
