"""Starts the threads of a crew on different cores.

Linux may start a thread on its parent's core, above all in a virtual machine, and take ten
milliseconds to move it. Threads that meet at a barrier then take turns for most of a solve. So
each new thread is moved to a core of its own, and at once set free. No other thread is touched.

A system-call filter may kill the process for that, and cannot be asked whether it would. Under
any filter, as on other systems, the scheduler is left to itself.
"""

import ctypes
import os
import sys

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_current_core = getattr(_LIBC, "sched_getcpu", None)
_set_affinity = getattr(_LIBC, "pthread_setaffinity_np", None)


def cores_in_turn() -> list[int]:
    """The caller's cores, from its present one. There are none if threads may not be moved."""
    if sys.platform != "linux" or not (_current_core and _set_affinity and _is_unfiltered()):
        return []
    here = _current_core()
    return sorted(os.sched_getaffinity(0), key=lambda core: (core < here, core))


def move(handle: int, thread: int, threads: int, cores: list[int]) -> None:
    """Send a thread that cannot yet end to its share of the cores. A refusal does no harm."""
    if _set_affinity and len(cores) > 1:
        size = 8 * (max(cores) // 64 + 1)
        for chosen in (cores[thread % len(cores) :: threads], cores):
            mask = (ctypes.c_uint64 * (size // 8))()
            for core in chosen:
                mask[core // 64] |= 1 << core % 64
            _set_affinity(ctypes.c_ulong(handle), ctypes.c_size_t(size), mask)


def _is_unfiltered() -> bool:
    """Asked each time, as a server may load its filter after it has warmed up."""
    try:
        with open("/proc/thread-self/status", "rb", buffering=0) as status:
            return b"\nSeccomp:\t0\n" in status.read(8192)
    except OSError:
        return False
