"""Where the published results are, and how to look a figure up in them."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

from csbench._analysis import analyse
from csbench._analysis.ranking import Standing
from csbench._store import folder
from csbench._store.record import MethodRecord

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = ROOT / "suites" / "published"
SUITES = (
    *("instrument", "wiki", "noise", "precision", "amplitudes", "robustness"),
    *("structure", "problems", "imaging", "learned", "claims"),
)


@cache
def analysis(suite):
    return analyse({suite: folder.read(PUBLISHED / suite)})


def experiment(suite, name=""):
    return next(each for each in analysis(suite).experiments if each.results.record.name == name)


def methods(suite, name=""):
    """An experiment's methods, by label."""
    return experiment(suite, name).contest.methods


class Entrant(NamedTuple):
    """One method in one ranking."""

    method: MethodRecord
    standing: Standing
    #: Whether it works at ordinary precision. None if that was not measured.
    is_ordinary: bool | None
    #: The options that tuning chose there.
    tuned: dict

    @property
    def need(self):
        """M50, or infinity if none was found."""
        return self.standing.score.value if self.standing.score.value > 0 else math.inf


def entrants_of(analysed, ranking):
    """The methods of a ranking, by label and best first."""
    results, works, found = analysed.contest, analysed.precision_at(ranking), {}
    for standing in (each for each in ranking.standings if each.comparable):
        label = standing.label
        tuned = next((choice.values for choice in results.choices(label, ranking.setting)), {})
        found[label] = Entrant(results.methods[label], standing, works[label], tuned)
    return found


def ranked(suite, name="", **setting):
    """The same for an experiment's ranking at one setting."""
    analysed = experiment(suite, name)
    (ranking,) = (each for each in analysed.rankings if each.setting == setting)
    return entrants_of(analysed, ranking)


def cell(suite, name, label, **setting):
    """The summary of one method's trials in one cell."""
    (found,) = experiment(suite, name).results.cells_at(label, setting)
    return found
