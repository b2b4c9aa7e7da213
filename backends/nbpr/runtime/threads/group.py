"""Native threads that live for one call of nbpr, and run its kernels one after another.

They are started through CPython's portable C function, and never enter the interpreter. So
gevent cannot turn them into greenlets, a fork finds no pool to lose, and nothing is left at exit.
"""

import contextlib
import ctypes
import os
from typing import Any, NamedTuple, cast

import numpy as np

from nbpr.base.arrays import Ints, Ints2D
from nbpr.runtime.compiler.c_api import address_of, c_function, never_free
from nbpr.runtime.compiler.frames import HEADER, error_in
from nbpr.runtime.compiler.jit import Kernel, atomics, inline, kernel, machine
from nbpr.runtime.threads import placement
from nbpr.runtime.threads.control import (
    LINE,
    STOP,
    Control,
    back_off,
    first_spin,
    make_control,
    stop,
    stopped,
)

# The shared words: how many jobs were posted, and the last one's address; how many threads are at
# work, whether the end is signalled, and one that failed, counted from 1; who is present.
_POSTED, _ENTRY, _WORKING, _SIGNALLED, _FAILED, _PRESENT = 0, 1, LINE, LINE + 1, LINE + 2, 2 * LINE
_MOST_WORDS = 512
_REFUSED = ctypes.c_ulong(-1).value
# A thread that is leaving is waited for with so many spins, and then about 2 ms of naps.
_LEAVING_SPINS, _GRACE_SPINS = 3000, 3020

_POINTER, _INT = ctypes.c_void_p, ctypes.c_int
_start_thread = c_function("PyThread_start_new_thread", ctypes.c_ulong, _POINTER, _POINTER)
_new_lock = c_function("PyThread_allocate_lock", _POINTER)
_free_lock = c_function("PyThread_free_lock", None, _POINTER)
_acquire = c_function(
    "PyThread_acquire_lock_timed", _INT, _POINTER, ctypes.c_longlong, _INT, blocks=True
)
_RELEASE = address_of("PyThread_release_lock")

# A group is here for as long as a thread may touch its arrays, even while the interpreter exits.
_at_work: set["ThreadGroup"] = set()
never_free(_at_work)


class _Launch(NamedTuple):
    words: Ints
    frames: Ints2D
    done_lock: int
    """A lock on which the caller sleeps through a single job; or 0, if the caller is thread 0."""
    release: int


@inline
def _work(control: Control, launch: _Launch) -> None:
    if machine.call_for_int(launch.words[_ENTRY], (launch.frames[control.thread].ctypes.data,)):
        atomics.store(launch.words, _FAILED, control.thread + 1)
        stop(control)


@kernel
def _serve(control: Control, launch: _Launch) -> None:
    """The whole life of a thread."""
    words, done, spins = launch.words, 0, first_spin(control)
    # A job that was posted before the stop must still be counted off.
    while not stopped(control) or atomics.load(words, _POSTED) > done:
        if atomics.load(words, _POSTED) == done:
            spins = back_off(spins)
            continue
        _work(control, launch)
        done, spins = done + 1, first_spin(control)
        over = atomics.fetch_add(words, _WORKING, -1) == 1 or stopped(control)
        if launch.done_lock:
            if over and not atomics.exchange(words, _SIGNALLED, 1):
                machine.call_for_int(launch.release, (launch.done_lock,))
            break
    # After this, the caller may free everything.
    atomics.store(words, _PRESENT + control.thread, 0)


@kernel
def _post(control: Control, launch: _Launch, code: int, frame: Ints, joins: bool) -> None:
    """Give each thread a copy of the frame. If the caller joins them, wait for the job's end."""
    for thread in range(control.threads):
        for word in range(frame.size):
            launch.frames[thread, word] = frame[word]
        launch.frames[thread, HEADER] = thread
    launch.words[_ENTRY] = code
    atomics.store(launch.words, _WORKING, control.threads - joins)
    atomics.fetch_add(launch.words, _POSTED, 1)
    if joins:
        _work(control, launch)
        spins = first_spin(control)
        while atomics.load(launch.words, _WORKING):
            spins = back_off(spins)


