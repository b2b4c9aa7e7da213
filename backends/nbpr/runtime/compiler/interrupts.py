"""Keeps Ctrl-C from being lost during a compilation, without touching a signal's handler.

Python runs a handler at its first chance. After a long call into LLVM that is often inside one of
llvmlite's callbacks or finalisers, from which no exception can leave. Such an exception is picked
up as it is dropped, and raised again when the compiler begins its next pass.
"""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

from numba.core import event


class _Relay(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._dropped: list[BaseException] = []
        self.hook = sys.unraisablehook

    def pick_up(self, unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt | SystemExit):
            self._dropped.append(unraisable.exc_value)
        else:
            self.hook(unraisable)

    def on_start(self, _: Any = None) -> None:
        if self._dropped and threading.current_thread() is threading.main_thread():
            raise self._dropped.pop()

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def delivered() -> Iterator[None]:
    """Within this, an interrupt that would be dropped is raised a moment later."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    relay = _Relay()
    sys.unraisablehook = relay.pick_up
    try:
        with event.install_listener("numba:run_pass", relay):
            yield
    finally:
        sys.unraisablehook = relay.hook
    relay.on_start()
