"""``csbench.run``: read a suite, run what is missing, store the rows and write the report."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from csbench._api.execute import execute
from csbench._api.request import Request
from csbench._plugins.registry import Extra
from csbench._store.frames import frame_of
from csbench._suite.additions import Addition


def run(
    suite: str | os.PathLike[str] = "quick",
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    trials: int | None = None,
    seed: int | None = None,
    only: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    plugins: Sequence[Extra] = (),
    add: Sequence[Addition] = (),
    metrics: Sequence[Any] = (),
    scheduler: str | None = None,
    retry: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a suite, given by name or path, and return its trials, a row each.

    The results and the report go to the folder ``out``, where trials already stored are not run
    again; with ``out=None`` nothing is kept. The other arguments are the flags of ``csbench run``.
    Beside what those take, ``plugins`` takes modules and component classes, ``metrics`` takes
    metrics and their classes, and ``add`` takes decoders, their classes, and ``[[method]]`` tables
    as dicts. Classes defined in a script or a notebook work.
    """
    request = Request(
        suite=suite,
        jobs=jobs,
        trials=trials,
        seed=seed,
        only=_listed(only),
        where=where or {},
        plugins=_listed(plugins),
        add=_listed(add),
        metrics=_listed(metrics),
        scheduler=scheduler,
        retry=retry,
    )
    prepared = request.prepare()
    if out is not None:
        return frame_of(execute(prepared, Path(out), progress=progress))
    with tempfile.TemporaryDirectory(prefix="csbench-") as scratch:
        return frame_of(execute(prepared, Path(scratch), progress=progress, report=False))


def _listed(given: Any) -> list[Any]:
    """One item stands for a list of one; a string must not be taken letter by letter."""
    return list(given) if isinstance(given, list | tuple | set) else [given]
