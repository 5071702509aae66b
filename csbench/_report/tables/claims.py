"""The verdicts on a suite's claims."""

from collections import Counter
from collections.abc import Sequence

from csbench._report import claim_wording
from csbench._report import formatting as fmt
from csbench._report.model import Table, TableCell, Tone
from csbench._stats.claims.judge import Judgement

_TONES: dict[str, Tone] = {"does not hold": "bad", "undecided": "unsure", "holds": "good"}


def tally(judgements: Sequence[Judgement]) -> str:
    """The count of verdicts, with the claims that we repaired apart from those as printed."""
    printed = [judgement for judgement in judgements if not judgement.claim.repair]
    repaired = [judgement for judgement in judgements if judgement.claim.repair]
    if not repaired:
        return f"Of {fmt.count(len(printed), 'claim')}, {_counts(printed)}."
    first = f"Of {fmt.count(len(printed), 'claim')} as printed, {_counts(printed)}. "
    second = f"Of {fmt.count(len(repaired), 'repaired claim')}, {_counts(repaired)}."
    return first + second if printed else second


def _counts(judgements: Sequence[Judgement]) -> str:
    counts = Counter(judgement.outcome for judgement in judgements)
    holds, fails, undecided = (counts[key] for key in ("holds", "does not hold", "undecided"))
    return (
        f"{holds} {'holds' if holds == 1 else 'hold'}, "
        f"{fails} {'does' if fails == 1 else 'do'} not hold and "
        f"{undecided} {'is' if undecided == 1 else 'are'} undecided"
    )


def in_order(judgements: Sequence[Judgement]) -> list[Judgement]:
    """The claims that fail come first."""
    return sorted(judgements, key=lambda each: list(_TONES).index(each.outcome))


def table(judgements: Sequence[Judgement], *, with_experiments: bool) -> Table:
    rows = []
    for judgement in in_order(judgements):
        claim = judgement.claim
        row = [
            TableCell(judgement.outcome, tone=_TONES[judgement.outcome]),
            TableCell(claim_wording.statement(claim), claim_wording.source(claim)),
            TableCell(claim_wording.evidence(judgement)),
        ]
        if with_experiments:
            row.append(TableCell(claim.experiment or ""))
        rows.append(row)
    columns = ["Verdict", "Claim", "Evidence", *(["Experiment"] if with_experiments else [])]
    caption = (
        "A claim holds if its interval lies within the claimed bounds in every cell, and does not "
        "hold if it lies wholly outside them in some cell. Anything else is undecided, as is a "
        "claim whose control passes the same test, or whose test is marked as inconclusive."
    )
    return Table(columns, rows, caption)
