"""Slow and failing threads, to inject with ``pagerank(faults=[...])``.

Threads count from 0 and sweeps from 1. A fault fires once, in the first sweep from the one named
in which its thread works, after the thread has computed a value and before it publishes it.
"""

import sys
from dataclasses import dataclass

from nbpr.base.checks import real_number, whole_number

__all__ = ["Crash", "Stall"]


@dataclass(frozen=True)
class _Fault:
    thread: int
    sweep: int

    def __post_init__(self) -> None:
        whole_number("a fault's thread", self.thread, 0)
        whole_number("a fault's sweep", self.sweep, 1, sys.maxsize)


@dataclass(frozen=True)
class Stall(_Fault):
    """The thread sleeps for ``seconds``, keeping any lock that it holds, and then goes on."""

    seconds: float

    def __post_init__(self) -> None:
        super().__post_init__()
        real_number("a stall's seconds", self.seconds, 0, sys.float_info.max)


@dataclass(frozen=True)
class Crash(_Fault):
    """The thread stops for the rest of the solve, and never releases what it holds."""
