"""The trials that gave no answer."""

from typing import NamedTuple

import pandas as pd

from csbench._analysis.experiment import ExperimentResults


class Failures(NamedTuple):
    """One method's trials that ended in one way."""

    method: str
    status: str
    trials: pd.DataFrame
    #: How many trials the method had in all.
    of: int
    #: The most common message.
    message: str


def failures(experiment: ExperimentResults) -> list[Failures]:
    """Infeasible cells come last, since they are seldom a fault."""
    failed = experiment.trials[experiment.trials["status"] != "ok"]
    found = []
    for (label, status), trials in failed.groupby(["method", "status"], sort=False):
        total, message = (
            len(experiment.rows_of[str(label)]),
            trials["message"].value_counts().index[0],
        )
        found.append(Failures(str(label), str(status), trials, total, str(message)))
    return sorted(found, key=lambda each: each.status == "infeasible")
