"""What an experiment found, in sentences. Only a test can put one method ahead of another."""

import math
from collections.abc import Iterator

import numpy as np

from csbench._analysis.experiment import ExperimentResults, Record
from csbench._analysis.profile import is_one_problem, too_few_for_a_test
from csbench._analysis.ranking import Ranking, Standing
from csbench._analysis.speed import race
from csbench._report import formatting as fmt
from csbench._report.quantities import Quantity
from csbench._report.tables.ranking import extent
from csbench._stats.intervals import Estimate
from csbench._stats.table import records
from csbench._store.axes import NOISE_KEYS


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


def findings(experiment: ExperimentResults, rankings: list[Ranking]) -> list[str]:
    """The most important sentence first."""
    ranking, trials = rankings[0], experiment.trials
    if not experiment.summary["ok"].any():
        return [f"No trial finished: {_troubles(experiment, with_infeasible=True)}."]
    speed = list(_speed(experiment, ranking))
    if experiment.shown[0].column == "success" and not trials["success"].any():
        nothing = f"No signal was recovered in {fmt.count(len(trials), 'trial')}."
        found = [nothing + _noise_advice(experiment)]
    elif experiment.by_threshold:
        found = [
            *_fewest_measurements(experiment, ranking),
            *_other_settings(experiment, rankings),
            *_never_succeeded(experiment),
            *speed,
        ]
    elif experiment.about_time:
        found = [*speed, *_best_score(experiment, ranking)]
    else:
        found = [
            *_best_score(experiment, ranking),
            *_other_settings(experiment, rankings),
            *_never_succeeded(experiment),
            *speed,
        ]
    if troubles := _troubles(experiment, with_infeasible=not experiment.searched):
        found.append(f"Of {len(trials):,} trials, {troubles}; all count as failures.")
    return found


def _estimate_or_bound(estimate: Estimate, show: fmt.Format = fmt.number) -> str:
    if math.isnan(estimate.value):
        return f"at most {show(estimate.high)}"
    return fmt.estimate(*estimate, show)


def _fewest_measurements(experiment: ExperimentResults, ranking: Ranking) -> Iterator[str]:
    at = f"At {fmt.setting(ranking.setting)}, " if ranking.setting else ""
    if not ranking.ranked:
        yield f"{at}{'no' if at else 'No'} ranked method reaches 50% success."
        return
    best, leaders = ranking.ranked[0], ranking.leaders
    enough = math.isnan(best.score.value) and math.isfinite(best.used)
    size = f"{fmt.number(best.used)} or fewer" if enough else _estimate_or_bound(best.score)
    need = f"{size} for 50% success"
    if math.isfinite(best.m90.value):
        need += f" and {_estimate_or_bound(best.m90)} for 90%"
    if len(experiment.methods) == 1:
        yield f"{at}{best.label} needs {need.replace(' for ', ' measurements for ', 1)}."
    elif len(leaders) == 1:
        yield f"{at}{best.label} needs the fewest measurements: {need}."
    else:
        yield (
            f"{at}{best.label} has the lowest estimate, "
            f"{size} measurements for 50% success, "
            f"but the data cannot tell it from {fmt.series(leaders[1:])}."
        )
    baseline = ranking.find(experiment.baseline)
    behind = [s for s in ranking.ranked if s.label not in leaders]
    rivals = [s for s in behind[:1] if s is not baseline] + [baseline]
    ratios = [
        f"{rival.label}, {'the baseline' if rival is baseline else 'next in rank'}, needs "
        f"{fmt.estimate(*ratio, fmt.ratio)} as many"
        for rival in rivals
        if rival.label not in leaders
        if math.isfinite((ratio := ranking.score_ratio(rival.label, best.label)).value)
    ]
    if ratios:
        yield f"For 50%, {'; '.join(ratios)}."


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
        yield f"{best} is {place} at each of its {len(tried)} settings."
        return
    winners: dict[str, list[Record]] = {}
    for ranking in lost:
        if ranking.ranked:
            winners.setdefault(ranking.ranked[0].label, []).append(ranking.setting)
    places = [f"{label} at {_settings(won)}" for label, won in winners.items()]
    rest = f" Elsewhere the best estimate is that of {'; of '.join(places[:4])}." if places else ""
    yield f"{best} is {place} at {len(tried) - len(lost)} of {len(tried)} settings.{rest}"


def _settings(settings: list[Record]) -> str:
    if len(settings[0]) > 1:
        return fmt.series((f"({fmt.setting(setting)})" for setting in settings), most=3)
    (column,) = settings[0]
    values = fmt.series((fmt.level(setting[column]) for setting in settings), most=6)
    return f"{fmt.symbol(column)} = {values}{fmt.unit(column)}"


