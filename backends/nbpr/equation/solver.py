"""One solve in progress: what to ask of the variant next, and when to stop asking."""

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from nbpr.base.arrays import Floats
from nbpr.equation.certificate import Certificate, certify, error_bound, problem_allowance
from nbpr.equation.choices import crashed_threads
from nbpr.equation.problem import Problem
from nbpr.equation.request import LEAST_PROGRESS, PATIENCE, Options, Proposal, Propose, Request
from nbpr.errors import NotConverged, WorkerFailed
from nbpr.result import Result
from nbpr.runtime.compiler.loading import LazyModule
from nbpr.runtime.threads.sharing import sharing_threads

if TYPE_CHECKING:
    from nbpr.equation import reach
else:
    reach = LazyModule("nbpr.equation.reach")

# After this many proposals in a row without progress, ask for the power method; then give up.
_STALLS_BEFORE_POWER_METHOD = 2
_STALLS_BEFORE_GIVING_UP = 4


class CertifiedSolver:
    """Certifies each proposal, keeps the best, and resumes the variant from it.

    With ``return_step``, the answer is the certificate's own step from the best proposal. That is
    closer, and gives the same bits to vertices with the same equation. ``start_bound`` is the error
    bound of a start that was an earlier answer: a hint for the variant, which no proof uses.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        start: Floats,
        tol: float,
        max_iter: int,
        return_step: bool = False,
        start_bound: float = math.inf,
    ) -> None:
        self._problem, self._options, self._start = problem, options, start
        self._max_iter = max_iter
        self._start_norm = (1 - problem.alpha) * start_bound if problem.alpha < 1 else math.inf
        self._return_step = return_step and problem.alpha < 1 and max_iter > 0
        self._gain = problem.alpha if self._return_step else 1.0
        self._best: Certificate | None = None
        self._sweeps = self._stalls = 0
        self._contraction = 1.0
        self._approximated = self._failed = self._is_slow = False
        self._n, self._rounding = self._allowance()
        self._aim(tol)

    def _aim(self, tol: float) -> None:
        alpha, rounding = self._problem.alpha, self._rounding
        change = tol if alpha == 1 else (tol * (1 - alpha) - rounding) / max(self._gain, 1e-3)
        self._tol, self._certifiable = tol, change > 0
        # The goal would certify tol, or is near the floor. The target is lowered after a miss.
        self._goal = self._target = min(change, 2.0) if self._certifiable else 4 * rounding

    # A solve that spans several processes, or propagates a signal, replaces these.
    def _allowance(self) -> tuple[int, float]:
        """The number of vertices, and what rounding may add to a step."""
        return self._problem.links.n, problem_allowance(self._problem)

    def _certify(self, proposed: Floats) -> Certificate:
        threads = self._options.threads_for_pass(self._problem.links.size)
        return certify(self._problem, proposed, threads)

    def _fill_zeros(self, scores: Floats) -> None:
        problem, best = self._problem, self._certified()
        if self._return_step and best.is_positive:
            return
        if problem.alpha < 1 and not (problem.links.small and problem.reaches_only(scores)):
            reach.fill_zeros(problem, scores, best.scores if self._return_step else None)

    def _certified(self) -> Certificate:
        self._best = self._best or self._certify(self._start)
        return self._best

    def _bound(self, certificate: Certificate) -> float:
        norm = self._gain * certificate.residual_norm
        return error_bound(norm, self._problem.alpha, self._n, self._rounding)

    def _meets_tol(self, certificate: Certificate) -> bool:
        """At alpha = 1 there is no bound, and the change of one step stands in for it."""
        unbounded = self._problem.alpha == 1
        return (certificate.residual_norm if unbounded else self._bound(certificate)) <= self._tol

    @property
    def unfinished(self) -> bool:
        """Whether another request is needed, allowed, and could help."""
        if self._approximated or self._failed:
            return False
        if self._sweeps >= self._max_iter or self._stalls >= _STALLS_BEFORE_GIVING_UP:
            return False
        if self._best is None:
            return True
        if self._certifiable:
            return not self._meets_tol(self._best)
        return self._best.residual_norm > self._goal

    def request(self) -> Request:
        alpha, best = self._problem.alpha, self._best
        budget = self._max_iter - self._sweeps
        if alpha < 1:
            # Twice what the power method can need. A variant still going is stuck on rounding.
            needed = math.log2(max(self._target / 2, 1e-30)) / math.log2(max(alpha, 1e-3))
            budget = min(budget, 16 + 2 * math.ceil(needed))
        start, residual = (self._start, None) if best is None else (best.scores, best.residual)
        power_method = alpha == 1 or self._stalls >= _STALLS_BEFORE_POWER_METHOD
        norm = self._start_norm if best is None else best.residual_norm
        state = self._sweeps, residual, power_method, self._is_slow, norm, self._contraction
        return Request(self._problem, self._options, start, budget, self._target, *state)

    def accept(self, proposal: Proposal, certificate: Certificate | None = None) -> None:
        """Certify a proposal, if that is not done, and ask for more if it was too confident."""
        self._sweeps += proposal.sweeps
        self._failed = proposal.failed
        self._approximated = proposal.perforated and proposal.reached_target and not proposal.failed
        best, latest = self._best, certificate or self._certify(proposal.scores)
        progressed = best is None or latest.residual_norm < LEAST_PROGRESS * best.residual_norm
        self._stalls = 0 if progressed else self._stalls + 1
        # Near the allowance, a stall is rounding's doing.
        stalled = not progressed and latest.residual_norm > 1000 * self._rounding
        self._is_slow |= stalled or self._sweeps >= PATIENCE
        self._contraction = 1.0
        if best is not None and progressed and proposal.sweeps:
            self._contraction = (latest.residual_norm / best.residual_norm) ** (1 / proposal.sweeps)
        if best is None or latest.residual_norm < best.residual_norm:
            self._best = latest
        if proposal.reached_target:
            self._target *= max(0.01, self._goal / max(latest.residual_norm, 2 * self._goal))

    @sharing_threads
    def finish(self, propose: Propose) -> None:
        """Judge proposals until no more are needed, allowed, or of any help."""
        while self.unfinished:
            self.accept(propose(self.request()))

    def take_steps(self, propose: Propose, target: float = 0.0) -> bool:
        """Take ``max_iter`` power steps, unless one changes less than ``target``. Say if so."""
        if not self._max_iter:
            return False
        arguments = (self._problem, self._options, self._start, self._max_iter, target)
        self.accept(proposal := propose(Request(*arguments, power_method=True)))
        return proposal.reached_target

    def result(self, variant: str, labels: Sequence[Hashable]) -> Result:
        """The best answer so far, converged or not."""
        best = self._certified()
        scores, bound = best.stepped if self._return_step else best.scores, self._bound(best)
        return Result(scores, bound, self._meets_tol(best), self._sweeps, variant, labels)

    def stepped_result(self, variant: str, labels: Sequence[Hashable]) -> Result:
        """The answer after a fixed number of steps, unless a crash kept some from being taken."""
        result = self.result(variant, labels)
        self._refuse_if_failed(result)
        return result

    def converged_result(self, variant: str, labels: Sequence[Hashable]) -> Result:
        """The answer, or an exception with the reason."""
        result = self.result(variant, labels)
        self._fill_zeros(result.scores)
        if result.converged or self._approximated:
            return result
        self._refuse_if_failed(result)
        raise NotConverged(self._why_unmet(result.error_bound, self._tol), result)

    def _why_unmet(self, bound: float, tol: float) -> str:
        if self._certifiable and self._sweeps >= self._max_iter:
            cause = f"was not reached within max_iter={self._max_iter}"
        else:
            cause = "is below what float64 can certify for this problem"
        if self._problem.alpha == 1:
            state = "at alpha=1 a step still changes the scores by more"
        else:
            state = f"the error bound is {bound:.3g}"
        return f"tol={tol:g} {cause}: {state} after {self._sweeps} sweeps"

    def _refuse_if_failed(self, result: Result) -> None:
        if self._failed:
            crashed = ", ".join(f"thread {k}" for k in crashed_threads(self._options.faults))
            raise WorkerFailed(
                f"{crashed} crashed, and variant {result.variant!r} cannot go on: "
                f"the error bound is {result.error_bound:.3g} after {self._sweeps} sweeps",
                result,
            )
