"""Run a kernel ``f(thread, control, ...)`` once on each of several threads, without the GIL.

If the system refuses a thread, ``control.threads`` is lower than was asked. So work that was cut
into parts beforehand is taken with ``own_parts``, and the answer stays the same.
"""

import math
import os
from collections.abc import Callable
from typing import Any, TypeAlias, cast

from nbpr.runtime.compiler.jit import Kernel
from nbpr.runtime.threads.control import (
    LOG_LENGTH,
    STOP,
    Control,
    called_off,
    make_control,
    sweeps_finished,
)
from nbpr.runtime.threads.cpus import has_cpu_each
from nbpr.runtime.threads.group import ThreadGroup

Report: TypeAlias = Callable[[int, float], None]

_POLL_SECONDS = 0.02
# So many visits in order take under half a second, for which Ctrl-C can wait.
_BRIEF_EDGE_VISITS = 4e8
# A visit at a random place costs as much as this many.
SCATTERED = 13


def run(kernel: Callable[..., None], threads: int, *arguments: Any) -> Control:
    """Run a short pass, with the caller as thread 0. Ctrl-C takes effect when it ends."""
    control = make_control(threads)
    if threads == 1:
        kernel(0, control, *arguments)
    else:
        try:
            with ThreadGroup(cast(Kernel, kernel), control, supervised=False) as group:
                group.begin(arguments)
        finally:
            # A second Ctrl-C can forestall any call, and so the group's exit, but not a store.
            control.flags[STOP] = 1
    return control


def execute(
    kernel: Callable[..., None],
    threads: int,
    arguments: tuple[Any, ...],
    edge_visits: float,
    report: Report | None = None,
) -> int:
    """Supervise a kernel only if it may be long, or must report. Return its last logged sweep."""
    # Threads that share a CPU can take a time slice for each barrier, however little they do.
    if report is None and edge_visits < _BRIEF_EDGE_VISITS and has_cpu_each(threads):
        return sweeps_finished(run(kernel, threads, *arguments).flags)
    return supervise(kernel, threads, arguments, report)[0]


def supervise(
    kernel: Callable[..., None],
    threads: int,
    arguments: tuple[Any, ...],
    report: Report | None = None,
    wait_for_all: bool = True,
) -> tuple[int, float]:
    """Run a kernel of many sweeps on other threads, leaving the caller free for Ctrl-C.

    Each logged sweep is passed to ``report``. Return the last one, and its change. Without
    ``wait_for_all``, return once a thread has stopped the run; the others leave in their own time.
    """
    control, process = make_control(threads), os.getpid()
    sweeps, change, over = sweeps_finished(control.flags), math.inf, False
    try:
        with ThreadGroup(cast(Kernel, kernel), control, supervised=True) as group:
            group.begin(arguments)
            while not over:
                if os.getpid() != process:
                    raise RuntimeError(
                        "this process was forked in mid-solve, and has no part in it"
                    )
                over = group.wait(_POLL_SECONDS) or (not wait_for_all and called_off(control))
                latest = sweeps_finished(control.flags)
                for sweep in range(max(sweeps, latest - LOG_LENGTH // 2) + 1, latest + 1):
                    # Racy only if the ring has wrapped since, and then it is a later estimate.
                    sweeps, change = sweep, float(control.changes[sweep % LOG_LENGTH])
                    if report is not None:
                        report(sweep, change)
    finally:
        control.flags[STOP] = 1
    return sweeps, change
