"""What an experiment found, in sentences. Only a test can put one method ahead of another."""

import math
from collections.abc import Iterator

from csbench._report import points, words
from csbench._report.pairs import Duels
from csbench._report.points import Quantity
from csbench._report.standings import Board, Standing
from csbench._report.study import Study
from csbench._stats import intervals
from csbench._stats.intervals import Estimate


def findings(study: Study, boards: list[Board], duels: Duels) -> list[str]:
    """The most important sentence first."""
    board, trials = boards[0], study.trials
    if not study.summary["ok"].any():
        return [f"No trial finished: {_troubles(study, with_infeasible=True)}."]
    speed = list(_speed(study, board, duels))
    if study.shown[0].column == "success" and not trials["success"].any():
        found = [f"No signal was recovered in {words.count(len(trials), 'trial')}."]
    elif study.by_threshold:
        found = [*_needs(study, board), *_elsewhere(study, boards), *_hopeless(study), *speed]
    elif study.about_time:
        found = [*speed, *_scores(study, board)]
    else:
        found = [*_scores(study, board), *_elsewhere(study, boards), *_hopeless(study), *speed]
    if troubles := _troubles(study, with_infeasible=not study.searched):
        found.append(f"Of {len(trials):,} trials, {troubles}; all count as failures.")
    return found


def _bounded(estimate: Estimate, show: words.Format = words.number) -> str:
    if math.isnan(estimate.value):
        return f"at most {show(estimate.high)}"
    return words.estimate(*estimate, show)


def _needs(study: Study, board: Board) -> Iterator[str]:
    at = f"At {words.setting(board.setting)}, " if board.setting else ""
    if not board.ranked:
        yield f"{at}{'no' if at else 'No'} ranked method reaches 50% success."
        return
    best, leaders = board.ranked[0], board.leaders
    enough = math.isnan(best.score.value) and math.isfinite(best.used)
    size = f"{words.number(best.used)} or fewer" if enough else _bounded(best.score)
    need = f"{size} for 50% success"
    if math.isfinite(best.m90.value):
        need += f" and {_bounded(best.m90)} for 90%"
    if len(study.methods) == 1:
        yield f"{at}{best.label} needs {need.replace(' for ', ' measurements for ', 1)}."
    elif len(leaders) == 1:
        yield f"{at}{best.label} needs the fewest measurements: {need}."
    else:
        yield (
            f"{at}{best.label} has the lowest estimate, "
            f"{size} measurements for 50% success, "
            f"but the data cannot tell it from {words.series(leaders[1:])}."
        )
    baseline = board.find(study.baseline)
    behind = [s for s in board.ranked if s.label not in leaders]
    rivals = [s for s in behind[:1] if s is not baseline] + [baseline] * (baseline is not best)
    ratios = [
        f"{rival.label}, {'the baseline' if rival is baseline else 'next in rank'}, needs "
        f"{words.estimate(*ratio, words.ratio)} as many"
        for rival in rivals
        if rival.label not in leaders
        if math.isfinite((ratio := intervals.ratio(rival.score, best.score)).value)
    ]
    if ratios:
        yield f"For 50%, {'; '.join(ratios)}."


def _elsewhere(study: Study, boards: list[Board]) -> Iterator[str]:
    """Whether the main ranking's leader leads at the other settings too."""
    if len(boards) == 1 or len(study.methods) == 1 or not boards[0].ranked:
        return
    best = boards[0].ranked[0].label
    tried = [board for board in boards if board.setting and board.find(best).comparable]
    if all(len(board.leaders) == len(board.ranked) for board in tried):
        return
    lost = [board for board in tried if best not in board.leaders]
    alone = all(board.leaders == [best] for board in tried if board not in lost)
    place = "first" if alone else "first or joint first"
    if not lost:
        yield f"{best} is {place} at each of its {len(tried)} settings."
        return
    winners: dict[str, list[points.Record]] = {}
    for board in lost:
        if board.ranked:
            winners.setdefault(board.ranked[0].label, []).append(board.setting)
    places = [f"{label} at {_settings(won)}" for label, won in winners.items()]
    rest = f" Elsewhere the best estimate is that of {'; of '.join(places[:4])}." * bool(places)
    yield f"{best} is {place} at {len(tried) - len(lost)} of {len(tried)} settings.{rest}"


def _settings(settings: list[points.Record]) -> str:
    if len(settings[0]) > 1:
        return words.series((f"({words.setting(setting)})" for setting in settings), most=3)
    (column,) = settings[0]
    values = words.series((words.level(setting[column]) for setting in settings), most=6)
    return f"{words.symbol(column)} = {values}{' dB' * (column == 'snr_db')}"


