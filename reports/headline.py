"""The README's headline: each family's best published result under each of a few conditions."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from published import SUITES, analysis, entrants_of, experiment

from csbench._analysis.merge import is_same_component, is_same_source
from csbench._store.record import MethodRecord

#: The columns, each with one experiment and setting that stand for its condition.
CONDITIONS = {
    "Typical": ("instrument", "typical", {}),
    "Exact, ±1": ("wiki", "", {"k": 20}),
    "60 dB, ±1": ("noise", "measurements", {"snr_db": 60}),
    "20 dB, ±1": ("noise", "measurements", {"snr_db": 20}),
    "Outliers": ("instrument", "typical-outliers", {}),
}
#: What a method may be told. Each level includes those before it.
LEVELS = ("Told the noise level", "Told K too", "Told the amplitudes or the defects too")
NOISE, K, MORE = range(3)

L1 = ("l1", "l1-fast", "lasso", "robust-l1")
REWEIGHTED = ("reweighted-l1", "irls")
BAYESIAN = ("vamp", "gvamp", "sbl", "amp")
GREEDY = ("omp", "omp-fast", "cosamp", "subspace-pursuit", "iht", "htp", "biht")
SKETCHES = ("count-min", "count-sketch", "smp", "ssmp", "parallel-l0")


class Family(NamedTuple):
    name: str
    level: int
    has: Callable[[MethodRecord], bool]


def decoding_by(names, *, graded=False):
    return lambda method: (
        method.decoder.name in names and (method.design.name == "graded") == graded
    )


def of_plugin(plugin, *, ours=False):
    return lambda method: method.family == plugin and method.beyond_paper == ours


#: A method belongs to the first that has it and allows what it is told.
FAMILIES = (
    Family("L1", NOISE, decoding_by(L1)),
    Family("Reweighted L1 or IRLS", NOISE, decoding_by(REWEIGHTED)),
    Family("VAMP, SBL or AMP", NOISE, decoding_by(BAYESIAN)),
    Family("Ties, ours", NOISE, of_plugin("ties", ours=True)),
    Family("Peeling, as published", NOISE, of_plugin("sparse-graph")),
    Family("Peeling, ours", NOISE, of_plugin("sparse-graph", ours=True)),
    Family("L1 or lasso", K, decoding_by(L1)),
    Family("Greedy, such as OMP", K, decoding_by(GREEDY)),
    Family("Sketches", K, decoding_by(SKETCHES)),
    Family("Prony", K, of_plugin("prony")),
    Family("Ties, as published", K, of_plugin("ties")),
    Family("List recovery", K, of_plugin("list-recovery")),
    Family("Lasso or reweighted L1, graded", K, decoding_by(L1 + REWEIGHTED, graded=True)),
    Family("Greedy, graded", K, decoding_by(GREEDY, graded=True)),
    Family("VAMP or SBL, graded", K, decoding_by(BAYESIAN, graded=True)),
    Family("VAMP or GVAMP", MORE, decoding_by(BAYESIAN)),
    Family("VAMP or GVAMP, graded", MORE, decoding_by(BAYESIAN, graded=True)),
    Family("Peeling for noise, as published", MORE, of_plugin("sparse-graph")),
    Family("Peeling for noise, ours", MORE, of_plugin("sparse-graph", ours=True)),
)


def level_of(method):
    # An informed decoder would be told the alphabet, so it keeps its line where there is none.
    if set(method.told) - {"noise_std", "k"} or method.decoder.options.get("informed"):
        return MORE
    return K if "k" in method.told or method.design_reads_k else NOISE


def family_of(method):
    for family in FAMILIES:
        if family.has(method) and family.level >= level_of(method):
            return family
    raise LookupError(f'no line of the headline has "{method.label}"')


def problem(results, setting):
    """All that makes a ranking's problem. What a method is told to assume is its own choice."""
    columns = [c for c in results.setting if c != "experiment" and not c.startswith("assumed_")]
    cells = results.summary
    for column, value in setting.items():
        cells = cells[cells[column] == value]
    return cells[columns].iloc[0].dropna().to_dict()


@cache
def entrants(column):
    """Every published result under a column's condition, from whichever suite."""
    suite, name, setting = CONDITIONS[column]
    own = experiment(suite, name).contest
    wanted, found = problem(own, setting), []
    for each in (each for other in SUITES for each in analysis(other).experiments):
        results = each.contest
        same_success = is_same_component(own.metrics["success"], results.metrics["success"])
        if not (same_success and is_same_source(own.record, results.record)):
            continue
        for ranking in each.rankings if results.by_threshold else ():
            if problem(results, ranking.setting) == wanted:
                found += entrants_of(each, ranking).values()
    return found


def best(family, column):
    """The family's least M50 or, if it has none, its variant with the weakest lower bound."""
    own = [each for each in entrants(column) if family_of(each.method) is family]
    return min(own, key=lambda each: (each.need, each.standing.score.low))


def in_order(level):
    """The families that are told this much, by the first column."""
    first = next(iter(CONDITIONS))
    return sorted((f for f in FAMILIES if f.level == level), key=lambda f: best(f, first).need)
