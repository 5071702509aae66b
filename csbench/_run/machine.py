"""What a run records of where it ran."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil
import threadpoolctl

from csbench._store.record import MachineRecord

_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "clarabel", "scikit-learn")
#: The rest is left to the system and to the run itself.
_MEMORY_SHARE = 0.8


@cache
def library_versions() -> dict[str, str]:
    """The numeric libraries that results depend on, without importing them."""
    versions = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def usable_cores() -> int:
    """Physical cores that this process may use; two trials on one core would skew the clocks."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(psutil.cpu_count(logical=False) or allowed or 1, allowed or 1)


def memory_share_gb(workers: int) -> float:
    return _MEMORY_SHARE * psutil.virtual_memory().total / 1e9 / workers


def describe_machine() -> MachineRecord:
    pools = threadpoolctl.threadpool_info()
    blas: dict[str, str] = next((pool for pool in pools if pool["user_api"] == "blas"), {})
    return MachineRecord(
        cpu=_cpu(),
        cores=os.cpu_count() or 0,
        memory_gb=round(psutil.virtual_memory().total / 1e9, 1),
        platform=f"{platform.system()} {platform.machine()}",
        python=platform.python_version(),
        blas=" ".join(blas.get(key) or "" for key in ("internal_api", "version", "architecture")),
        threads=max((pool["num_threads"] for pool in pools), default=1),
    )


def _cpu() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
