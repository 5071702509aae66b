"""Where the published results are, and how to look a figure up in them."""

from functools import cache
from pathlib import Path

from csbench._analysis import analyse
from csbench._store import folder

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


def standings(suite, name="", **setting):
    """The lines of an experiment's ranking at one setting, by label and best first."""
    (ranking,) = (each for each in experiment(suite, name).rankings if each.setting == setting)
    return {standing.label: standing for standing in ranking.standings if standing.comparable}


def cell(suite, name, label, **setting):
    """The summary of one method's trials in one cell."""
    (found,) = experiment(suite, name).results.cells_at(label, setting)
    return found
