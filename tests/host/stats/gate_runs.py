"""Real runs of a small suite, for the tests and the benchmark of ``csbench compare``."""

from pathlib import Path

from tests.host.helpers import method, run, write_suite

PLUGIN = Path(__file__).with_name("gate_plugin.py")


def gate_run(folder, seed=0, options="repeats = 1"):
    """Three methods at two budgets, of which "Changed" gets ``options``. Returns the results."""
    folder.mkdir()
    decoders = {"Reference": "repeats = 2", "Other": "repeats = 4", "Changed": options}
    methods = [
        method(label, f'{{ name = "gate-pursuit", {given} }}', '"gate-normal"')
        for label, given in decoders.items()
    ]
    top, grid = f"trials = 50\nseed = {seed}", "n = 200\nk = 4\nm = [50, 80]"
    run(write_suite(folder, *methods, top=top, grid=grid), folder / "out", plugins=[PLUGIN])
    return folder / "out"
