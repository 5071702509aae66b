"""What a run records of where it ran."""

import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil
import threadpoolctl

from csbench._store.record import MachineRecord

_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "clarabel", "scikit-learn")
#: The rest is left to the system and to the run itself.
_MEMORY_SHARE = 0.8
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


def library_versions() -> dict[str, str]:
    """The numeric libraries that results depend on, without importing them."""
    versions = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def usable_cores() -> int:
    """Physical cores that this process may use; two trials on one core would skew the clocks."""
    import joblib  # it knows of CPU affinity and of a container's quota

    allowed = int(joblib.cpu_count())
    return min(psutil.cpu_count(logical=False) or allowed, allowed)


def usable_memory_gb() -> float:
    """The machine's memory, or less if a container or a cluster's job is given less."""
    return min([psutil.virtual_memory().total, *_control_group_limits()]) / 1e9


def memory_share_gb(workers: int) -> float:
    return _MEMORY_SHARE * usable_memory_gb() / workers


def _control_group_limits() -> Iterator[int]:
    """Linux's limits on memory, in bytes, for this process's control group and those above it."""
    groups = [""]
    with suppress(OSError):
        groups += [line.split(":", 2)[2] for line in _OWN_GROUPS.read_text().splitlines()]
    for group in {Path(name.lstrip("/")) for name in groups}:
        for place in (group, *group.parents):
            for limit in (place / "memory.max", "memory" / place / "memory.limit_in_bytes"):
                with suppress(OSError, ValueError):  # "max" means none
                    yield int((_CONTROL_GROUPS / limit).read_text())


def describe_machine() -> MachineRecord:
    pools = threadpoolctl.threadpool_info()
    blas: dict[str, str] = next((pool for pool in pools if pool["user_api"] == "blas"), {})
    return MachineRecord(
        cpu=_cpu(),
        cores=os.cpu_count() or 0,
        memory_gb=round(usable_memory_gb(), 1),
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
