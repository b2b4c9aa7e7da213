"""Starts the threads of a group on different CPUs.

Linux may start a thread on its parent's CPU, above all in a virtual machine, and take ten
milliseconds to move it. Threads that meet at a barrier then take turns for most of a solve. So
each new thread is moved to a CPU of its own, and at once set free. No other thread is touched.

A system-call filter may kill the process for that, and cannot be asked whether it would. Under
any filter, as on other systems, the scheduler is left to itself.
"""

import ctypes
import os
import struct
import sys
from bisect import bisect_left

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_current_cpu = getattr(_LIBC, "sched_getcpu", None)
_set_affinity = getattr(_LIBC, "pthread_setaffinity_np", None)
if _set_affinity:
    _set_affinity.argtypes = ctypes.c_ulong, ctypes.c_size_t, ctypes.c_char_p


def cpus_in_turn() -> list[int]:
    """The caller's CPUs, from its present one. There are none if threads may not be moved."""
    if sys.platform != "linux" or not (_current_cpu and _set_affinity and _is_unfiltered()):
        return []
    cpus = sorted(os.sched_getaffinity(0))
    first = bisect_left(cpus, _current_cpu())
    return cpus[first:] + cpus[:first]


def move(handle: int, thread: int, threads: int, cpus: list[int]) -> None:
    """Send a thread that cannot yet end to its share of the CPUs. A refusal does no harm."""
    if _set_affinity and len(cpus) > 1:
        for chosen in (cpus[thread % len(cpus) :: threads], cpus):
            words = [0] * (max(cpus) // 64 + 1)
            for cpu in chosen:
                words[cpu // 64] |= 1 << cpu % 64
            _set_affinity(handle, 8 * len(words), struct.pack(f"={len(words)}Q", *words))


def _is_unfiltered() -> bool:
    """Asked each time, as a server may load its filter after it has warmed up."""
    try:
        status = os.open(b"/proc/thread-self/status", os.O_RDONLY)
        try:
            return b"\nSeccomp:\t0\n" in os.read(status, 8192)
        finally:
            os.close(status)
    except OSError:
        return False
