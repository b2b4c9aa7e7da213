"""Makes a fork wait for other threads' imports and compilations.

A child inherits every lock as it was, but not the thread that would release it. So whatever the
engine imports late, to keep LLVM out of small programs, it imports under ``loading()``.
"""

import _thread
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from typing import Any

# Every import of nbpr imports this module, so the sources are stamped before any is imported late.
from nbpr.base import sources  # noqa: F401

_locks: dict[int, Any] = {}
_held: list[Any] = []


def loading() -> AbstractContextManager[Any]:
    """This process's own lock: a fork from C runs no hooks, and may copy the parent's held."""
    process = os.getpid()
    # gevent replaces the locks of ``threading`` by its own, which hang between native threads.
    return _locks.get(process) or _locks.setdefault(process, _thread.RLock())  # type: ignore[no-any-return]


@contextmanager
def collector_paused() -> Iterator[None]:
    """For imports: they leave little garbage, but would have all the caller's objects searched."""
    was_enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()


class _LoadedModule:
    """What a ``LazyModule`` becomes: the module's attributes, with no ``__getattr__``."""

    __slots__ = ("__dict__", "_name")


class LazyModule(_LoadedModule):
    """A late import on the path of every solve, where an import statement would cost too much.

    Do not give it its module's name in a package, or other modules would import it instead.
    """

    __slots__ = ()

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        with loading(), collector_paused():
            module = import_module(self._name)
        # Any class with this method is slower at every attribute.
        self.__dict__, self.__class__ = vars(module), _LoadedModule  # type: ignore[assignment]
        return getattr(module, attribute)


def _before_fork() -> None:
    own = loading()
    own.__enter__()
    _held.append(own)
    numba_locks = sys.modules.get("numba.core.compiler_lock")
    if compiling := getattr(numba_locks, "global_compiler_lock", None):
        compiling.acquire()
        _held.append(compiling)


def _after_fork() -> None:
    locks = _held[::-1]
    _held.clear()
    for lock in locks:
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
