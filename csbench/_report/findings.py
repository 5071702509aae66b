"""What an experiment found, in sentences. Only a test can put one method ahead of another."""

import math
from collections.abc import Iterator

from csbench._analysis import ExperimentAnalysis
from csbench._analysis.experiment import ExperimentResults, Record
from csbench._analysis.ranking import Ranking, Standing
from csbench._analysis.speed import race
from csbench._report import conditions, opening
from csbench._report import formatting as fmt
from csbench._report.model import Finding
from csbench._report.quantities import Quantity
from csbench._report.tables.cells import told_in_words
from csbench._store.record import MetricRecord

#: The added methods that get a sentence each.
_MOST_ADDED = 3


def scope(experiment: ExperimentResults) -> str:
    """What was run, in a line."""
    columns = ["n", experiment.sparsity, *([] if experiment.searched else [experiment.budget])]
    columns += [c for c in experiment.setting if c not in ("experiment", "signal", "n", "k")]
    parts = [
        f"{experiment.record.signal.name} signals",
        *conditions.channels(experiment),
        *(fmt.span(c, experiment.summary[c]) for c in columns if experiment.summary[c].count()),
        fmt.count(len(experiment.methods), "method"),
        fmt.count(len(experiment.trials), "trial"),
    ]
    return "; ".join(parts)


def question(analysis: ExperimentAnalysis) -> str:
    """What the main finding answers."""
    experiment, metric = analysis.contest, analysis.contest.shown[0]
    where = conditions.in_short(experiment, _setting(analysis.rankings[0]))
    if reference := opening.reference(analysis, analysis.rankings[0]):
        return f"Which methods do better than {fmt.label(reference)} {where}?"
    if experiment.about_time:
        wish = "decodes fastest"
    elif experiment.by_threshold:
        wish = "needs the fewest measurements for 50% success"
    else:
        wish = f"has the {_extreme(metric)}"
    return f"Which method {wish} {where}?"


def finding(analysis: ExperimentAnalysis, ranking: Ranking) -> Finding:
    """What one of the experiment's rankings shows."""
    experiment, trials = analysis.contest, analysis.contest.trials
    if not experiment.summary["ok"].any():
        return Finding(f"No trial finished: {_troubles(experiment, with_infeasible=True)}.")
    line = conditions.line(experiment, _setting(ranking))
    if experiment.by_threshold:
        line += " Measurements are for 50% success."
    elif len(ranking.cells) > 1 and len(ranking.ranked) > 1:
        line += f" Scores are pooled over {len(ranking.cells):,} shared cells."
    if experiment.shown[0].column == "success" and not trials["success"].any():
        nothing = f"No signal was recovered in {fmt.count(len(trials), 'trial')}."
        line, found = conditions.line(experiment, {}), [nothing, conditions.advice(experiment)]
    elif experiment.about_time and (speed := _speed(experiment, ranking)):
        found = [speed, *_best_score(experiment, ranking), *_added(experiment, ranking)]
    else:
        contest = _fewest_measurements if experiment.by_threshold else _best_score
        answer, *rest = [*contest(experiment, ranking)] or [""]
        found = [
            *opening.compared(analysis, ranking, answer + opening.on_digits(analysis, ranking)),
            *rest,
            *_untested(ranking),
            *_added(experiment, ranking),
            *_other_settings(ranking, analysis.rankings),
            *_never_succeeded(experiment),
            _speed(experiment, ranking),
        ]
    if troubles := _troubles(experiment, with_infeasible=not experiment.searched):
        found.append(f"Of {len(trials):,} trials, {troubles}; all count as failures.")
    return Finding(found[0], line, tuple(filter(None, found[1:])))


def _setting(ranking: Ranking) -> Record:
    return ranking.setting or (ranking.cells[0] if len(ranking.cells) == 1 else {})


def _extreme(metric: MetricRecord) -> str:
    """``highest PSNR``."""
    extreme = "highest" if metric.better == "higher" else "lowest"
    return f"{extreme} {fmt.mid_sentence(Quantity.of(metric).title)}"


def score(experiment: ExperimentResults, standing: Standing, *, in_full: bool = True) -> str:
    """M50 or the main metric, ``in_full`` with its interval. It may be only a bound."""
    show = fmt.number if experiment.by_threshold else Quantity.of(experiment.shown[0]).show
    value, low, high = standing.score
    if not math.isnan(value):
        return fmt.estimate(value, low, high, show) if in_full else show(value)
    if experiment.by_threshold and math.isfinite(standing.used):
        return f"{fmt.number(standing.used)} or fewer"
    if math.isfinite(high):
        return f"at most {show(high)}"
    return f"over {show(low)}" if low > 0 else "an unknown number"