def _scores(study: Study, board: Board) -> Iterator[str]:
    metric, leaders = study.shown[0], board.leaders
    quantity = Quantity.of(metric)
    name = words.mid_sentence(quantity.title)
    if len(board.ranked) < 2:
        # There is no contest, so each method's own range is the finding.
        for standing in board.standings[:4]:
            yield _range(study, standing.label, quantity)
        return
    best = board.ranked[0]
    score = _bounded(best.score, quantity.show)
    over = f" {board.extent}" if board.extent else ""
    extreme = "highest" if metric.better == "higher" else "lowest"
    level = [s.label for s in board.ranked if s.score.value == best.score.value]
    if len(level) > 1:
        yield f"{words.series(level)} have the same {name}{over}: {score}."
    elif len(leaders) == 1:
        second = board.ranked[1]
        yield (
            f"{best.label} has the {extreme} {name}{over}: {score}, against "
            f"{_bounded(second.score, quantity.show)} for {second.label}."
        )
    else:
        yield (
            f"{best.label} has the {extreme} {name}{over}, {score}, "
            f"but the data cannot tell it from {words.series(leaders[1:])}."
        )
    sized = sorted((s for s in board.ranked if math.isfinite(s.used)), key=lambda s: s.used)
    if study.budgets == 0 and sized and sized[0].used < sized[-1].used:
        ends = (f"{words.number(s.used)} ({s.label})" for s in (sized[0], sized[-1]))
        yield f"Each design chose its own size, from {' to '.join(ends)} measurements."


def _range(study: Study, label: str, quantity: Quantity) -> str:
    own = study.summary[study.summary["method"] == label]
    cells = points.records(own)
    subject = f"The {words.mid_sentence(quantity.title)} of {label}"
    least, most = (pick(cells, key=lambda cell: cell[quantity.column]) for pick in (min, max))
    if len(cells) == 1:
        return f"{subject} is {quantity.describe(least)}."
    if least[quantity.column] == most[quantity.column]:
        return f"{subject} is {quantity.show(least[quantity.column])} in all {len(cells)} cells."
    columns = [column for column in study.varied if own[column].nunique(dropna=False) > 1]
    ends = (f"{quantity.describe(end)} at {points.place(end, columns)}" for end in (least, most))
    return f"{subject} runs from {' to '.join(ends)}."


def _hopeless(study: Study) -> Iterator[str]:
    if study.shown[0].column == "success" and len(study.methods) > 1:
        best = study.summary.groupby("method")["success"].max()
        if never := [label for label in study.methods if best[label] == 0]:
            yield f"{words.series(never)} never recovered a signal."


def _speed(study: Study, board: Board, duels: Duels) -> Iterator[str]:
    timed = [s for s in board.ranked if s.works and math.isfinite(s.time.value)]
    if not timed or (len(timed) == 1 and not study.about_time):
        return
    first, *others = sorted(timed, key=lambda standing: standing.time.value)
    # The times are quoted at one size, and methods often change places as the size grows.
    there = (board.duels or duels).at_size({**board.setting, **board.timed_at})
    close = [s.label for s in others if not there.beats(first.label, s.label, "decode_s")]
    at = f"At {words.setting(board.timed_at)}, " if board.timed_at else ""
    among = " of those that mostly succeed" if len(timed) < len(board.ranked) else ""
    time = words.seconds(first.time.value)
    if not others:
        yield f"{at}{first.label} decodes in {time}."
    elif close:
        yield (
            f"{at}{first.label} has the shortest decode time{among}, {time}, "
            f"but the data cannot tell it from {words.series(close)}."
        )
    else:
        rival = _rival(study, board, others)
        yield (
            f"{at}{first.label} decodes fastest{among}: {time}, against "
            f"{words.seconds(rival.time.value)} for {rival.label}."
        )


def _rival(study: Study, board: Board, others: list[Standing]) -> Standing:
    """The method whose time a reader most wants beside the fastest's."""
    wanted = [study.baseline] if study.about_time else [board.ranked[0].label, study.baseline]
    return next((s for label in wanted for s in others if s.label == label), others[0])


def _troubles(study: Study, *, with_infeasible: bool) -> str:
    counts = {
        status: int(study.summary[status].sum())
        for status in points.TROUBLE
        if with_infeasible or status != "infeasible"
    }
    verbs = points.TROUBLE | {"infeasible": "had no feasible matrix"}
    return words.series(f"{count:,} {verbs[status]}" for status, count in counts.items() if count)
