"""Native threads that live for one call of a kernel.

They are started through CPython's portable C function, and never enter the interpreter. So
gevent cannot turn them into greenlets, a fork finds no pool to lose, and nothing is left at exit.
Each waits at a gate until the caller knows how many the system has granted.
"""

import contextlib
import ctypes
import time
from typing import Any, NamedTuple, Self, cast

import numpy as np

from nbpr.base.arrays import Ints, Ints2D
from nbpr.runtime.compiler.frames import HEADER, Frame, error_in
from nbpr.runtime.compiler.jit import Kernel, atomics, inline, kernel, machine
from nbpr.runtime.threads import placement
from nbpr.runtime.threads.control import LINE, Control, back_off, call_off, stop, stopped

_OPEN, _WORKING, _SIGNALLED, _PRESENT = 0, LINE, LINE + 1, 2 * LINE
_REFUSED = ctypes.c_ulong(-1).value
_GRACE_SECONDS = 0.002


def _from_python(name: str, result: Any, *parameters: Any, blocks: bool = False) -> Any:
    prototype = ctypes.CFUNCTYPE if blocks else ctypes.PYFUNCTYPE
    return prototype(result, *parameters)((name, ctypes.pythonapi))


_POINTER, _INT = ctypes.c_void_p, ctypes.c_int
_start_thread = _from_python("PyThread_start_new_thread", ctypes.c_ulong, _POINTER, _POINTER)
_new_lock = _from_python("PyThread_allocate_lock", _POINTER)
_free_lock = _from_python("PyThread_free_lock", None, _POINTER)
_acquire = _from_python(
    "PyThread_acquire_lock_timed", _INT, _POINTER, ctypes.c_longlong, _INT, blocks=True
)
_RELEASE = ctypes.cast(_from_python("PyThread_release_lock", None, _POINTER), _POINTER).value or 0

# A group is here for as long as a thread may touch its arrays, even while the interpreter exits.
_at_work: set["ThreadGroup"] = set()
_from_python("Py_IncRef", None, ctypes.py_object)(_at_work)


class _Launch(NamedTuple):
    words: Ints
    """The gate, how many are at work, whether the end is signalled, and who is present."""
    frames: Ints2D
    entry: int
    done_lock: int
    """A lock on which the caller sleeps, or 0."""
    release: int


@inline
def _work(thread: int, control: Control, launch: _Launch) -> None:
    if machine.call(launch.entry, launch.frames[thread].ctypes.data):
        stop(control)


@kernel
def _serve(thread: int, control: Control, launch: _Launch) -> None:
    """The whole life of a thread."""
    spins = 0
    while not (atomics.load(launch.words, _OPEN) or stopped(control)):
        spins = back_off(spins)
    if atomics.load(launch.words, _OPEN):
        _work(thread, control, launch)
    last = atomics.fetch_add(launch.words, _WORKING, -1) == 1
    if (
        launch.done_lock
        and (last or stopped(control))
        and not atomics.exchange(launch.words, _SIGNALLED, 1)
    ):
        machine.call(launch.release, launch.done_lock)
    # After this, the caller may free everything.
    atomics.store(launch.words, _PRESENT + thread, 0)


@kernel
def _count_present(words: Ints) -> int:
    present = 0
    for word in range(_PRESENT, words.size):
        present += atomics.load(words, word)
    return present


@kernel
def _open_gate(control: Control, launch: _Launch, taking_part: bool) -> None:
    atomics.store(launch.words, _WORKING, control.threads - taking_part)
    atomics.store(launch.words, _OPEN, 1)
    if taking_part:
        _work(0, control, launch)
        spins = 0
        while _count_present(launch.words):
            spins = back_off(spins)


class ThreadGroup:
    """The threads of one run of ``job(thread, control, ...)``. Leaving the context calls it off."""

    def __init__(self, job: Kernel, control: Control, supervised: bool) -> None:
        for needed in (job, _serve, _count_present, _open_gate):
            cast(Kernel, needed).load()
        self.control, self._job, self._dismissed = control, job, False
        self._kept: list[Any] = []
        done_lock = _new_lock() if supervised else 0
        if done_lock is None:
            raise MemoryError
        self._launch = _Launch(
            np.zeros(_PRESENT + control.threads, np.int64),
            np.zeros((control.threads, job.signature.words), np.int64),
            job.address,
            done_lock,
            _RELEASE,
        )
        if done_lock:
            _acquire(done_lock, 0, 0)

    def __enter__(self) -> Self:
        _at_work.add(self)
        return self

    def begin(self, arguments: tuple[Any, ...]) -> None:
        """Set the threads to work. If the caller is one of them, return when all have finished."""
        first = 0 if self._launch.done_lock else 1
        granted, cpus = first, placement.cpus_in_turn()
        while granted < self.control.threads and (handle := self._spawn(granted)) != _REFUSED:
            placement.move(handle, granted, self.control.threads, cpus)
            granted += 1
        self.control = self.control._replace(threads=max(granted, 1))
        self._kept.append(arguments)
        frames = self._launch.frames
        frames[:] = np.frombuffer(
            bytes(self._job.signature.pack((0, self.control, *arguments))), np.int64
        )
        frames[:, HEADER] = range(len(frames))
        _open_gate(self.control, self._launch, first == 1 or granted == 0)

    def _spawn(self, thread: int) -> int:
        serve = cast(Kernel, _serve)
        frame: Frame = serve.signature.pack((thread, self.control, self._launch))
        self._kept.append(frame)
        self._launch.words[_PRESENT + thread] = 1
        handle: int = _start_thread(serve.address, frame)
        if handle == _REFUSED:
            self._launch.words[_PRESENT + thread] = 0
        return handle

    def wait(self, seconds: float) -> bool:
        """Sleep until the run ends or is stopped, at the longest. Say whether all have left."""
        if _count_present(self._launch.words):
            # The lock is released once, by a thread that is about to leave.
            nap = seconds / 200 if self._launch.words[_SIGNALLED] else seconds
            _acquire(self._launch.done_lock, int(1e6 * nap), 1)
        return not _count_present(self._launch.words)

    def __exit__(self, failure: type | None, *_: object) -> None:
        try:
            call_off(self.control)
            deadline = time.monotonic() + _GRACE_SECONDS
            while (
                self._launch.done_lock
                and not self.wait(_GRACE_SECONDS)
                and time.monotonic() < deadline
            ):
                pass
        finally:
            # From here on another caller may free the lock.
            self._dismissed = True
        for group in list(_at_work):
            group._release_if_gone()
        if failure is None:
            for frame in self._launch.frames[self._launch.frames[:, 1] != 0]:
                raise error_in(frame.tolist())

    def _release_if_gone(self) -> None:
        if self._dismissed and not _count_present(self._launch.words):
            # Of two callers that get here, only one finds it to remove.
            with contextlib.suppress(KeyError):
                _at_work.remove(self)
                if self._launch.done_lock:
                    _free_lock(self._launch.done_lock)
