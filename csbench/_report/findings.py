"""What an experiment found, in sentences. Only a test can put one method ahead of another."""

import math
from collections.abc import Iterator

from csbench._analysis import ExperimentAnalysis
from csbench._analysis.experiment import ExperimentResults, Record
from csbench._analysis.profile import is_one_problem, too_few_for_a_test
from csbench._analysis.ranking import Ranking, Standing
from csbench._analysis.speed import race
from csbench._report import conditions
from csbench._report import formatting as fmt
from csbench._report.quantities import Quantity
from csbench._report.tables.ranking import extent
from csbench._stats.intervals import Estimate

#: The added methods that get a sentence each.
_MOST_ADDED = 3


def scope(experiment: ExperimentResults) -> str:
    """What was run, in a line."""
    columns = ["n", experiment.sparsity, *([] if experiment.searched else [experiment.budget])]
    columns += [c for c in experiment.setting if c not in ("experiment", "signal", "n", "k")]
    parts = [
        f"{experiment.record.signal.name} signals",
        *(fmt.span(c, experiment.summary[c]) for c in columns if experiment.summary[c].count()),
        fmt.count(len(experiment.methods), "method"),
        fmt.count(len(experiment.trials), "trial"),
    ]
    return "; ".join(parts)


def findings(analysis: ExperimentAnalysis) -> list[str]:
    """The most important sentence first, which also states the conditions."""
    experiment, rankings = analysis.contest, analysis.rankings
    ranking, trials = rankings[0], experiment.trials
    if not experiment.summary["ok"].any():
        return [f"No trial finished: {_troubles(experiment, with_infeasible=True)}."]
    setting = ranking.setting or (ranking.cells[0] if len(ranking.cells) == 1 else {})
    opening = conditions.opening(experiment, setting)
    has_no_success = experiment.shown[0].column == "success" and not trials["success"].any()
    if has_no_success:
        nothing = f"No signal was recovered in {fmt.count(len(trials), 'trial')}."
        found = [f"{nothing} {conditions.reminder(experiment)}"]
    elif experiment.about_time and (speed := _speed(experiment, ranking, opening)):
        found = [speed, *_best_score(experiment, ranking, ""), *_added(experiment, ranking)]
    else:
        contest = _fewest_measurements if experiment.by_threshold else _best_score
        found = [
            *contest(experiment, ranking, opening),
            *_added(experiment, ranking),
            *_other_settings(experiment, rankings),
            *_never_succeeded(experiment),
            *filter(None, [_speed(experiment, ranking, "")]),
        ]
    if troubles := _troubles(experiment, with_infeasible=not experiment.searched):
        found.append(f"Of {len(trials):,} trials, {troubles}; all count as failures.")
    return found


def _estimate_or_bound(estimate: Estimate, show: fmt.Format = fmt.number) -> str:
    if math.isnan(estimate.value):
        return f"at most {show(estimate.high)}"
    return fmt.estimate(*estimate, show)


def _m50(standing: Standing) -> str:
    if math.isnan(standing.score.value) and math.isfinite(standing.used):
        return f"{fmt.number(standing.used)} or fewer"
    return _estimate_or_bound(standing.score)


def _fewest_measurements(
    experiment: ExperimentResults, ranking: Ranking, opening: str
) -> Iterator[str]:
    if not ranking.ranked:
        yield f"{opening}no ranked method reaches 50% success."
        return
    best, leaders = ranking.ranked[0], ranking.leaders
    first, size = opening + fmt.label(best.label), _m50(best)
    for_90 = f" and {fmt.estimate(*best.m90)} for 90%" if math.isfinite(best.m90.value) else ""
    if len(experiment.methods) == 1:
        yield f"{first} needs {size} measurements for 50% success{for_90}."
    elif len(leaders) == 1:
        yield f"{first} needs the fewest measurements: {size} for 50% success{for_90}."
    else:
        yield (
            f"{first} has the lowest estimate, {size} measurements for 50% success, "
            f"but the data cannot tell it from {fmt.labels(leaders[1:])}."
        )
    if math.isfinite(to_limit := best.score.value / best.limit):
        yield (
            f"The M50 of {fmt.label(best.label)} is {fmt.ratio(to_limit)} the limit of "
            f"{fmt.number(best.limit)} measurements."
        )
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
        quantity = Quantity.of(experiment.shown[0])
        if experiment.by_threshold:
            score = f"it needs {_m50(standing)} measurements for 50% success"
        else:
            value = _estimate_or_bound(standing.score, quantity.show)
            score = f"its {fmt.mid_sentence(quantity.title)} is {value}"
        place = f"{'shares' if shares else 'has'} rank {standing.rank} of {len(ranking.ranked)}"
        yield f"{name} {place}: {score}."
        if math.isfinite(standing.relative_time):
            yield (
                f"It decodes in about {fmt.ratio(standing.relative_time)} the time of "
                f"{fmt.label(ranking.time_unit)}, which is an estimate across two machines."
            )


