"""Whether each leader that the published `problems` names comes first on other seeds too.

    python benchmarks/leaders.py [--within FACTOR] [SEED ...]

The seeds are 1, 2 and 3 by default, and each takes as long as the suite. With `--within`, the
decoders that were always more than that factor behind on a kind of signal are left out of that
kind, which is much quicker. The trials are kept in results/, so it can be resumed.
"""

import argparse
import sys
from pathlib import Path

import csbench
from csbench._analysis import analyse
from csbench._store import folder

ROOT = Path(__file__).resolve().parents[1]


def firsts(analysis):
    """The first method of each ranking, and whether the report calls it the leader."""
    found = {
        f"across the {p.kind}": (p.ratios.columns[0], bool(p.leader)) for p in analysis.profiles
    }
    for each in analysis.experiments:
        ranking = each.rankings[0]
        leads = len(ranking.leaders) == 1 and ranking.ranked[0].is_tested
        found[each.results.record.name] = ranking.ranked[0].label, leads
    return found


def on_seed(seed, published, within):
    found = {}
    for profile in published.profiles:
        ratios, out = profile.ratios, ROOT / "results" / f"problems-{seed}-{profile.kind}"
        near = ratios.columns[(ratios <= within).any()].union(ratios.columns[:3])
        where = {"experiment": list(ratios.index)}
        csbench.run("problems", out, seed=seed, only=list(near), where=where, progress=False)
        again = firsts(analyse({"again": folder.read(out)}))
        found |= again | {f"across the {profile.kind}": again["across the "]}
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[1, 2, 3])
    parser.add_argument("--within", type=float, default=float("inf"))
    arguments = parser.parse_args()
    published = analyse({"problems": folder.read(ROOT / "suites" / "published" / "problems")})
    others = [on_seed(seed, published, arguments.within) for seed in arguments.seeds]
    lost = 0
    for name, (label, leads) in firsts(published).items():
        again = [found[name][0] for found in others]
        lost += leads and set(again) != {label}
        print(f"{name:24}{label if leads else f'none ({label})':26}{'; '.join(again)}")
    print(f"{lost} leaders did not come first on every seed.")
    sys.exit(bool(lost))


if __name__ == "__main__":
    main()
