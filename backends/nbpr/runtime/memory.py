"""Say early that memory or disk cannot suffice. The system would grant memory, and then kill."""

import errno
import math
import os
import re
import sys
from contextlib import suppress

from nbpr.runtime import cgroups

# Finding the limit takes longer than a small graph's solve.
_ALWAYS_THERE = 1 << 26


def check_memory(needed: float, work: str) -> None:
    """``needed`` is in bytes, and errs low: this refuses only what could never succeed."""
    if needed > _ALWAYS_THERE and needed > (limit := memory_limit() + _swap()):
        raise MemoryError(
            f"{work} needs about {in_units(needed)} of memory, "
            f"but this process can have {in_units(limit)}"
        )


def check_disk(folder: str, needed: float) -> None:
    import shutil

    # Some network file systems report no size at all.
    if (disk := shutil.disk_usage(folder)).total and needed > disk.free:
        problem = f"about {in_units(needed)} of disk is needed, but {in_units(disk.free)} is free"
        raise OSError(errno.ENOSPC, problem)


def memory_limit() -> float:
    """The least of the machine's memory, and the limits of the control group and the process."""
    limits = [cgroups.memory_limit(cgroups.ROOT)]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if sys.platform == "linux":
        import resource

        limits += [resource.getrlimit(of)[0] for of in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((limit for limit in limits if limit > 0), default=math.inf)


def _swap() -> int:
    with suppress(OSError), open("/proc/meminfo") as facts:
        if found := re.search(r"SwapTotal: *(\d+) kB", facts.read()):
            return 1024 * int(found[1])
    return 0


def in_units(size: float) -> str:
    """Bytes, for a message."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{math.ceil(size / 1e6):,} MB" if size >= 1e6 else f"{math.ceil(size / 1e3):,} kB"