def _other_settings(experiment: ExperimentResults, rankings: list[Ranking]) -> Iterator[str]:
    """Whether the main ranking's leader leads at the other settings too."""
    if len(rankings) == 1 or len(experiment.methods) == 1 or not rankings[0].ranked:
        return
    best = rankings[0].ranked[0].label
    tried = [ranking for ranking in rankings if ranking.setting and ranking.find(best).comparable]
    if all(len(ranking.leaders) == len(ranking.ranked) for ranking in tried):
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


def _best_score(experiment: ExperimentResults, ranking: Ranking, opening: str) -> Iterator[str]:
    metric, leaders = experiment.shown[0], ranking.leaders
    quantity = Quantity.of(metric)
    name = fmt.mid_sentence(quantity.title)
    if len(ranking.ranked) < 2:
        # There is no contest, so each method's own range is the finding.
        for number, standing in enumerate(ranking.standings[:4]):
            start = f"{opening}the" if opening and not number else "The"
            span = _range(experiment, standing.label, quantity)
            yield f"{start} {name} of {fmt.label(standing.label)} {span}."
        return
    best, second = ranking.ranked[:2]
    score, rival = (_estimate_or_bound(each.score, quantity.show) for each in (best, second))
    if len(ranking.cells) > 1 or not opening:
        name = f"{name} {extent(ranking)}".rstrip()
    extreme = "highest" if metric.better == "higher" else "lowest"
    leads = f"{opening}{fmt.label(best.label)} has the {extreme} {name}"
    level = [s.label for s in ranking.ranked if s.score.value == best.score.value]
    if len(level) > 1:
        yield f"{opening}{fmt.labels(level)} have the same {name}: {score}."
    elif len(leaders) == 1:
        yield f"{leads}: {score}, against {rival} for {fmt.label(second.label)}."
    elif is_one_problem(experiment) and too_few_for_a_test(experiment):
        yield (
            f"{leads}, {score}, and {fmt.label(second.label)} the next, {rival}. "
            "There are too few trials for a test."
        )
    else:
        yield f"{leads}, {score}, but the data cannot tell it from {fmt.labels(leaders[1:])}."
    sized = sorted((s for s in ranking.ranked if math.isfinite(s.used)), key=lambda s: s.used)
    if experiment.budgets == 0 and sized and sized[0].used < sized[-1].used:
        ends = (f"{fmt.number(s.used)} ({s.label})" for s in (sized[0], sized[-1]))
        cause = (
            "method had its own budget" if experiment.by_own_m50 else "design chose its own size"
        )
        yield f"Each {cause}, from {' to '.join(ends)} measurements."


def _range(experiment: ExperimentResults, label: str, quantity: Quantity) -> str:
    cells = experiment.cells_at(label, {})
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


def _speed(experiment: ExperimentResults, ranking: Ranking, opening: str) -> str:
    timed, close = race(experiment, ranking)
    if not timed or (len(timed) == 1 and not experiment.about_time):
        return ""
    first, *others = timed
    name, time = opening + fmt.label(first.label), fmt.seconds(first.time.value)
    among = " of those that mostly succeed" if len(timed) < len(ranking.ranked) else ""
    at = f" at {fmt.setting(ranking.timed_at)}" if ranking.timed_at else ""
    if not others:
        return f"{name} decodes in {time}{at}."
    if close:
        # Naming a far slower method here would read as if the two were alike.
        near = [label for label in close if ranking.find(label).time.value < 2 * first.time.value]
        far = len(close) - len(near) if near else 0
        rest = f" {far} more took at least twice as long, in too few trials for a test."
        return (
            f"{name} has the shortest decode time{among}{at}, {time}, "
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