@kernel
def _any_present(words: Ints, most_spins: int) -> bool:
    spins = 0
    for word in range(_PRESENT, words.size):
        while atomics.load(words, word):
            if spins == most_spins:
                return True
            spins += 1
            if spins < _LEAVING_SPINS:
                machine.pause()
            else:
                machine.sleep(50)
    return False


class ThreadGroup:
    """Threads for jobs ``f(control, ...)``. They start with the first job."""

    STOP = STOP

    def __init__(self, threads: int, supervised: bool) -> None:
        for needed in (_serve, _post, _any_present):
            cast(Kernel, needed).load()
        self.control, self.wanted, self.process = make_control(threads), threads, os.getpid()
        self._dismissed = False
        self._arguments: tuple[Any, ...] = ()
        self._frames: list[bytes] = []
        done_lock = _new_lock() if supervised else 0
        if done_lock is None:
            raise MemoryError
        if done_lock:
            _acquire(done_lock, 0, 0)
        words = np.zeros(_PRESENT + threads, np.int64)
        frames = np.empty((threads, _MOST_WORDS), np.int64)
        self._launch, self._joins = _Launch(words, frames, done_lock, _RELEASE), not supervised

    def can_serve(self, threads: int) -> bool:
        is_idle = not self.control.flags[STOP]
        return is_idle and self.wanted == threads and self.process == os.getpid()

    def begin(self, job: Kernel, arguments: tuple[Any, ...]) -> None:
        """Set the threads to work. If the caller is one of them, return when all have finished."""
        if job.signature.words > _MOST_WORDS:
            raise TypeError(f"the kernel {job.function.__name__} has too many arguments")
        job.load()
        if self not in _at_work:
            _at_work.add(self)
            self._start()
        self._arguments = (self.control, *arguments)
        frame = np.frombuffer(job.pack(self._arguments), np.int64)
        _post(self.control, self._launch, job.address, frame, self._joins)

    def _start(self) -> None:
        granted, cpus = int(self._joins), placement.cpus_in_turn()
        while granted < self.wanted and (handle := self._spawn(granted)) != _REFUSED:
            placement.move(handle, granted, self.wanted, cpus)
            granted += 1
        self.control = self.control._replace(threads=max(granted, 1))
        self._joins |= granted == 0

    def _spawn(self, thread: int) -> int:
        serve = cast(Kernel, _serve)
        self._frames.append(serve.pack((self.control._replace(thread=thread), self._launch)))
        self._launch.words[_PRESENT + thread] = 1
        handle: int = _start_thread(serve.address, self._frames[-1])
        if handle == _REFUSED:
            self._launch.words[_PRESENT + thread] = 0
        return handle

    def wait(self, seconds: float) -> bool:
        """Sleep until a supervised job ends or is stopped, at the longest. Say if all have left."""
        words = self._launch.words
        if not words[_SIGNALLED] and _any_present(words, 0):
            _acquire(self._launch.done_lock, int(1e6 * seconds), 1)
        # The lock is released once, by a thread that is about to leave.
        return not _any_present(words, _GRACE_SPINS if words[_SIGNALLED] else 0)

    def result(self, job: Kernel) -> Any:
        """What thread 0 returned, once the job is over; or the exception of any thread."""
        if failed := self._launch.words[_FAILED]:
            raise error_in(self._launch.frames[failed - 1])
        if self._joins:
            self._arguments = ()
        return job.result_in(self._launch.frames)

    def dismiss(self) -> None:
        """Stop the threads. One that is slow to leave is not waited for."""
        # One aligned word, which orders nothing, so a plain store from Python serves.
        self.control.flags[STOP] = 1
        _any_present(self._launch.words, _GRACE_SPINS)
        # From here on another caller may free the lock.
        self._dismissed = True
        for group in list(_at_work):
            group._release_if_gone()

    def _release_if_gone(self) -> None:
        if self._dismissed and not _any_present(self._launch.words, 0):
            # Of two callers that get here, only one finds it to remove.
            with contextlib.suppress(KeyError):
                _at_work.remove(self)
                if self._launch.done_lock:
                    _free_lock(self._launch.done_lock)
