"""Rebuild the published reports, their index and the README's chart.

    python reports/build.py

The trials go to results/, so a second call runs only what a change has outdated. Leave the machine
idle meanwhile, since the reports quote times.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from csbench._report import write_index
from csbench._store.folder import REPORT, read

SUITES = ("wiki", "noise", "precision", "claims")
REPORTS = Path(__file__).resolve().parent
RESULTS = REPORTS.parent / "results"
#: The methods in the README's chart: one or two from each family, since all would be a thicket.
HEADLINE = (
    "L1",
    "OMP",
    "Count-min",
    "Ties",
    "Ties, converged",
    "Peeling, Fourier",
    "Peeling, real",
    "Reed-Solomon",
)


def csbench(*words):
    subprocess.run([sys.executable, "-m", "csbench", *map(str, words)], check=True)


def draw_headline():
    with tempfile.TemporaryDirectory() as scratch:
        subset = shutil.copytree(RESULTS / "wiki", Path(scratch, "wiki"))
        csbench("run", "wiki", "--out", subset, *(f"--only={label}" for label in HEADLINE))
        csbench("report", subset, "--figures", scratch)
        shutil.copy(Path(scratch, "m50-against-k.svg"), REPORTS / "wiki.svg")


def main():
    for name in SUITES:
        csbench("run", name, "--out", RESULTS / name)
        shutil.copy(RESULTS / name / REPORT, REPORTS / f"{name}.html")
    write_index({name: read(RESULTS / name) for name in SUITES}, REPORTS / "index.html")
    draw_headline()


if __name__ == "__main__":
    main()