def _answer(experiment: ExperimentResults, ranking: Ranking, lead: str) -> str:
    """The first method's ``lead``, what it was told, and what a test makes of that lead."""
    best, close = ranking.ranked[0], ranking.leaders[1:]
    start = f"{fmt.label(best.label)} {lead}, and is {told_in_words(experiment, best.label)}"
    if close:
        return f"{start}; the data cannot tell it from {fmt.labels(close, most=3)}, so none leads."
    if ranking.untested and not best.is_tested:
        return f"{start}; there are too few trials for a test."
    return f"{start}."


def _untested(ranking: Ranking) -> Iterator[str]:
    if ranking.untested and (best := ranking.ranked[0]).is_tested:
        others = fmt.labels(ranking.untested)
        yield f"There are too few trials to test {fmt.label(best.label)} against {others}."


def _fewest_measurements(experiment: ExperimentResults, ranking: Ranking) -> Iterator[str]:
    if not ranking.ranked:
        yield "No ranked method reaches 50% success."
        return
    best, leaders = ranking.ranked[0], ranking.leaders
    size = score(experiment, best, in_full=False)
    if len(ranking.ranked) == 1:
        lead = f"needs {size} measurements"
    elif len(leaders) == 1 and best.is_tested:
        lead = f"needs the fewest measurements, {size}"
    else:
        lead = f"has the lowest estimate, {size} measurements"
    yield _answer(experiment, ranking, lead)
    for_90 = f", and {fmt.estimate(*best.m90)} for 90%" if math.isfinite(best.m90.value) else ""
    yield f"{fmt.label(best.label)} needs {score(experiment, best)} for 50% success{for_90}."
    if math.isfinite(best.to_limit):
        yield f"That M50 is {fmt.ratio(best.to_limit)} the limit of {fmt.number(best.limit)}."
    baseline = ranking.find(experiment.baseline)
    behind = [s for s in ranking.ranked if s.label not in leaders]
    rivals = [s for s in behind[:1] if s is not baseline] + [baseline]
    ratios = [
        f"{fmt.label(rival.label)}, {'the baseline' if rival is baseline else 'next in rank'}, "
        f"needs {fmt.estimate(*ratio, fmt.ratio)} as many"
        for rival in rivals
        if rival.label not in leaders
        if math.isfinite((ratio := ranking.score_ratio(rival.label, best.label)).value)
    ]
    if ratios:
        yield f"For 50%, {'; '.join(ratios)} as {fmt.label(best.label)}."


def _added(experiment: ExperimentResults, ranking: Ranking) -> Iterator[str]:
    """Where the user's own methods stand."""
    added = [s for s in ranking.standings if experiment.methods[s.label].added]
    for standing in added[:_MOST_ADDED] if len(added) < len(ranking.standings) else ():
        name = f"The added method {fmt.label(standing.label)}"
        if not standing.rank:
            yield f"{name} has no rank here."
            continue
        shares = sum(other.rank == standing.rank for other in ranking.ranked) > 1
        value = score(experiment, standing)
        if experiment.by_threshold:
            result = f"it needs {value} measurements for 50% success"
        else:
            result = f"its {fmt.mid_sentence(Quantity.of(experiment.shown[0]).title)} is {value}"
        place = f"{'shares' if shares else 'has'} rank {standing.rank} of {len(ranking.ranked)}"
        if not standing.is_tested:
            place = f"comes at place {standing.rank} of {len(ranking.ranked)}, without a test"
        yield f"{name} {place}: {result}."
        if math.isfinite(standing.relative_time):
            yield (
                f"It decodes in about {fmt.ratio(standing.relative_time)} the time of "
                f"{fmt.label(ranking.time_unit)}, which is an estimate across two machines."
            )


def _other_settings(own: Ranking, rankings: list[Ranking]) -> Iterator[str]:
    """Whether the leader of one ranking leads at the other settings too."""
    if len(rankings) == 1 or not own.ranked:
        return
    best = own.ranked[0].label
    rankings = sorted(rankings, key=lambda ranking: ranking.place)
    tried = [ranking for ranking in rankings if ranking.setting and ranking.find(best).comparable]
    if all(len(r.leaders) + len(r.untested) == len(r.ranked) for r in tried):
        return
    lost = [ranking for ranking in tried if best not in ranking.leaders]
    alone = all(ranking.leaders == [best] for ranking in tried if ranking not in lost)
    place = "first" if alone else "first or joint first"
    if not lost:
        yield f"{fmt.label(best)} is {place} at each of its {len(tried)} settings."
        return
    winners: dict[str, list[Record]] = {}
    for ranking in lost:
        if ranking.ranked:
            winners.setdefault(ranking.ranked[0].label, []).append(ranking.setting)
    places = [f"{fmt.label(label)} at {_settings(won)}" for label, won in winners.items()]
    rest = f" Elsewhere the best estimate is that of {'; of '.join(places[:4])}." if places else ""
    kept = len(tried) - len(lost)
    yield f"{fmt.label(best)} is {place} at {kept} of {len(tried)} settings.{rest}"


