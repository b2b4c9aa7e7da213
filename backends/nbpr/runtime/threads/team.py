"""nbpr's own threads.

A kernel ``f(thread, control, ...)`` runs once on each thread of a team, without the GIL. Each
call borrows idle workers or starts new ones, so concurrent callers never wait for each other.
Workers sleep between calls, do not delay the interpreter's exit, and are forgotten after a fork.
"""

import contextlib
import math
import os
import threading
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from nbpr.runtime.threads.control import (
    LOG_LENGTH,
    Control,
    call_off,
    called_off,
    make_control,
    sweeps_finished,
)
from nbpr.runtime.threads.placement import Seat, confine, seats

Kernel: TypeAlias = Callable[..., None]
_Outcomes: TypeAlias = SimpleQueue[BaseException | None]

_POLL_SECONDS = 0.02


class _Worker:
    def __init__(self) -> None:
        self._inbox: SimpleQueue[tuple[Callable[[], None], Control, Seat, _Outcomes]] = (
            SimpleQueue()
        )
        self._thread = threading.Thread(target=self._serve, name="nbpr", daemon=True)
        self._thread.start()

    def give(
        self, job: Callable[[], None], control: Control, seat: Seat, outcomes: _Outcomes
    ) -> None:
        confine(self._thread.native_id or 0, seat.waking)
        self._inbox.put((job, control, seat, outcomes))

    def _serve(self) -> None:
        while True:
            self._work()

    def _work(self) -> None:
        """Run one job. Its arrays are released on return, not when the next job arrives."""
        job, control, seat, outcomes = self._inbox.get()
        confine(0, seat.allowed)
        outcome = None
        try:
            job()
        except BaseException as error:
            call_off(control)
            outcome = error
        # Idle before it reports, or the caller's next run would start a needless thread.
        _idle.append(self)
        outcomes.put(outcome)


_idle: list[_Worker] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _start(kernel: Kernel, first: int, control: Control, arguments: tuple[Any, ...]) -> _Outcomes:
    """Hand threads ``first`` and up to workers."""
    kernel.load()  # type: ignore[attr-defined]
    outcomes: _Outcomes = SimpleQueue()
    if first < control.threads:
        # Thread 0 last, as it takes the caller's core.
        for thread, seat in reversed(list(enumerate(seats(control.threads)))[first:]):
            try:
                worker = _idle.pop()
            except IndexError:
                worker = _Worker()
            worker.give(partial(kernel, thread, control, *arguments), control, seat, outcomes)
    return outcomes


def run(kernel: Kernel, threads: int, *arguments: Any) -> Control:
    """Run a short pass, with the caller as thread 0. Ctrl-C takes effect when it ends."""
    control = make_control(threads)
    try:
        outcomes = _start(kernel, 1, control, arguments)
        kernel(0, control, *arguments)
        for _ in range(1, threads):
            if error := outcomes.get():
                raise error
    finally:
        call_off(control)
    return control


def supervise(
    kernel: Kernel,
    control: Control,
    arguments: tuple[Any, ...],
    report: Callable[[int, float], None],
    wait_for_all: bool = True,
) -> tuple[int, float]:
    """Run a kernel of many sweeps on workers alone, leaving the caller free for Ctrl-C.

    Each logged sweep is passed to ``report``. Return the last one, and its change. Without
    ``wait_for_all``, return once a thread has stopped the run; the others leave in their own time.
    """
    sweeps, change = 0, math.inf
    sweeps_finished(control.flags)  # Compiled now, rather than beside spinning workers.
    try:
        outcomes = _start(kernel, 0, control, arguments)
        running = control.threads
        while running:
            with contextlib.suppress(Empty):
                if error := outcomes.get(timeout=_POLL_SECONDS):
                    raise error
                running = running - 1 if wait_for_all or not called_off(control) else 0
            latest = sweeps_finished(control.flags)
            for sweep in range(max(sweeps, latest - LOG_LENGTH // 2) + 1, latest + 1):
                # Racy only if the ring has wrapped since, and then it is a later estimate.
                sweeps, change = sweep, float(control.changes[sweep % LOG_LENGTH])
                report(sweep, change)
    finally:
        call_off(control)
    return sweeps, change
