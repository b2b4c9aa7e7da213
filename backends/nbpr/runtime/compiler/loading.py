"""Makes a fork wait for other threads' imports and compilations.

A child inherits every lock as it was, but not the thread that would release it. So whatever the
engine imports late, to keep LLVM out of small programs, it imports under ``LOADING``.
"""

import os
import sys
import threading
import time
from typing import Any

LOADING = threading.RLock()
# Every import of nbpr imports this module.
IMPORTED_AT = time.time()

_held: list[Any] = []


def _before_fork() -> None:
    LOADING.acquire()
    _held.append(LOADING)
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
