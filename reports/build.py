"""Rebuild the published reports, their index and the README's chart.

    python reports/build.py

The trials go to results/, so a second call runs only what a change has outdated. Leave the machine
idle meanwhile, since the reports quote times.
"""

import subprocess
import sys
from pathlib import Path

from csbench._report import write_chart, write_site
from csbench._store.folder import read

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


def main():
    for name in SUITES:
        csbench("run", name, "--out", RESULTS / name)
    documents = write_site({name: read(RESULTS / name) for name in SUITES}, REPORTS)
    (REPORTS / "wiki.svg").unlink(missing_ok=True)
    write_chart(documents["wiki"], HEADLINE, REPORTS / "wiki.svg")


if __name__ == "__main__":
    main()
