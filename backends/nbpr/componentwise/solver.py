"""A solve that also proves the relative error of each score."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from nbpr.base import summation
from nbpr.base.arrays import Floats
from nbpr.equation.certificate.componentwise import SMALLEST_PROVED, bound_by_teleport
from nbpr.equation.problem import with_dangling_mass
from nbpr.equation.request import Propose, Request
from nbpr.equation.solver import CertifiedSolver
from nbpr.errors import NotConverged
from nbpr.graph.links import sinks
from nbpr.result import Result
from nbpr.runtime.compiler.loading import loading
from nbpr.runtime.threads.sharing import sharing_threads

# On real graphs, an L1 bound of this part of rtol mostly proves it with no more work.
_TOL_PER_RTOL = 3e-5
# A relative residual that float64 can be expected to reach.
_LEAST_RESIDUAL = 2.0**-49
# The witness is about the score times its logarithm, which float64's range limits.
_MOST_SPREAD = -math.log(SMALLEST_PROVED)


class ComponentwiseSolver(CertifiedSolver):
    """A solve in L1 may prove ``rtol`` if the walk restarts anywhere. Otherwise it is refined."""

    def __init__(self, *arguments: Any, rtol: float) -> None:
        super().__init__(*arguments, return_step=True)  # type: ignore[misc]
        self._rtol, self._relative = rtol, math.inf

    @sharing_threads
    def finish(self, propose: Propose) -> None:
        tol, alpha = self._tol, self._problem.alpha
        if self._problem.teleport.min() >= SMALLEST_PROVED:
            floor = (_LEAST_RESIDUAL + self._rounding) / (1 - alpha)
            self._aim(min(tol, max(self._rtol * _TOL_PER_RTOL, floor)))
            super().finish(propose)
            if self._best is not None:
                self._relative = bound_by_teleport(self._problem, self._best)
            self._aim(tol)
        epsilon = min(self._rtol, 0.1) / _MOST_SPREAD
        # The second attempt is for a first guess at epsilon that was not small enough.
        for attempt in (max(min(epsilon, tol) * (1 - alpha) / 2, _LEAST_RESIDUAL), _LEAST_RESIDUAL):
            if self._relative > self._rtol and self._sweeps < self._max_iter:
                self._refine(attempt)
            if attempt == _LEAST_RESIDUAL or self._underflows():
                break
        if self.unfinished:
            self._relative = math.inf
            super().finish(propose)

    def _refine(self, epsilon: float) -> None:
        """Find the scores x, and the witness w = (1 - alpha) * x + alpha * w S."""
        with loading():
            from nbpr.componentwise.refinement import Refinement
            from nbpr.equation.certificate.witness import bound_by_witness
            from nbpr.equation.reach import fill_zeros
        links, alpha, teleport, dangling = problem = self._problem
        budget = self._max_iter - self._sweeps
        solves = Refinement(Request(problem, self._options, teleport, budget, 0.0, self._sweeps))
        ranks = of_dangling = solves.solve((1 - alpha) * teleport, epsilon)
        if not problem.conserving and ranks[links.derived(sinks)].any():
            of_dangling = solves.solve((1 - alpha) * dangling, epsilon)

        def through_sinks(pseudorank: Floats) -> Floats:
            mass = float(pseudorank[links.derived(sinks)].sum())
            return with_dangling_mass(pseudorank, of_dangling, alpha, mass)

        scores = ranks if problem.conserving else through_sinks(ranks)
        scores /= summation.total(scores)
        witness = through_sinks(solves.solve((1 - alpha) * scores, (1 - alpha) / _MOST_SPREAD / 4))
        fill_zeros(problem, scores, scores)
        certificate, relative = bound_by_witness(problem, scores, witness, self._options.threads)
        self._sweeps += solves.sweeps
        if self._best is None or relative < self._relative:
            self._best, self._relative = certificate, relative

    def _underflows(self) -> bool:
        if self._relative <= self._rtol:
            return False
        scores = self._certified().scores
        return bool(scores[scores > 0].min() < SMALLEST_PROVED / (1 - self._problem.alpha))

    def result(self, variant: str, labels: Sequence[Hashable]) -> Result:
        result = super().result(variant, labels)
        converged = result.converged and self._relative <= self._rtol
        return replace(result, converged=converged, relative_bound=self._relative)

    def converged_result(self, variant: str, labels: Sequence[Hashable]) -> Result:
        if not self._meets_tol(self._certified()) or self._relative <= self._rtol:
            return super().converged_result(variant, labels)
        if self._sweeps >= self._max_iter:
            cause = f"was not proved within max_iter={self._max_iter}"
        elif self._underflows():
            cause = f"cannot be proved near {SMALLEST_PROVED:g}, where float64's range ends"
        else:
            cause = "is below what float64 can certify for this problem"
        state = f"the relative bound is {self._relative:.3g} after {self._sweeps} sweeps"
        result = self.result(variant, labels)
        self._fill_zeros(result.scores)
        raise NotConverged(f"rtol={self._rtol:g} {cause}: {state}", result)
