"""A solve that also proves the relative error of each score."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.certificate import Certificate
from nbpr.equation.certificate.componentwise import (
    SMALLEST_PROVED,
    bound_by_teleport,
    bound_by_witness,
)
from nbpr.equation.problem import Problem
from nbpr.equation.reach import fill_zeros
from nbpr.equation.request import LEAST_PROGRESS, Options, Propose, Request
from nbpr.equation.solver import CertifiedSolver
from nbpr.errors import NotConverged
from nbpr.result import Result
from nbpr.runtime.compiler.loading import loading

# On real graphs, an L1 bound of this part of rtol mostly proves it with no more work.
_TOL_PER_RTOL = 3e-5
# An L1 change that the sweeps can be expected to reach.
_LEAST_CHANGE = 2e-15
# A score must be this many times the L1 bound to serve as a start. The others are found afresh.
_TRUSTED = 1e3


class ComponentwiseSolver(CertifiedSolver):
    """Solves in L1 first. If that does not prove ``rtol``, it goes on vertex by vertex."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        start: Floats,
        tol: float,
        max_iter: int,
        rtol: float,
    ) -> None:
        super().__init__(problem, options, start, tol, max_iter, return_step=True)
        self._rtol, self._relative, self._underflows = rtol, math.inf, False

    def finish(self, propose: Propose) -> None:
        tol, alpha = self._tol, self._problem.alpha
        floor = (_LEAST_CHANGE + self._rounding) / (1 - alpha)
        aim = min(tol, max(self._rtol * _TOL_PER_RTOL, floor))
        while True:
            self._aim(aim)
            super().finish(propose)
            if self._best is None:
                break
            self._relative = bound_by_teleport(self._problem, self._best)
            if self._relative <= self._rtol or not self._meets_tol(self._best):
                break
            aim = min(aim, self._bound(self._best)) * self._rtol / self._relative / 4
            if aim < floor:
                break
        self._aim(tol)
        if self._best is not None and self._relative > self._rtol:
            self._sweep_componentwise(self._best)

    def _sweep_componentwise(self, rough: Certificate) -> None:
        with loading():
            from nbpr.componentwise.sweeps import sweep_until
        problem, alpha = self._problem, self._problem.alpha
        scores = np.where(rough.stepped > _TRUSTED * self._bound(rough), rough.stepped, 0.0)
        trusted = np.flatnonzero(scores).astype(np.uint32)
        order, witness = np.append(trusted, fill_zeros(problem, scores, 1.0)), scores.copy()
        target, last = min(self._rtol, self._tol, 0.1) * (1 - alpha) / 2, None
        while (budget := self._max_iter - self._sweeps) > 0:
            request = Request(problem, self._options, scores, budget, target, self._sweeps)
            self._sweeps += sweep_until(request, order, scores, witness)
            certificate, relative = bound_by_witness(problem, scores / scores.sum(), witness)
            self._underflows = scores[order].min() < SMALLEST_PROVED / (1 - alpha)
            if relative < self._relative:
                self._best, self._relative = certificate, relative
            proved = relative <= self._rtol and self._meets_tol(certificate)
            if (
                proved
                or self._underflows
                or (last is not None and not relative < LEAST_PROGRESS * last)
            ):
                break
            target, last = target / 8, relative

    def result(self, variant: str, labels: Sequence[Hashable]) -> Result:
        result = super().result(variant, labels)
        converged = result.converged and self._relative <= self._rtol
        return replace(result, converged=converged, relative_bound=self._relative)

    def converged_result(self, variant: str, labels: Sequence[Hashable]) -> Result:
        if self._best is None or not self._meets_tol(self._best) or self._relative <= self._rtol:
            return super().converged_result(variant, labels)
        if self._sweeps >= self._max_iter:
            cause = f"was not proved within max_iter={self._max_iter}"
        elif self._underflows:
            cause = (
                f"cannot be proved of scores near {SMALLEST_PROVED:g}, where float64's range ends"
            )
        else:
            cause = "is below what float64 can certify for this problem"
        state = f"the relative bound is {self._relative:.3g} after {self._sweeps} sweeps"
        result = self.result(variant, labels)
        self._fill_zeros(result.scores)
        raise NotConverged(f"rtol={self._rtol:g} {cause}: {state}", result)
