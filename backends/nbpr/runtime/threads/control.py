"""What the threads of one run share: a stop flag, a barrier, and a log of their progress."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.runtime.compiler.jit import atomics, inline, kernel, machine, subroutine
from nbpr.runtime.threads.cpus import has_cpu_each

# Words this far apart never share a cache line, even one of 128 bytes.
LINE = 16
STOP, _ARRIVED, _GENERATION, _SWEEPS = (LINE * slot for slot in range(4))
_PATIENCE, _NEAR_LIMIT, _ARE_FAR = STOP + 1, STOP + 2, STOP + 3
LOG_LENGTH = 1024
_SPINS_BEFORE_YIELD = 200
# With a CPU for each thread a wait is short, and a yield would give another process a whole slice.
_MORE_SPINS_ON_OWN_CPU = 20_000
# Tens of milliseconds, beside which a nap's delay is small.
_SPINS_BEFORE_SLEEP = 50_000
_NAP_MICROSECONDS = 500
# A barrier takes about 200 cycles between two cores of one chiplet, and 1,000 between two chiplets.
_NEAR_CYCLES = 700
_TIMINGS = 4


class Control(NamedTuple):
    thread: int
    """The only field in which the threads' copies differ."""
    threads: int
    flags: Ints
    changes: Floats
    """A ring of the L1 change in each sweep."""


def make_control(threads: int) -> Control:
    flags = np.zeros(4 * LINE, np.int64)
    if has_cpu_each(threads):
        flags[_PATIENCE], flags[_NEAR_LIMIT] = _MORE_SPINS_ON_OWN_CPU, _NEAR_CYCLES
    return Control(0, threads, flags, np.empty(LOG_LENGTH))


@inline
def equal_part(count: int, part: int, parts: int) -> range:
    return range(count * part // parts, count * (part + 1) // parts)


@inline
def thread_range(count: int, control: Control) -> range:
    return equal_part(count, control.thread, control.threads)


@inline
def own_parts(parts: int, control: Control) -> range:
    """A thread's parts: one, unless the system granted fewer threads than there are parts."""
    return range(control.thread, parts, control.threads)


@inline
def stopped(control: Control) -> bool:
    """Whether the run was called off. Every loop that can last must ask."""
    return bool(atomics.load(control.flags, STOP))


@inline
def stop(control: Control) -> None:
    """Call the run off from inside a kernel."""
    atomics.store(control.flags, STOP, 1)


@inline
def first_spin(control: Control) -> int:
    """Where ``back_off`` starts, for a wait on the other threads of a run."""
    return -int(control.flags[_PATIENCE])


@inline
def back_off(spins: int) -> int:
    """Wait a moment: spin, then yield, as the awaited thread may need this CPU, then sleep."""
    if spins < _SPINS_BEFORE_YIELD:
        machine.pause()
    elif spins < _SPINS_BEFORE_SLEEP:
        machine.yield_cpu()
    else:
        machine.sleep(_NAP_MICROSECONDS)
    return spins + 1


@inline
def barrier(control: Control) -> bool:
    """Wait for every thread, and see all that they wrote. False if the run was called off."""
    if control.threads == 1:
        return not stopped(control)
    generation = atomics.load(control.flags, _GENERATION)
    if atomics.fetch_add(control.flags, _ARRIVED, 1) == control.threads - 1:
        atomics.store(control.flags, _ARRIVED, 0)
        atomics.store(control.flags, _GENERATION, generation + 1)
    spins = first_spin(control)
    while not stopped(control):
        if atomics.load(control.flags, _GENERATION) != generation:
            return True
        spins = back_off(spins)
    return False


@subroutine
def are_far_apart(control: Control) -> bool:
    """Whether the threads' cores share no cache, as on two chiplets or sockets. All must ask.

    It is timed, as a virtual machine's CPUs move from core to core without telling.
    """
    if control.threads == 1 or not control.flags[_NEAR_LIMIT]:
        return False
    least = 2**62
    for _ in range(_TIMINGS):
        began = machine.cycles()
        barrier(control)
        barrier(control)
        least = min(least, (machine.cycles() - began) // 2)
    if control.thread == 0:
        atomics.store(control.flags, _ARE_FAR, least > control.flags[_NEAR_LIMIT])
    return barrier(control) and bool(atomics.load(control.flags, _ARE_FAR))


@inline
def finish_sweep(control: Control, sweep: int, change: float) -> None:
    """Log a sweep, counted from 1, for the supervisor."""
    atomics.store(control.changes, sweep % LOG_LENGTH, change)
    atomics.store(control.flags, _SWEEPS, sweep)


@kernel
def sweeps_finished(flags: Ints) -> int:
    return int(atomics.load(flags, _SWEEPS))
