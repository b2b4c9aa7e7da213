"""How many threads to use."""

import math
import os
from functools import cache
from pathlib import Path

from nbpr.base.checks import whole_number

MOST_THREADS = 1024

# With fewer vertices plus edges than this, a thread spends more time meeting than working.
_WORK_PER_THREAD = 100_000


def choose_threads(requested: int | None, size: int) -> int:
    """Validate the caller's thread count, or pick one for ``size`` vertices plus edges."""
    if requested is None:
        return default_threads(size)
    return whole_number("threads", requested, 1, MOST_THREADS)


def default_threads(size: int) -> int:
    """``NBPR_NUM_THREADS``, or else as many as the process may run and the graph can occupy."""
    if setting := os.environ.get("NBPR_NUM_THREADS", "").strip():
        number = int(setting) if setting.isdecimal() else setting
        return whole_number("NBPR_NUM_THREADS", number, 1, MOST_THREADS)
    worthwhile = size // _WORK_PER_THREAD
    return min(worthwhile, usable_cpus()) if worthwhile > 1 else 1


def has_core_each(threads: int) -> bool:
    """Whether so many threads can all run at once."""
    return threads == 1 or threads <= usable_cpus()


def usable_cpus() -> int:
    """The smaller of the CPU affinity and the cgroup quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    allowed = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, int(min(allowed, cgroup_quota(Path("/")), MOST_THREADS)))


@cache
def cgroup_quota(root: Path) -> float:
    """The tightest CPU quota, in cores, on this process's cgroup and those above it."""
    quota = math.inf
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            if controllers:
                text = f"{_read(folder / 'cpu.cfs_quota_us')} {_read(folder / 'cpu.cfs_period_us')}"
            else:
                text = _read(folder / "cpu.max")
            match text.split():
                case [time, period] if time.isdecimal() and period.isdecimal() and int(period):
                    quota = min(quota, int(time) / int(period))
    return quota


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""
