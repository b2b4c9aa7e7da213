"""Starts the threads of a team on different cores.

Linux tends to wake a thread on its waker's core when the others have been idle for a while,
above all in a virtual machine. Threads that meet at a barrier then take turns on that core for
most of a solve. So a worker is confined while it wakes, and set free as soon as it runs.
Elsewhere, and wherever the system refuses, the scheduler is left to itself.
"""

import contextlib
import ctypes
import os
import sys
from typing import NamedTuple

_current_core = (
    getattr(ctypes.PyDLL(None), "sched_getcpu", None) if sys.platform == "linux" else None
)


class Seat(NamedTuple):
    """Where a thread wakes, and where it may go afterwards. Both are empty if there is no plan."""

    waking: list[int]
    allowed: list[int]


def seats(threads: int) -> list[Seat]:
    """Deal out the caller's cores, with its present one going to thread 0."""
    if sys.platform != "linux" or _current_core is None:
        return [Seat([], [])] * threads
    here = _current_core()
    allowed = sorted(os.sched_getaffinity(0), key=lambda core: (core < here, core))
    return [Seat(allowed[k % len(allowed) :: threads], allowed) for k in range(threads)]


def confine(native_id: int, cores: list[int]) -> None:
    """Let a thread, or the caller if ``native_id`` is 0, run only on these cores."""
    if sys.platform == "linux" and cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(native_id, cores)
