"""How long a report like ``wiki``'s takes to build, and its first chart to appear.

    python benchmarks/report_speed.py [OTHER_CHECKOUT]

The results are made up: 41 methods searched at ten values of K, in about 63,000 trials. With
another checkout of csbench, the same folder is also reported by that one, and the ratio is given.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
STORE = """
import sys, pathlib
from csbench._store.folder import write
from tests.host.report.made_up import Method, results
methods = [
    Method(f"M{i}", 2.2 * 1.09 ** (i * 11 % 41), 10 ** (i * 5 % 13 / 4 - 5), family=str(i % 4))
    for i in range(41)
]
grid = {"n": [20_000], "k": list(range(10, 101, 10)), "m": ["search"]}
write(pathlib.Path(sys.argv[1]), results(methods, grid, trials=15))
"""
FIRST_CHART = "() => document.querySelector('.view .role-mark') && performance.now()"


def cpu_seconds(checkout: Path, *words: object) -> float:
    """Run Python on one thread, with this checkout's csbench."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    before = os.times()
    command = [sys.executable, "-B", *map(str, words)]
    subprocess.run(command, cwd=checkout, env=os.environ | threads, check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - sum(before[2:4])


def first_chart_seconds(page: Path) -> float:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        times = []
        for _ in range(3):
            tab = browser.new_page(viewport={"width": 1400, "height": 900})
            tab.goto(page.as_uri())
            times.append(tab.wait_for_function(FIRST_CHART, timeout=0).json_value() / 1000)
            tab.close()
    return statistics.median(times)


def main() -> None:
    checkouts = [HERE, *(Path(other).resolve() for other in sys.argv[1:])]
    print(f"{'':16}{'build, CPU s':>14}{'ratio':>8}{'first chart, s':>16}")
    with tempfile.TemporaryDirectory() as folder:
        # The other checkout may be older, and unable to read what this one stores.
        cpu_seconds(checkouts[-1], "-c", STORE, folder)
        own = None
        for number, checkout in enumerate(checkouts):
            page = Path(folder, f"{number}.html")
            seconds = cpu_seconds(checkout, "-m", "csbench", "report", folder, "--out", page)
            own = own or seconds
            drawn = first_chart_seconds(page)
            print(f"{checkout.name:16}{seconds:14.1f}{seconds / own:8.1f}{drawn:16.2f}", flush=True)


if __name__ == "__main__":
    main()
