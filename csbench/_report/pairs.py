"""The head-to-head tests, as a list of pairs and as matrices."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from csbench._report import points, tables, words
from csbench._report.model import Cell, Table
from csbench._report.study import Study
from csbench._stats import intervals
from csbench._stats.intervals import Estimate
from csbench._stats.paired import CLOCK_MARGIN, head_to_head, pairs
from csbench._stats.table import MetricKind, scores

#: With fewer methods than this, the list of pairs is short enough by itself.
_MATRIX_FROM = 5


class Duels:
    """The tests between each two methods, read from either side."""

    def __init__(self, study: Study, trials: pd.DataFrame) -> None:
        self.study = study
        found = None if study.thresholds.empty else study.thresholds
        # A bound competes with nothing, so it should not weaken the correction for the rest.
        self.bounds = {label for label, method in study.methods.items() if not method.ranked}
        self.bounds.discard(study.baseline)
        if self.bounds:
            trials = trials[~trials["method"].isin(self.bounds)]
        self.trials = trials
        self.table = table = head_to_head(trials, [study.shown[0].column], found)
        self.tests = {(row["a"], row["b"], row["quantity"]): row for row in points.records(table)}
        tested = set(table["quantity"])
        self.quantities = [q for q in ("m50", study.shown[0].column, "decode_s") if q in tested]

    def at_size(self, setting: points.Record) -> "Duels":
        """The tests on the trials that have this setting's N and K, where it names them."""
        size = {column: setting[column] for column in ("n", "k") if column in setting}
        there = (self.trials[list(size)] == pd.Series(size)).all(axis=1)
        return self if there.all() else Duels(self.study, self.trials[there])

    def test(self, a: str, b: str, quantity: str) -> points.Record | None:
        return self.tests.get((a, b, quantity)) or self.tests.get((b, a, quantity))

    def beats(self, a: str, b: str, *quantities: str) -> bool:
        return any((self.test(a, b, q) or {}).get("winner") == a for q in quantities)

    def effect(self, a: str, b: str, quantity: str) -> Cell:
        """``a`` less ``b`` for a rate or a gain, and ``a`` over ``b`` for anything else."""
        test = self.test(a, b, quantity)
        if test is None:
            return Cell(words.MISSING)
        if self.study.is_gain(quantity):
            return tables.measured(self._difference(a, b, quantity), _signed)
        value, low, high = (test[end] for end in ("value", "low", "high"))
        if quantity in self.study.metrics and self.study.metrics[quantity].kind != "value":
            effect = Estimate(value, low, high) if test["a"] == a else Estimate(-value, -high, -low)
            cell = tables.measured(
                effect, lambda share: _signed(round(100 * share, int(abs(share) < 0.1)))
            )
            unit = "point" if cell.text.lstrip("+-") == "1" else "points"
            return Cell(f"{cell.text} {unit}", cell.note, cell.value)
        if test["a"] != a:
            value, high, low = (1 / x if x else math.inf for x in (value, low, high))
        return tables.ratio(Estimate(value, low, high))

    def listing(self, labels: Sequence[str]) -> Table:
        """A row for each pair, in the order of ``labels``."""
        rows = []
        for a, b in itertools.combinations(labels, 2):
            row = [Cell(a, method=a), Cell(b, method=b)]
            for quantity in self.quantities:
                row += [self._verdict(a, b, quantity), self.effect(a, b, quantity)]
            rows.append(row)
        columns = ["A", "B"]
        for quantity in self.quantities:
            columns += [_title(quantity), "A against B"]
        caption = (
            "Success is compared on the same signals and budgets (exact McNemar test), other "
            "scores and times on the same signals (sign test), and a searched method by its M50 "
            "over the settings that both have. The p-values are corrected for all "
            f"{words.count(len(self.tests), 'test')} (Holm); the 95% intervals are not. The "
            "verdict is the test's: an interval on few signals is cautious, and can include no "
            "difference where the test finds one. A time counts as different only beyond "
            f"{words.percent(CLOCK_MARGIN - 1)}."
        )
        return Table(columns, rows if self.tests else [], caption)

    def matrices(self, labels: Sequence[str]) -> dict[str, Table]:
        if len(labels) < _MATRIX_FROM:
            return {}
        return {
            _title(quantity): Table(
                ["Method", *labels],
                [
                    [Cell(a, method=a), *(self._mark(a, b, quantity) for b in labels)]
                    for a in labels
                ],
            )
            for quantity in self.quantities
        }

    def _difference(self, a: str, b: str, column: str) -> Estimate:
        """The median over the shared signals of ``a`` less ``b``."""
        first, second = (self.trials[self.trials["method"] == label] for label in (a, b))
        keys = [c for c in self.study.setting if first[c].count() and second[c].count()]
        left, right = pairs(first, second, [*keys, "m_budget", "signal_id"])
        x, y = (scores(rows, column, MetricKind("value", "higher")) for rows in (first, second))
        with np.errstate(invalid="ignore"):
            gaps = np.where(x[left] == y[right], 0.0, x[left] - y[right])
        signals = pd.factorize(first["signal_id"].iloc[left])[0]
        return intervals.median(intervals.medians(gaps, signals)[0])

    def _verdict(self, a: str, b: str, quantity: str) -> Cell:
        test = self.test(a, b, quantity)
        if test is None:
            return Cell("nothing shared")
        p = test["p_adjusted"]
        note = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
        if not test["winner"]:
            return Cell("cannot tell apart", note, p, "unsure")
        better = "faster" if quantity == "decode_s" else "better"
        if test["winner"] == a:
            return Cell(f"A is {better}", note, p, "good")
        return Cell(f"B is {better}", note, p, "bad")

    def _mark(self, a: str, b: str, quantity: str) -> Cell:
        if self.test(a, b, quantity) is None:
            return Cell("")
        tone = self._verdict(a, b, quantity).tone
        mark = {"good": "+", "bad": "\N{MINUS SIGN}", "unsure": "?"}[tone]
        return Cell(mark, f"{a} against {b}: {self.effect(a, b, quantity)}", tone=tone)


def _signed(value: float) -> str:
    return f"{'+' * (value > 0)}{words.number(value + 0.0)}"


def _title(quantity: str) -> str:
    return {"m50": "M50", "decode_s": "Decode time"}.get(quantity) or words.metric_title(quantity)
