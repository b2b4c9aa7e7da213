"""The limits that Linux's control groups, of version 1 or 2, put on this process."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/")


def cpu_quota(root: Path) -> float:
    """The tightest quota, in CPUs."""
    settings = _settings(root, "cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us"), "cpu.max")
    quotas = (pair[0] / pair[1] for pair in settings if len(pair) == 2 and pair[1])
    return min(quotas, default=math.inf)


def memory_limit(root: Path) -> float:
    """The tightest limit, in bytes."""
    settings = _settings(root, "memory", ("memory.limit_in_bytes",), "memory.max")
    return min((numbers[0] for numbers in settings if numbers), default=math.inf)


def _settings(root: Path, controller: str, v1: tuple[str, ...], v2: str) -> Iterator[list[int]]:
    """The numbers in some files, for the process's group and each one above it that has a limit."""
    top = root / "sys/fs/cgroup"
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        # Version 1 may list its controllers in another order than its folder's name does.
        mounts = [mount for mount in top.glob("*") if controller in mount.name.split(",")]
        steps, names = Path(path.lstrip("/")).parts, v1 if controllers else (v2,)
        for mount in mounts if controllers else [top]:
            # A container's mount starts at its own group, so the path's beginning is not in it.
            tails = (Path(*steps[first:]) for first in range(len(steps)))
            group = next((tail for tail in tails if os.path.isdir(mount / tail)), Path())
            for level in (group, *group.parents):
                words = " ".join(_read(mount / level / name) for name in names).split()
                if all(map(str.isdecimal, words)):
                    yield [*map(int, words)]


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""
