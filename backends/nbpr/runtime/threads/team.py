"""Run a kernel ``f(thread, control, ...)`` once on each of several threads, without the GIL.

If the system refuses a thread, ``control.threads`` is lower than was asked. So work that was cut
into parts beforehand is taken with ``own_parts``, and the answer stays the same.
"""

import math
import os
from collections.abc import Callable
from typing import Any, cast

from nbpr.runtime.compiler.jit import Kernel
from nbpr.runtime.threads.control import (
    LOG_LENGTH,
    STOP,
    Control,
    called_off,
    make_control,
    sweeps_finished,
)
from nbpr.runtime.threads.group import ThreadGroup

_POLL_SECONDS = 0.02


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


def supervise(
    kernel: Callable[..., None],
    threads: int,
    arguments: tuple[Any, ...],
    report: Callable[[int, float], None],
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
                    report(sweep, change)
    finally:
        control.flags[STOP] = 1
    return sweeps, change
