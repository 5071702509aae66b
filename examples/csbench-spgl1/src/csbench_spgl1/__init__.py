"""The SPGL1 solver as a csbench decoder."""

from pathlib import Path

import csbench

from ._decoder import Spgl1


@csbench.hookimpl
def csbench_decoders():
    return [Spgl1]


@csbench.hookimpl
def csbench_suites():
    return [Path(__file__).with_name("spgl1.toml")]