def _settings(settings: list[Record]) -> str:
    if len(settings[0]) > 1:
        return fmt.series((f"({fmt.setting(setting)})" for setting in settings), most=3)
    (column,) = settings[0]
    values = fmt.series((fmt.level(setting[column]) for setting in settings), most=6)
    return f"{fmt.symbol(column)} = {values}{fmt.unit(column)}"


def _best_score(experiment: ExperimentResults, ranking: Ranking) -> Iterator[str]:
    metric = experiment.shown[0]
    quantity = Quantity.of(metric)
    name = fmt.mid_sentence(quantity.title)
    if len(ranking.ranked) < 2:
        # There is no contest, so each method's own range is the finding.
        for standing in ranking.standings[:4]:
            if cells := experiment.cells_at(standing.label, ranking.setting):
                span = _range(experiment, cells, quantity)
                yield f"The {name} of {fmt.label(standing.label)} {span}."
        return
    best, second = ranking.ranked[:2]
    level = [s.label for s in ranking.ranked if s.score.value == best.score.value]
    if len(level) > 1:
        yield f"{fmt.labels(level)} have the same {name}: {score(experiment, best)}."
    else:
        lead = f"has the {_extreme(metric)}, {score(experiment, best, in_full=False)}"
        yield _answer(experiment, ranking, lead)
        yield (
            f"{fmt.label(best.label)} scores {score(experiment, best)}, against "
            f"{score(experiment, second)} for {fmt.label(second.label)}."
        )
    sized = sorted((s for s in ranking.ranked if math.isfinite(s.used)), key=lambda s: s.used)
    if experiment.budgets == 0 and sized and sized[0].used < sized[-1].used:
        ends = (f"{fmt.number(s.used)} ({s.label})" for s in (sized[0], sized[-1]))
        cause = (
            "method had its own budget" if experiment.by_own_m50 else "design chose its own size"
        )
        yield f"Each {cause}, from {' to '.join(ends)} measurements."


def _range(experiment: ExperimentResults, cells: list[Record], quantity: Quantity) -> str:
    least, most = (pick(cells, key=lambda cell: cell[quantity.column]) for pick in (min, max))
    if len(cells) == 1:
        return f"is {quantity.describe(least)}"
    if least[quantity.column] == most[quantity.column]:
        return f"is {quantity.show(least[quantity.column])} in all {len(cells)} cells"
    columns = [c for c in experiment.varied if len({fmt.level(cell[c]) for cell in cells}) > 1]
    ends = (f"{quantity.describe(end)} at {fmt.place(end, columns)}" for end in (least, most))
    return f"runs from {' to '.join(ends)}"


def _never_succeeded(experiment: ExperimentResults) -> Iterator[str]:
    if experiment.shown[0].column == "success" and len(experiment.methods) > 1:
        best = experiment.summary.groupby("method")["success"].max()
        if never := [label for label in experiment.methods if best[label] == 0]:
            yield f"{fmt.labels(never)} never recovered a signal."


def _speed(experiment: ExperimentResults, ranking: Ranking) -> str:
    timed, close, is_tested = race(experiment, ranking)
    if not timed or (len(timed) == 1 and not experiment.about_time):
        return ""
    first, *others = timed
    name, time = fmt.label(first.label), fmt.seconds(first.time.value)
    among = " of those that mostly succeed" if len(timed) < len(ranking.ranked) else ""
    at = f" at {fmt.setting(ranking.timed_at)}" if ranking.timed_at else ""
    if not others:
        return f"{name} decodes in {time}{at}."
    shortest = f"{name} has the shortest decode time{among}{at}, {time}"
    if close and not is_tested:
        return f"{shortest}; there are too few trials for a test."
    if close:
        # Naming a far slower method here would read as if the two were alike.
        near = [label for label in close if ranking.find(label).time.value < 2 * first.time.value]
        far = len(close) - len(near) if near else 0
        rest = f" {far} more took at least twice as long, in too few trials for a test."
        return (
            f"{shortest}, "
            f"but the data cannot tell it from {fmt.labels(near or close)}.{rest if far else ''}"
        )
    rival = _rival(experiment, ranking, others)
    return (
        f"{name} decodes fastest{among}{at}: {time}, against "
        f"{fmt.seconds(rival.time.value)} for {fmt.label(rival.label)}."
    )


def _rival(experiment: ExperimentResults, ranking: Ranking, others: list[Standing]) -> Standing:
    """The method whose time a reader most wants beside the fastest's."""
    wanted = (
        [experiment.baseline]
        if experiment.about_time
        else [ranking.ranked[0].label, experiment.baseline]
    )
    return next((s for label in wanted for s in others if s.label == label), others[0])


def _troubles(experiment: ExperimentResults, *, with_infeasible: bool) -> str:
    counts = {
        status: int(experiment.summary[status].sum())
        for status in fmt.TROUBLE
        if with_infeasible or status != "infeasible"
    }
    verbs = fmt.TROUBLE | {"infeasible": "had no feasible matrix"}
    return fmt.series(f"{count:,} {verbs[status]}" for status, count in counts.items() if count)
