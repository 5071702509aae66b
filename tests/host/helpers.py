"""Small suites on the toy plugin, and ways to run them."""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil

import csbench
from csbench._store.rows import CLOCKS

TOY = Path(__file__).with_name("toy_plugin.py")
GRID = "n = 40\nk = 3\nm = [8, 30]"


def method(label, decoder='"greedy"', design='"toy"', extra=""):
    return f'[[method]]\nlabel = "{label}"\ndesign = {design}\ndecoder = {decoder}\n{extra}\n'


def write_suite(folder, *methods, top="trials = 4", grid=GRID, name="my.toml"):
    path = folder / name
    path.write_text(f"{top}\n[grid]\n{grid}\n" + "".join(methods or [method("A")]), "utf-8")
    return path


def run(suite, out=None, **options):
    """Run in this process. The report is left out, since other tests cover it and it is slow."""
    from csbench._api.execute import execute
    from csbench._api.request import Request

    options = {"jobs": 1, "plugins": [TOY], **options}
    if out is None:
        return csbench.run(suite, progress=False, **options)
    prepared = Request(suite, **options).prepare()
    return execute(prepared, out, progress=False, report=False).results.trials


def command(*words):
    return [sys.executable, "-m", "csbench", *map(str, words)]


def cli(*words, **options):
    return subprocess.run(command(*words), capture_output=True, text=True, timeout=300, **options)


def assert_same_rows(left, right):
    pd.testing.assert_frame_equal(
        left.drop(columns=list(CLOCKS)), right.drop(columns=list(CLOCKS)), check_exact=True
    )


def stored_count(out):
    journal = out / "journal.jsonl"
    return journal.read_bytes().count(b'"outcome"') if journal.exists() else 0


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def diary_pids(diary):
    return (
        [int(line.split()[1]) for line in diary.read_text().splitlines()] if diary.exists() else []
    )
