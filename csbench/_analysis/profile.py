"""One ranking across a set of problems, by the performance profile of Dolan and Moré.

See "Benchmarking optimization software with performance profiles". A method's ratio on a problem is
its median error over the least that any method had there, and its profile is the share of problems
on which that ratio is within a factor.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from csbench._analysis.experiment import ExperimentResults
from csbench._stats import repeats
from csbench._stats.intervals import CONFIDENCE, FEWEST_FOR_AN_INTERVAL, Estimate
from csbench._stats.paired import MACHINE

#: The error that is compared, which every experiment scores.
ERROR = "relative_l2"
#: Errors below this all count as exact, so that a solver's stopping rule decides nothing.
EXACT = 1e-4
#: A larger ratio counts as this one, and so does giving no answer.
WORST_RATIO = 100.0
_FEWEST_PROBLEMS = 3
#: A method leads if it comes first in this share of the resamples of the trials. That is stricter
#: than a test at 95%, since a lead that only just passes one is often lost on another seed.
LEADING_SHARE, _RESAMPLES = 0.99, 1000


@dataclass
class Profile:
    #: A row for each problem, and a column for each method, best first. The ratio is infinite if
    #: the method gave no answer there.
    ratios: pd.DataFrame
    #: The median decode times in the same form, NaN without an answer. None if they were taken on
    #: several machines.
    seconds: pd.DataFrame | None
    #: What the signals are, such as "images", if those of other kinds are ranked apart.
    kind: str
    #: The methods that are not scored, each with the problems that it was not run on.
    incomplete: dict[str, list[str]]
    #: The share of resamples in which each method comes first. Empty if the trials are too few.
    first_shares: dict[str, float]

    @property
    def leader(self) -> str | None:
        """The first method, if other trials would put it first too."""
        first = str(self.ratios.columns[0])
        return first if self.first_shares.get(first, 0) >= LEADING_SHARE else None

    def mean_ratio(self, label: str) -> Estimate:
        """The geometric mean, with an interval that takes the problems as its sample.

        It orders the methods as the areas under their profiles do, on a log axis.
        """
        logs = _capped_logs(self.ratios)[label].to_numpy()
        quantile = special.stdtrit(logs.size - 1, (1 + CONFIDENCE) / 2)
        margin = quantile * logs.std(ddof=1) / math.sqrt(logs.size)
        ends = np.exp(logs.mean() + np.array([0, -margin, margin]))
        return Estimate(*np.clip(ends, 1, WORST_RATIO).tolist())

    def within(self, label: str, factor: float) -> int:
        """On how many problems a method's error is at most ``factor`` times the least."""
        return int((self.ratios[label] <= factor).sum())

    def answered(self, label: str) -> int:
        return int(np.isfinite(self.ratios[label]).sum())

    def mean_seconds(self, label: str) -> float:
        """The geometric mean of the decode times, on the problems that it answered."""
        if self.seconds is None:
            return math.nan
        return math.exp(self.seconds[label].map(math.log).mean())


def is_one_problem(experiment: ExperimentResults) -> bool:
    """Whether an experiment compares the errors of several methods at a single setting."""
    is_one_cell = not experiment.searched and len(experiment.summary) == len(experiment.methods)
    compares_errors = len(experiment.methods) > 1 and experiment.shown[0].kind == "value"
    return is_one_cell and not experiment.varied and compares_errors


def across(experiments: Sequence[ExperimentResults], examples: Mapping[str, Any]) -> list[Profile]:
    """A profile for each kind of signal if every kind has one; else one for all, or none.

    No method suits both images and spikes, so one order would say only which kind is commoner.
    """
    kinds: dict[str, list[ExperimentResults]] = {}
    for each in experiments:
        kinds.setdefault(_kind(each, examples), []).append(each)
    apart = [profile for kind, own in kinds.items() if kind and (profile := _profile(own, kind))]
    return (
        apart if 1 < len(apart) == len(kinds) else list(filter(None, [_profile(experiments, "")]))
    )


def _kind(experiment: ExperimentResults, examples: Mapping[str, Any]) -> str:
    """What an experiment's signals are, if the run kept one as an example."""
    kept = experiment.trials["signal_id"][experiment.trials["signal_id"].isin(examples.keys())]
    if kept.empty:
        return ""
    signal = examples[kept.iloc[0]]
    if signal.ndim > 1:
        return "images"
    return "spike trains" if 2 * np.count_nonzero(signal) < signal.size else "curves"


def _profile(experiments: Sequence[ExperimentResults], kind: str) -> Profile | None:
    """The profile, if the experiments are a set of single problems that share two methods."""
    if len(experiments) < _FEWEST_PROBLEMS or not all(map(is_one_problem, experiments)):
        return None
    ranked = [{label for label, m in each.methods.items() if m.ranked} for each in experiments]
    if len(everywhere := set.intersection(*ranked)) < 2:
        return None
    incomplete = {
        label: [each.record.name for each in experiments if label not in each.methods]
        for label in sorted(set.union(*ranked) - everywhere)
    }
    columns = ["experiment", "method", ERROR, "decode_s"]
    cells = pd.concat(
        each.summary.loc[each.summary["method"].isin(everywhere), columns] for each in experiments
    )
    ratios = _over_the_least(cells.pivot(index="experiment", columns="method", values=ERROR))
    ratios = ratios[_capped_logs(ratios).mean().sort_values(kind="stable").index]
    seconds = cells.pivot(index="experiment", columns="method", values="decode_s")[ratios.columns]
    machines = pd.concat(e.trials.loc[e.trials["status"] == "ok", MACHINE] for e in experiments)
    answered = seconds.where(np.isfinite(ratios))
    shares = _first_shares(experiments, list(ratios.columns))
    return Profile(ratios, answered if machines.nunique() <= 1 else None, kind, incomplete, shares)


def _first_shares(experiments: Sequence[ExperimentResults], labels: list[str]) -> dict[str, float]:
    """How often each method comes first when each problem's signals are drawn again.

    Problems with too few trials are left out, so a lead that rests on one of them does not count.
    """
    rng, logs = np.random.default_rng(0), []
    for experiment in experiments:
        trials = experiment.observations[experiment.observations["method"].isin(labels)]
        signals = repeats.units(trials)
        errors = trials.assign(signal=signals, error=trials[ERROR].fillna(math.inf))
        table = errors.groupby(["signal", "method"])["error"].median().unstack()[labels]
        if table.count().min() >= FEWEST_FOR_AN_INTERVAL:
            values = table.to_numpy()
            medians = [_medians(rng.choice(values, len(values))) for _ in range(_RESAMPLES)]
            logs.append(_capped_logs(_over_the_least(pd.DataFrame(medians))).to_numpy())
    if not logs:
        return {}
    totals = np.sum(logs, axis=0)
    is_first = totals == totals.min(axis=1, keepdims=True)
    shares = (is_first / is_first.sum(axis=1, keepdims=True)).mean(axis=0)
    return dict(zip(labels, shares.tolist(), strict=True))


def _medians(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    """That of each column. A method with fewer trials has NaN for the others, which sorts last."""
    middle = (~np.isnan(errors)).sum(axis=0) // 2
    return np.asarray(np.sort(errors, axis=0)[middle, np.arange(errors.shape[1])])


def _over_the_least(errors: pd.DataFrame) -> pd.DataFrame:
    errors = errors.clip(lower=EXACT)
    return errors.div(errors.min(axis=1), axis=0).fillna(math.inf)


def _capped_logs(ratios: pd.DataFrame) -> pd.DataFrame:
    return ratios.clip(upper=WORST_RATIO).map(math.log)
