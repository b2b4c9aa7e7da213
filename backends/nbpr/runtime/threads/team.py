"""Run a kernel ``f(control, ...)`` once on each of several threads, without the GIL.

If the system refuses a thread, ``control.threads`` is lower than was asked. So work that was cut
into parts beforehand is taken with ``own_parts``, and the answer stays the same.
"""

import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

from nbpr.runtime.compiler.jit import Kernel
from nbpr.runtime.threads.control import LOG_LENGTH, STOP, make_control, sweeps_finished
from nbpr.runtime.threads.cpus import has_cpu_each
from nbpr.runtime.threads.group import ThreadGroup
from nbpr.runtime.threads.sharing import sharing_threads, this_call

Result = TypeVar("Result")
Report: TypeAlias = Callable[[int, float], None] | None

_POLL_SECONDS = 0.02
# So many visits in order take under half a second, for which Ctrl-C can wait.
BRIEF_EDGE_VISITS = 400_000_000
# A visit at a random place costs as much as this many.
SCATTERED = 13
# Nothing stops a caller that runs alone, or reads its log, so all such callers can share this.
_ALONE = make_control(1)


class Outcome(NamedTuple):
    sweeps: int
    change: float
    """The last sweep that was logged, and its change."""
    result: Any


def run(kernel: Callable[..., Result], threads: int, *arguments: Any) -> Result:
    """Run a short pass, with the caller as thread 0. Ctrl-C takes effect when it ends."""
    if threads == 1:
        return kernel(_ALONE, *arguments)
    return cast(Result, _run_together(cast(Kernel, kernel), threads, arguments))


@sharing_threads
def _run_together(kernel: Kernel, threads: int, arguments: tuple[Any, ...]) -> Any:
    # Taken while in use, as a signal handler may call nbpr too.
    group, this_call.group = this_call.group, None
    try:
        if group and not group.can_serve(threads):
            group.dismiss()
            group = None
        group = group or ThreadGroup(threads, supervised=False)
        group.begin(kernel, arguments)
        return group.result(kernel)
    finally:
        group, this_call.group = this_call.group, group
        if group:
            group.dismiss()


def execute(
    kernel: Callable[..., Result],
    threads: int,
    arguments: tuple[Any, ...],
    edge_visits: float,
    report: Report = None,
) -> Result:
    """Supervise a kernel only if it may be long, or must report."""
    # Threads that share a CPU can take a time slice for each barrier, however little they do.
    if report is None and edge_visits <= BRIEF_EDGE_VISITS and has_cpu_each(threads):
        return run(kernel, threads, *arguments)
    return cast(Result, supervise(kernel, threads, arguments, report).result)


def supervise(
    kernel: Callable[..., Any],
    threads: int,
    arguments: tuple[Any, ...],
    report: Report = None,
    wait_for_all: bool = True,
) -> Outcome:
    """Run a kernel of many sweeps on other threads, leaving the caller free for Ctrl-C.

    Each logged sweep is passed to ``report``. Without ``wait_for_all``, return once a thread has
    stopped the run; the others leave in their own time.
    """
    if this_call.group:
        # Idle, it would compete with the new threads for their CPUs.
        this_call.group.dismiss()
    job, group = cast(Kernel, kernel), ThreadGroup(threads, supervised=True)
    _, _, flags, changes = group.control
    sweeps, change, over = sweeps_finished(flags), math.inf, False
    try:
        group.begin(job, arguments)
        while not over:
            if os.getpid() != group.process:
                raise RuntimeError("this process was forked in mid-solve, and has no part in it")
            over = group.wait(_POLL_SECONDS) or (not wait_for_all and bool(flags[STOP]))
            latest = sweeps_finished(flags)
            for sweep in range(max(sweeps, latest - LOG_LENGTH // 2) + 1, latest + 1):
                # Racy only if the ring has wrapped since, and then it is a later estimate.
                sweeps, change = sweep, float(changes[sweep % LOG_LENGTH])
                if report is not None:
                    report(sweep, change)
        return Outcome(sweeps, change, group.result(job))
    finally:
        # A second Ctrl-C can forestall any call, but not a store.
        flags[STOP] = 1
        group.dismiss()
