"""The processors and memory that this process may really use, inside a container too."""

import math
import operator
import os
import sys
from functools import cache
from pathlib import Path

_MOST_THREADS = 1024
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def _numbers(path: Path) -> list[int]:
    """Empty if the file is missing or says `max`."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []


def _groups(controller: str) -> list[Path]:
    """This process's control group and those above it, in either version of cgroups."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return []
    groups = []
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            root = _CGROUPS / (controllers and controller)
            own = Path(name.lstrip("/"))
            groups += [root / part for part in (own, *own.parents)]
    return groups


@cache
def cpu_count() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _groups("cpu"):
        share = _numbers(group / "cpu.max")
        share = share or _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        if len(share) == 2 and share[0] > 0:
            limits.append(math.ceil(share[0] / share[1]))
    return min(limits)


def memory() -> int:
    """In bytes. Where the system does not say, 8 GiB is assumed."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 8 << 30]
    for group in _groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


def thread_count(threads: int | None) -> int:
    """The threads that a caller asked for, or one for each processor."""
    if threads is None:
        return cpu_count()
    if operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    return min(threads, _MOST_THREADS)


def is_own_process() -> bool:
    """Whether this process is gpucat's command line, and not a program that calls the library."""
    main = sys.modules.get("__main__")
    script = Path(getattr(main, "__file__", None) or "")
    return script.stem == "gpucat" or script.parts[-2:] == ("gpucat", "__main__.py")
