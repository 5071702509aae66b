"""The part of a report that ranks methods across a set of problems."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from csbench._analysis import featured
from csbench._analysis.experiment import ExperimentResults
from csbench._analysis.profile import EXACT, LEADING_SHARE, WORST_RATIO, Profile
from csbench._report import formatting as fmt
from csbench._report.charts import performance_profile
from csbench._report.model import Chart, Finding, Style, Table, TableCell
from csbench._report.tables import cells

#: The factors of the least error that the table counts problems within.
_NEARLY_BEST, _NOT_FAR = 1.1, 2.0


class AcrossProblems:
    """A performance profile as a sentence, a table and a chart."""

    def __init__(
        self, profile: Profile, styles: Mapping[str, Style], problems: Sequence[ExperimentResults]
    ) -> None:
        self.profile, self._problems = profile, len(profile.ratios)
        self.name = f"across-{profile.kind or 'problems'}".replace(" ", "-")
        self.title = f"Across the {profile.kind or 'problems'}"
        self.question = f"Which method has the least error across {len(problems)} problems?"
        self._results = [each for each in problems if each.record.name in profile.ratios.index]
        #: The methods, best first.
        self.labels = list(profile.ratios.columns)
        #: The method that has the least error most often, which need not be the steadiest.
        self._winner = max(self.labels, key=lambda label: profile.within(label, 1))
        self.featured, self._styles = featured(self.labels, [self._winner]), styles

    @cached_property
    def finding(self) -> Finding:
        own, kind = self._finding(), self.profile.kind
        return own._replace(answer=f"On {kind}: {own.answer}") if kind else own

    def _finding(self) -> Finding:
        profile, (first, second, *_) = self.profile, self.labels
        mean, next_mean = profile.mean_ratio(first), profile.mean_ratio(second)
        if not profile.answered(first):
            return Finding(f"No method answered any of the {self._problems} problems.")
        line = f"Over these {self._problems} problems; others may give another order."
        left_out = [
            f"{fmt.label(label)} was not run on {fmt.series(missing)}, so it has no place."
            for label, missing in profile.incomplete.items()
        ]
        size = f"{fmt.estimate(*mean, fmt.ratio)} the least error"
        level = [label for label in self.labels if profile.mean_ratio(label).value == mean.value]
        if len(level) > 1:
            return Finding(f"{fmt.labels(level)} each average {size}.", line, tuple(left_out))
        told = {cells.told_in_words(each, first) for each in self._results if first in each.methods}
        most = max(sorted(told), key=len) + (" on some problems" if len(told) > 1 else "")
        details = [
            f"{fmt.label(first)} averages {size}, and is within a factor of two on "
            f"{profile.within(first, _NOT_FAR)} problems. "
            f"{fmt.label(second)} follows with {fmt.estimate(*next_mean, fmt.ratio)}."
        ]
        if self._winner != first:
            wins = profile.within(self._winner, 1)
            details.append(f"{fmt.label(self._winner)} has the least error most often, on {wins}.")
        closest = f"{fmt.label(first)} stays closest to the least error"
        if profile.leader:
            return Finding(f"{closest}, and is {most}.", line, (*details, *left_out))
        details.append(f"{fmt.label(first)} is {most}.")
        answer = f"{'none' if profile.kind else 'None'} leads. {closest}, but {self._doubt()}."
        return Finding(answer, line, (*details, *left_out))

    def _doubt(self) -> str:
        """Why the first method is not the leader."""
        shares = self.profile.first_shares
        if not shares:
            return "there are too few trials for a test"
        rival = fmt.label(max(self.labels[1:], key=shares.__getitem__))
        if shares[self.labels[0]] < 1 - LEADING_SHARE:
            return f"{rival} comes first on the problems that have enough trials for a test"
        return f"other trials could put {rival} first"

    def scores(self, _wanted: object) -> Table:
        """Each method's error over the least, problem by problem."""
        ratios = self.profile.ratios.replace(math.inf, math.nan)
        rows = [
            [TableCell(label, method=label)]
            + [TableCell(fmt.number(ratio), value=fmt.finite(ratio)) for ratio in ratios[label]]
            for label in self.labels
        ]
        return Table(["Method", *ratios.index], rows, "Median error over the least of any method.")

    @cached_property
    def ranking(self) -> Table:
        columns = ["Place", "Method", "Error over the least", "Within 10%", f"Within 2{fmt.TIMES}"]
        columns += ["Answered", "Decode time"]
        caption = (
            f"On each of the {self._problems} problems, a method's median error is divided by the "
            "least of any method. The table gives the geometric mean of these ratios with its 95% "
            "interval, counts of problems, and the geometric mean time of those answered. Errors "
            f"below {fmt.number(EXACT)} are equal, and a ratio counts as at most {WORST_RATIO:g}, "
            "as does no answer. The places are an order, and not a test. The first method leads if "
            f"it stays first in {fmt.percent(LEADING_SHARE)} of resamples of the trials."
        )
        rows = [self._row(label) for label in self.labels]
        for label, missing in self.profile.incomplete.items():
            reason = TableCell(fmt.MISSING, f"not run on {fmt.series(missing)}")
            blank = TableCell(fmt.MISSING)
            rows.append([blank, TableCell(label, method=label), reason, *[blank] * 4])
        return Table(columns, rows, caption)

    @cached_property
    def charts(self) -> list[Chart]:
        styles = {label: self._styles[label] for label in self.labels}
        return [performance_profile.chart(self.profile, styles)]

    def _row(self, label: str) -> list[TableCell]:
        profile, mean = self.profile, self.profile.mean_ratio(label)
        place = 1 + sum(profile.mean_ratio(other).value < mean.value for other in self.labels)
        counts = [profile.within(label, factor) for factor in (_NEARLY_BEST, _NOT_FAR)]
        seconds = profile.mean_seconds(label)
        return [
            TableCell(str(place), value=place),
            TableCell(label, method=label),
            cells.ratio(mean),
            *(TableCell(str(count), value=count) for count in (*counts, profile.answered(label))),
            TableCell(fmt.seconds(seconds), value=fmt.finite(seconds)),
        ]
