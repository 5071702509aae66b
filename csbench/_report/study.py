"""One experiment's statistics, and what it varies."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from csbench._report import words
from csbench._report.model import Style
from csbench._stats.paired import near_threshold
from csbench._stats.summary import summarize
from csbench._stats.thresholds import thresholds
from csbench._store.record import ExperimentRecord, MetricRecord
from csbench._store.rows import SETTING, sweep_columns

#: Fewer values than this along an axis make no curve.
CURVE_POINTS = 3
NOISE = ("snr_db", "noise_std", "bits")

_K_RULES = ("k_per_m", "k_per_n", "k_power")
_M_RULES = ("m_per_k", "m_per_n")


class Study:
    """The rows of one experiment, of which there is at least one."""

    def __init__(
        self, record: ExperimentRecord, trials: pd.DataFrame, styles: Mapping[str, Style]
    ) -> None:
        unused = [name for name in sweep_columns(trials.columns) if trials[name].isna().all()]
        self.record = record
        switches = dict.fromkeys(trials.select_dtypes("bool").columns, "str")
        self.trials = trials.drop(columns=unused).astype(switches)
        self.trials.attrs["metrics"] = {
            metric.column: {"kind": metric.kind, "better": metric.better}
            for metric in record.metrics
        }
        ran = {str(label): at for label, at in trials.groupby("method").indices.items()}
        #: The positions of each method's rows.
        self.rows_of = {label: np.asarray(at) for label, at in ran.items()}
        self.methods = {method.label: method for method in record.methods if method.label in ran}
        self.styles = {label: style for label, style in styles.items() if label in self.methods}
        self.metrics = {metric.column: metric for metric in record.metrics}
        self.baseline = record.baseline if record.baseline in ran else next(iter(self.methods))
        self.searched = "search" in record.grid.get("m", [])
        #: The stored columns that name a problem; a budget makes it a cell.
        self.setting = [*SETTING, *sweep_columns(self.trials.columns)]
        self.summary = self.with_grid_keys(summarize(self.trials))

    @cached_property
    def shown(self) -> list[MetricRecord]:
        """The metrics that the suite wants charted, the main one first."""
        return [self.metrics[column] for column in self.record.show or ["success"]]

    @cached_property
    def dimensions(self) -> list[str]:
        """What the experiment varies besides the budget, as columns of ``summary``."""
        rules = [rule for rule in _K_RULES if rule in self.record.grid]
        columns = [*(rules or ["k"]), *(c for c in self.setting if c != "k")]
        varied = [column for column in columns if self.levels(column) > 1]
        # A method's own grid can set k where the suite's derives it.
        if rules and self.summary.duplicated(["method", *varied, "m_budget"]).any():
            varied.insert(0, "k")
        return varied

    @cached_property
    def budgets(self) -> int:
        """The most budgets that a method was given on one problem."""
        groups = self.summary.groupby(["method", *self.dimensions], dropna=False)
        return int(groups["m_budget"].nunique().max())

    @cached_property
    def varied(self) -> list[str]:
        """The dimensions, and the budget if it varies too."""
        return [self.budget] * (self.budgets > 1) + self.dimensions

    @cached_property
    def budget(self) -> str:
        """The column of ``summary`` that holds the budget as the suite gave it."""
        return next((rule for rule in _M_RULES if rule in self.record.grid), "m_budget")

    @cached_property
    def thresholds(self) -> pd.DataFrame:
        """M50 and M90 for each method and problem; empty unless they are what is asked."""
        swept = self.searched or (
            self.budgets >= CURVE_POINTS and self.shown[0].column == "success"
        )
        if not swept or "k_per_m" in self.record.grid:
            return pd.DataFrame()
        return self.with_grid_keys(thresholds(self.trials))

    @cached_property
    def by_threshold(self) -> bool:
        """Whether methods are ranked by the measurements that they need."""
        return not self.thresholds.empty and bool(self.thresholds["m50"].notna().any())

    @cached_property
    def about_time(self) -> bool:
        """Whether time is the point: n varies over decades, and all else follows it."""
        n = self.summary["n"]
        plain = self.record.show == ["success"] and self.budgets <= 1
        return plain and self.dimensions == ["n"] and bool(n.max() >= 30 * n.min())

    @cached_property
    def working_times(self) -> pd.DataFrame:
        """Decode time for each method and problem, from its M50 to twice that.

        A time taken over a whole grid would depend on how far the grid happens to reach.
        """
        keys = [*self.setting, "method"]
        # A method that works from the smallest size tried has only an upper bound.
        found = self.thresholds.assign(
            m50=self.thresholds["m50"].fillna(self.thresholds["m50_high"])
        )
        timed = self.trials[[*keys, "status", "m", "m_budget", "decode_s"]]
        near = near_threshold(timed, found).drop(columns="m_budget")
        if near.empty:
            return self.summary.iloc[:0][[*keys, "decode_s", "trials"]]
        times = summarize(near)[[*keys, "decode_s", "decode_s_low", "decode_s_high", "trials"]]
        return self.with_grid_keys(times)

    def is_gain(self, column: str) -> bool:
        """Whether this is a score such as PSNR, whose zero is arbitrary, so ratios mislead."""
        metric = self.metrics.get(column)
        return metric is not None and (metric.kind, metric.better) == ("value", "higher")

    def levels(self, column: str) -> int:
        return int(self.summary[column].nunique(dropna=False))

    def scope(self) -> str:
        """What was run, in a line."""
        rules = [rule for rule in _K_RULES if rule in self.record.grid]
        columns = ["n", *(rules or ["k"]), *([] if self.searched else [self.budget])]
        columns += [c for c in self.setting if c not in ("experiment", "signal", "n", "k")]
        parts = [
            f"{self.record.signal.name} signals",
            *(words.span(c, self.summary[c]) for c in columns if self.summary[c].notna().any()),
            words.count(len(self.methods), "method"),
            words.count(len(self.trials), "trial"),
        ]
        return "; ".join(parts)

    def with_grid_keys(self, table: pd.DataFrame) -> pd.DataFrame:
        """``table`` with the ratios that the grid gave, which rounding k and m has blurred."""
        n, k = table["n"].astype(float), table["k"].astype(float)
        m = table["m_budget"].astype(float) if "m_budget" in table else n * np.nan
        ratios = {
            "k_per_m": k / m,
            "k_per_n": k / n,
            "k_power": np.log(k) / np.log(n.clip(lower=2)),
            "m_per_k": m / k,
            "m_per_n": m / n,
        }
        added = {}
        for rule in ratios.keys() & self.record.grid.keys():
            if "m_budget" not in table and rule not in ("k_per_n", "k_power"):
                continue
            given = np.array(self.record.grid[rule], dtype=float)
            actual = np.asarray(ratios[rule], dtype=float)
            nearest = given[np.abs(actual[:, None] - given).argmin(axis=1)]
            added[rule] = np.where(np.isnan(actual), np.nan, nearest)
        return table.assign(**added)
