"""All that a report says, apart from any format. Each part is made when a format asks for it."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from csbench._analysis import Analysis, ExperimentAnalysis
from csbench._analysis.experiment import allows
from csbench._analysis.ranking import Ranking
from csbench._report import charts, findings, notices, styles
from csbench._report import formatting as fmt
from csbench._report.across_problems import AcrossProblems
from csbench._report.model import Chart, Finding, Style, Table
from csbench._report.tables import claims, convergence, details, head_to_head, ranking

#: More settings than this would swell the page; the table of numbers has them all.
_MOST_SETTINGS = 60


class Setting:
    """What the page shows at one entry of an experiment's menu."""

    def __init__(self, analysis: ExperimentAnalysis, ranked: Ranking) -> None:
        self.analysis, self.ranked = analysis, ranked
        self.name = fmt.setting(ranked.setting) or "All shared cells"

    @cached_property
    def finding(self) -> Finding:
        return findings.finding(self.analysis, self.ranked)

    @cached_property
    def ranking(self) -> Table:
        return ranking.table(self.analysis, self.ranked)


class Section:
    """One experiment."""

    def __init__(
        self,
        analysis: ExperimentAnalysis,
        styles: Mapping[str, Style],
        examples: Mapping[str, NDArray[Any]],
        target_error: float | None = None,
    ) -> None:
        self._target_error = target_error
        self.analysis, self.results, self._examples = analysis, analysis.results, examples
        record = self.results.record
        self.name, self.description = record.name, record.description
        self.title = record.title or record.name or "Results"
        self.scope = findings.scope(self.results)
        #: The methods, best first, and the few that the charts open with.
        self.labels, self.featured = analysis.labels, analysis.featured
        #: The same with a label for each value of a sweep.
        self.entries = [standing.label for standing in analysis.rankings[0].standings]
        each = [Setting(analysis, ranked) for ranked in analysis.rankings[:_MOST_SETTINGS]]
        #: The setting that leads, and all in rising order.
        self.main, self.settings = each[0], sorted(each, key=lambda one: one.ranked.place)
        self.finding, self.ranking = self.main.finding, self.main.ranking
        self.findings = self.finding.sentences
        self._styles = styles

    @cached_property
    def question(self) -> str:
        return findings.question(self.analysis)

    def scores(self, wanted: Mapping[str, Collection[Any]]) -> Table:
        """Each method's score at each setting that has the wanted values."""
        rankings = sorted(self.analysis.rankings, key=lambda each: each.place)
        return ranking.by_setting(self.analysis, [r for r in rankings if allows(wanted, r.setting)])

    @cached_property
    def charts(self) -> list[Chart]:
        """The main one first."""
        styles = {label: self._styles[label] for label in self.results.methods}
        return charts.choose(self.results, styles, self._examples, self.main.ranked.setting)

    @cached_property
    def pairs(self) -> Table:
        rivals = [label for label in self.entries if label in self.analysis.contest.rivals]
        return head_to_head.listing(self.analysis.tests, rivals)

    @cached_property
    def by_setting(self) -> Table:
        return details.by_setting(self.results)

    @cached_property
    def trouble(self) -> Table:
        return details.trouble(self.results)

    @cached_property
    def time_to(self) -> Table:
        return convergence.time_to(self.results, self._target_error)

    @cached_property
    def tuning(self) -> Table:
        return details.tuning(self.results)

    @cached_property
    def methods(self) -> Table:
        return details.methods(self.results)


class Document:
    def __init__(
        self,
        analysis: Analysis,
        shared: Mapping[str, Style] | None = None,
        target_error: float | None = None,
    ) -> None:
        """``target_error`` is the error by whose time methods with curves are ranked."""
        self.merged, self.judgements = analysis.merged, analysis.judgements
        results = self.merged.results
        suite = results.record.suite
        self.complete = all(source.results.record.complete for source in self.merged.sources)
        self.title = suite.title if self.complete else f"{suite.title} (incomplete)"
        self.description = suite.description
        #: The method behind each label of a ranking, where a sweep has a label for each value.
        self.method_of = {
            label: entry.method
            for each in analysis.experiments
            for label, entry in each.entries.items()
        }
        known = shared or styles.assign(analysis.experiments)
        self.styles = {label: known[label] for label in self.method_of.values()}
        self.sections = [
            Section(e, self.styles, results.examples, target_error) for e in analysis.experiments
        ]
        problems = [each.results for each in analysis.experiments]
        self.across = [AcrossProblems(each, self.styles, problems) for each in analysis.profiles]
        #: All that has a title, a ranking and charts.
        self.parts: list[AcrossProblems | Section] = [*self.across, *self.sections]
        #: Whether the report is one experiment, whose findings are then the report's own.
        self.single = len(self.sections) == 1
        self.claims = claims.table(self.judgements, with_experiments=len(self.sections) > 1)
        self.warnings = notices.warnings(analysis)
        #: A sentence that counts the decoders' own warnings, if they gave any.
        self.decoder_warnings = notices.decoder_warnings(analysis)
        #: What should be known, but is no cause for alarm.
        self.remarks = list(dict.fromkeys(map(notices.on_published, self.merged.published)))
        self.remarks += notices.on_peaks(analysis)
        self.remarks += filter(None, [self.decoder_warnings])

    @cached_property
    def finding(self) -> Finding | None:
        """What a reader should know first. None if each experiment speaks for itself."""
        tally = [claims.tally(self.judgements)] if self.judgements else []
        if self.single:
            own = self.sections[0].finding
            return own._replace(details=(*own.details, *tally))
        if tally or not self.sections:
            return Finding(tally[0] if tally else "This run has no trials.")
        if len(self.across) > 1:
            answers = " ".join(each.finding.answer for each in self.across)
            return Finding(answers, "Other problems may give other orders.")
        return self.across[0].finding if self.across else None

    @cached_property
    def findings(self) -> list[str]:
        """That finding as sentences, or else each experiment's answer and conditions."""
        own = self.finding.sentences if self.finding else []
        if self.single or self.judgements:
            return own
        return own + [f"{s.title}: {' '.join(s.findings[:2])}" for s in self.sections]

    @cached_property
    def question_and_answer(self) -> tuple[str, str]:
        """The report's line of an index."""
        if self.finding and self.judgements and not self.single:
            return "Do the claims hold?", self.finding.answer
        if not self.parts:
            return self.title, self.findings[0]
        return self.parts[0].question, (self.finding or self.parts[0].finding).answer