def _best_score(experiment: ExperimentResults, ranking: Ranking) -> Iterator[str]:
    metric, leaders = experiment.shown[0], ranking.leaders
    quantity = Quantity.of(metric)
    name = fmt.mid_sentence(quantity.title)
    if len(ranking.ranked) < 2:
        # There is no contest, so each method's own range is the finding.
        for standing in ranking.standings[:4]:
            yield _range(experiment, standing.label, quantity)
        return
    best = ranking.ranked[0]
    score = _estimate_or_bound(best.score, quantity.show)
    over = f" {extent(ranking)}".rstrip()
    extreme = "highest" if metric.better == "higher" else "lowest"
    level = [s.label for s in ranking.ranked if s.score.value == best.score.value]
    if len(level) > 1:
        yield f"{fmt.series(level)} have the same {name}{over}: {score}."
    elif len(leaders) == 1:
        second = ranking.ranked[1]
        yield (
            f"{best.label} has the {extreme} {name}{over}: {score}, against "
            f"{_estimate_or_bound(second.score, quantity.show)} for {second.label}."
        )
    elif is_one_problem(experiment) and too_few_for_a_test(experiment):
        second = ranking.ranked[1]
        yield (
            f"{best.label} has the {extreme} {name}, {score}, and {second.label} the next, "
            f"{_estimate_or_bound(second.score, quantity.show)}. There are too few trials for a "
            "test."
        )
    else:
        yield (
            f"{best.label} has the {extreme} {name}{over}, {score}, "
            f"but the data cannot tell it from {fmt.series(leaders[1:])}."
        )
    sized = sorted((s for s in ranking.ranked if math.isfinite(s.used)), key=lambda s: s.used)
    if experiment.budgets == 0 and sized and sized[0].used < sized[-1].used:
        ends = (f"{fmt.number(s.used)} ({s.label})" for s in (sized[0], sized[-1]))
        yield f"Each design chose its own size, from {' to '.join(ends)} measurements."


def _range(experiment: ExperimentResults, label: str, quantity: Quantity) -> str:
    own = experiment.summary[experiment.summary["method"] == label]
    cells = records(own)
    subject = f"The {fmt.mid_sentence(quantity.title)} of {label}"
    least, most = (pick(cells, key=lambda cell: cell[quantity.column]) for pick in (min, max))
    if len(cells) == 1:
        return f"{subject} is {quantity.describe(least)}."
    if least[quantity.column] == most[quantity.column]:
        return f"{subject} is {quantity.show(least[quantity.column])} in all {len(cells)} cells."
    columns = [column for column in experiment.varied if own[column].nunique(dropna=False) > 1]
    ends = (f"{quantity.describe(end)} at {fmt.place(end, columns)}" for end in (least, most))
    return f"{subject} runs from {' to '.join(ends)}."


def _never_succeeded(experiment: ExperimentResults) -> Iterator[str]:
    if experiment.shown[0].column == "success" and len(experiment.methods) > 1:
        best = experiment.summary.groupby("method")["success"].max()
        if never := [label for label in experiment.methods if best[label] == 0]:
            yield f"{fmt.series(never)} never recovered a signal."


def _noise_advice(experiment: ExperimentResults) -> str:
    """A reminder of what success means, where noise may put that out of any method's reach."""
    options = experiment.metrics["success"].options
    noisy = experiment.trials[list(NOISE_KEYS)].notna().any(axis=None)
    if not noisy or options.get("criterion") == "support" or "tolerance" not in options:
        return ""
    criterion = options["criterion"].replace("max_error", "largest")
    tolerance = options["tolerance"]
    bound = (
        np.format_float_scientific(tolerance, trim="-", exp_digits=1)
        if tolerance < 0.01
        else tolerance
    )
    return (
        f" Success here means a {criterion} error below {bound}, which "
        "noise can put out of any method's reach. Under noise, set "
        'metrics = [{ name = "success", criterion = "support" }] in the suite, or criterion = '
        '"relative_l2" with a tolerance above the level of the noise.'
    )


def _speed(experiment: ExperimentResults, ranking: Ranking) -> Iterator[str]:
    timed, close = race(experiment, ranking)
    if not timed or (len(timed) == 1 and not experiment.about_time):
        return
    first, *others = timed
    at = f"At {fmt.setting(ranking.timed_at)}, " if ranking.timed_at else ""
    among = " of those that mostly succeed" if len(timed) < len(ranking.ranked) else ""
    time = fmt.seconds(first.time.value)
    if not others:
        yield f"{at}{first.label} decodes in {time}."
    elif close:
        yield (
            f"{at}{first.label} has the shortest decode time{among}, {time}, "
            f"but the data cannot tell it from {fmt.series(close)}."
        )
    else:
        rival = _rival(experiment, ranking, others)
        yield (
            f"{at}{first.label} decodes fastest{among}: {time}, against "
            f"{fmt.seconds(rival.time.value)} for {rival.label}."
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
