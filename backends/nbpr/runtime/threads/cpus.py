"""How many threads to use."""

import ctypes
import os
import sys
import time
from functools import lru_cache

from nbpr.base.checks import whole_number
from nbpr.runtime import cgroups

MOST_THREADS = 1024

# With fewer vertices plus edges than this, a thread spends more time meeting than working.
_WORK_PER_THREAD = 100_000
# The sweeps of a solve cost as much as so many passes in float64.
PASSES_PER_SOLVE = 8
# Reading the quota takes as long as a small solve, so it is trusted for this long.
_LIMIT_SECONDS = 1
# What pools and batch systems set to keep their workers from crowding each other.
_POOL_LIMITS = ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "NUMBA_NUM_THREADS", "PYTHON_CPU_COUNT")
_STORED_NAMES = {
    name: name.encode() if os.supports_bytes_environ else name
    for name in ("NBPR_NUM_THREADS", *_POOL_LIMITS)
}


def choose_threads(requested: int | None, size: int, sharers: int = 1) -> int:
    """Validate the caller's thread count, or pick one for ``size`` vertices plus edges."""
    if requested is None:
        return default_threads(size, sharers)
    return whole_number("threads", requested, 1, MOST_THREADS)


def default_threads(size: int, sharers: int = 1) -> int:
    """``NBPR_NUM_THREADS``, or else as many as the process may run and the graph can occupy.

    The CPUs are divided among ``sharers`` processes.
    """
    if setting := _setting("NBPR_NUM_THREADS"):
        number = int(setting) if setting.isdecimal() else setting
        return whole_number("NBPR_NUM_THREADS", number, 1, MOST_THREADS)
    if (worthwhile := size // _WORK_PER_THREAD) <= 1:
        return 1
    threads = min(worthwhile, usable_cpus() // sharers or 1)
    for setting in filter(None, map(_setting, _POOL_LIMITS)):
        # OpenMP allows a list, for nested teams. What nbpr cannot read is not nbpr's to refuse.
        if (outermost := setting.partition(",")[0].strip()).isdecimal():
            threads = min(threads, int(outermost) or threads)
    return threads


def fewer_threads(default: int, size: int) -> int:
    """Of the default threads for a whole graph, those that a part of this size can occupy."""
    return default if size >= default * _WORK_PER_THREAD else min(default, default_threads(size))


def _setting(name: str) -> str:
    """``os.environ`` raises and catches two errors for a name that it lacks, which is slow."""
    stored = getattr(os.environ, "_data", None)
    if stored is not None and _STORED_NAMES[name] not in stored:
        return ""
    return os.environ.get(name, "").strip()


def has_cpu_each(threads: int) -> bool:
    return threads == 1 or threads <= usable_cpus()


def usable_cpus() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    allowed = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, int(min(allowed, _limit(time.monotonic() // _LIMIT_SECONDS), MOST_THREADS)))


@lru_cache(1)
def _limit(period: float) -> float:
    """Asked anew in each period, as a container can be resized."""
    if sys.platform != "darwin":
        return cgroups.cpu_quota(cgroups.ROOT)
    # An efficiency core would keep the others waiting at every barrier.
    count, size = ctypes.c_int(MOST_THREADS), ctypes.c_size_t(4)
    name, nothing = b"hw.perflevel0.logicalcpu", ctypes.c_size_t(0)
    ctypes.CDLL(None).sysctlbyname(name, ctypes.pointer(count), ctypes.pointer(size), None, nothing)
    return count.value
