"""Signals and matrices from files, two real signals, and the metric that suits them."""

import csbench
from csbench_files._design import FileDesign
from csbench_files._file_signal import FileSignal
from csbench_files._psnr import Psnr
from csbench_files._signals import Camera, Ecg


@csbench.hookimpl
def csbench_signals() -> list[type[csbench.Signal]]:
    return [FileSignal, Ecg, Camera]


@csbench.hookimpl
def csbench_designs() -> list[type[csbench.Design]]:
    return [FileDesign]


@csbench.hookimpl
def csbench_metrics() -> list[type[csbench.Metric]]:
    return [Psnr]
