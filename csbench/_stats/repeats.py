"""Trials that repeat one another, which are one observation however often they were run.

One recording, one matrix and no noise give the decoder the same problem in every trial. Twenty such
trials say no more than one does, so every interval and every test starts from ``distinct``.
Nor is a recording of a data set a new signal when the trials come round to it again.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csbench._stats import table
from csbench._stats.intervals import Integers
from csbench._store.axes import AXES

_RECORDINGS = ("file", "ecg", "camera")


def distinct(trials: pd.DataFrame) -> pd.DataFrame:
    """``trials`` with one row for each input that a method met in a cell.

    Of identical trials, the one with the lowest number stays, so that methods still pair up. It
    gets the median decode time of them all. Count errors and time-outs on the whole table instead.
    """
    if (is_reused := reused(trials)).any():
        trials = trials[~is_reused]
    inputs = _inputs(trials)
    known = inputs[inputs >= 0]
    if known.size == 0 or np.bincount(known).max() == 1:
        return trials
    cell = _cell_columns(trials)
    own_number = np.where(inputs >= 0, inputs, -1 - np.arange(len(trials)))
    copies, first = table.group(trials[cell].assign(_input=own_number), [*cell, "_input"])
    if first.size == len(trials):
        return trials
    by_trial = np.argsort(table.numbers(trials, "trial"), kind="stable")
    kept = np.sort(by_trial[np.unique(copies[by_trial], return_index=True)[1]])
    if "decode_s" in trials:
        times = pd.Series(table.numbers(trials, "decode_s")).groupby(copies).transform("median")
        trials = trials.assign(decode_s=times.to_numpy())
    return trials.iloc[kept]


def reused(trials: pd.DataFrame) -> NDArray[np.bool_]:
    """Which trials have a recording that an earlier trial of the same cell had."""
    if not {"signal_id", "trial"} <= set(trials.columns):
        return np.zeros(len(trials), bool)
    numbers = pd.Series(table.numbers(trials, "trial"))
    signals = pd.factorize(trials["signal_id"])[0]
    is_later = numbers > numbers.groupby(signals).transform("min")
    if is_later.any():
        cell = _cell_columns(trials)
        groups = table.group(trials[cell].assign(_signal=signals), [*cell, "_signal"])[0]
        is_later = numbers > numbers.groupby(groups).transform("min")
    return np.asarray(is_later.to_numpy() & (signals >= 0))


def _cell_columns(trials: pd.DataFrame) -> list[str]:
    return [*table.setting_columns(trials), *table.present(trials, ["method", "m_budget"])]


def units(trials: pd.DataFrame) -> Integers:
    """Each row's unit of evidence: rows that share a signal or an input get the same number."""
    unit, inputs = pd.factorize(trials["signal_id"])[0].astype(np.int64), _inputs(trials)
    known = inputs >= 0
    while True:
        lowest = pd.Series(unit[known]).groupby(inputs[known]).transform("min").to_numpy()
        if np.array_equal(lowest, unit[known]):
            return np.unique(unit, return_inverse=True)[1]
        renumbered = np.arange(unit.max() + 1)
        np.minimum.at(renumbered, unit[known], lowest)
        unit = renumbered[unit]


def _inputs(trials: pd.DataFrame) -> Integers:
    """A number that rows share if their signal, matrix and y are the same; -1 where unknown."""
    inputs = np.full(len(trials), -1, np.int64)
    if "input_id" in trials:
        stored = trials["input_id"]
        inputs[:] = pd.factorize(stored.where(stored != ""))[0]
    if {"signal", "design"} <= set(trials.columns) and (trials["design"] == "file").any():
        # Format 1 has no input_id. Its recordings and its matrices from files ignore their seeds,
        # so without noise a cell has one input. Equal errors confirm that the files were the same.
        from_files = (
            trials["signal"].isin(_RECORDINGS) & trials["design"].isin(["file"])
        ).to_numpy()
        random_noise = [key for key, axis in AXES.items() if axis.group == "noise"]
        asks_for_noise = trials[table.present(trials, random_noise)].notna().any(axis=1).to_numpy()
        noisy = asks_for_noise & (table.numbers(trials, "noise_rms") != 0)
        if (fixed := from_files & ~noisy & (inputs < 0)).any():
            same = table.present(trials, ["method", "m_budget", "status", "relative_l2"])
            groups = table.group(trials[fixed], [*table.setting_columns(trials), *same])[0]
            inputs[fixed] = inputs.max() + 1 + groups
    return inputs
