"""What the solver asks of a variant, and what it gets back."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from nbpr.base.arrays import Floats
from nbpr.base.checks import callback
from nbpr.equation.choices import FaultTable, fault_table
from nbpr.equation.problem import Problem
from nbpr.runtime.threads.cpus import PASSES_PER_SOLVE, choose_threads, fewer_threads
from nbpr.runtime.threads.sharing import idle_threads

Progress: TypeAlias = Callable[[int, float], object]

# Whatever iterates has stalled unless it brings its measure of error below this part of the best.
LEAST_PROGRESS = 0.9
# A solve that has taken this many sweeps is slow.
PATIENCE = 300


class Options(NamedTuple):
    """The caller's validated choices of how to solve."""

    threads: int
    progress: Progress | None = None
    dynamic: bool = False
    perforate: float = 0.0
    faults: FaultTable = fault_table()
    threads_are_default: bool = False
    """Whether nbpr chose them, by the size of the whole graph."""

    def threads_for(self, size: int) -> int:
        """For sweeps over ``size`` vertices plus edges. The caller's own choice always stands."""
        return fewer_threads(self.threads, size) if self.threads_are_default else self.threads

    def threads_for_pass(self, size: int) -> int:
        """A single pass repays fewer new threads, but those that are waiting cost nothing."""
        if self.threads == 1:
            return 1
        return max(self.threads_for(size // PASSES_PER_SOLVE), min(idle_threads(), self.threads))


def make_options(
    problem: Problem,
    threads: int | None,
    progress: Progress | None,
    given: dict[str, Any] | None = None,
) -> Options:
    """Validate the choices of how to solve. ``given`` is from ``checked_choices``."""
    is_default, threads = threads is None, choose_threads(threads, problem.links.size)
    progress = callback("progress", progress)
    if not given:
        return Options(threads, progress, threads_are_default=is_default)
    faults = fault_table(given.get("faults", ()), threads)
    dynamic, perforate = given.get("schedule") == "dynamic", given.get("perforate", 0.0)
    return Options(threads, progress, dynamic, perforate, faults, is_default)


class Request(NamedTuple):
    """Improve ``start``, which must not be written to, in at most ``budget`` sweeps."""

    problem: Problem
    options: Options
    start: Floats
    budget: int
    target: float
    """Stop once a step would change the vector by less than this, in L1."""
    done: int = 0
    """Sweeps taken by earlier requests of the same solve."""
    residual: Floats | None = None
    """The exact change that a step would make to ``start``, once a certificate has found it.

    It is a new array for each request, which the variant may write to.
    """
    power_method: bool = False
    """Take steps of the power method and nothing cleverer."""
    is_slow: bool = False
    """Whether the solve has run out of ``PATIENCE``, or has stalled."""
    residual_norm: float = math.inf
    """Before the first certificate, what an earlier answer had for its own problem, if known."""
    contraction: float = 1.0
    """The part of the residual that each sweep of the last proposal left, if known."""
    is_signed: bool = False
    """Whether the unknown is a signal. Unlike rank it is not conserved, so nothing is rescaled."""

    @property
    def patient_budget(self) -> int:
        """For a fast method, which must come back in time if a thorough one is needed."""
        return self.budget if self.is_slow else min(self.budget, PATIENCE - self.done)

    @property
    def is_fallback(self) -> bool:
        """Whether the power method is asked for because earlier requests stalled."""
        return self.power_method and self.done > 0 and self.problem.alpha < 1

    @property
    def reporter(self) -> Callable[[int, float], None] | None:
        """``report``, if anyone listens."""
        return None if self.options.progress is None else self.report

    def report(self, sweep: int, change: float) -> None:
        """Tell the caller of the L1 change in this request's sweep, counted from 1."""
        if self.options.progress is not None:
            self.options.progress(self.done + sweep, change / (1 - self.problem.alpha or 1))


class Proposal(NamedTuple):
    """A vector for the certificate to judge. It need not be normalised."""

    scores: Floats
    sweeps: int
    reached_target: bool
    """Whether the variant believes that it reached the target."""
    perforated: bool = False
    """Whether it froze a vertex, and so cannot be held to the tolerance."""
    failed: bool = False
    """Whether a crash cut it short, and rules out another request."""


Propose: TypeAlias = Callable[[Request], Proposal]
