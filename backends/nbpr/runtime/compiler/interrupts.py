"""Keeps Ctrl-C from being lost during a compilation.

Python runs a signal's handler at its first chance. After a long call into LLVM that is often
inside one of llvmlite's callbacks or finalisers, where an exception is printed and dropped.
"""

import _thread
import contextlib
import signal
import threading
from collections.abc import Iterator
from traceback import walk_stack
from types import FrameType

_SWALLOWING = ("_raw_object_cache", "__del__")
_RETRY_SECONDS = 0.02


@contextlib.contextmanager
def delivered() -> Iterator[None]:
    """Within this, an interrupt that would be dropped is sent again a moment later."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if any(caller.f_code.co_name.startswith(_SWALLOWING) for caller, _ in walk_stack(frame)):
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        else:
            handler(number, frame)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
