"""A block of columns, under the loop that certifies PageRank, and by its default method."""

import logging
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import LANES, Floats
from nbpr.equation.certificate import Certificate, error_bound
from nbpr.equation.problem import Problem
from nbpr.equation.request import Options, Proposal, Request
from nbpr.equation.solver import CertifiedSolver
from nbpr.propagation import lanes
from nbpr.propagation.certificate import MOST_GROWTH, ROUNDINGS, take_step, take_steps
from nbpr.propagation.operators import Operator
from nbpr.runtime.threads import team
from nbpr.runtime.threads.sharing import sharing_threads
from nbpr.variants.tuned.elimination import solve_pseudorank
from nbpr.variants.tuned.selection import Method, method_for_signal

# The sweeps stop by a norm in L1. A residual mostly shrinks at least this part as much in another.
_SHRINKING = {1: 1.0, 2: 0.7, math.inf: 0.1}
# What float32 with one refinement can do in a request.
_MOST_SHRINKING = 1e-12
_MOST_PLAIN_STEPS = 1000
# Within this factor of 1, a column's norm neither overflows nor underflows.
_SAFE_RANGE = 2.0**300
# Covers the rounding of a column's own norm, of which tol is a part.
_MARGIN = 1 - 1e-6

_log = logging.getLogger("nbpr")


class BlockSolver(CertifiedSolver):
    """To the loop, a block is one vector, whose norm is that of its worst column.

    Each column is divided by a power of two, so that its norm is between a half and 1.
    """

    def __init__(
        self,
        operator: Operator,
        columns: NDArray[Any],
        alpha: float,
        tol: float,
        threads: int,
        max_iter: int,
    ) -> None:
        self._operator, self._is_block = operator, columns.shape[1] > 1
        self._signal = lanes.empty_lanes(operator.links.n, self._is_block)
        used, unused = np.hsplit(self._table(self._signal), [columns.shape[1]])
        lanes.copy_scaled(columns, np.ones(columns.shape[1]), used, threads)
        unused[...] = 0
        self._exponents, self._norms = self._normalise(threads)
        self._residual_norms: dict[float, Floats] = {}
        problem = Problem(operator.links, alpha, self._signal, self._signal)
        super().__init__(problem, Options(threads), self._signal, tol * _MARGIN, max_iter, True)

    def _table(self, values: Floats) -> Floats:
        return lanes.as_table(values, self._operator.links.n, self._is_block)

    def _normalise(self, threads: int) -> tuple[NDArray[Any], Floats]:
        table, is_block = self._table(self._signal), self._is_block
        extremes: Any = 0
        parts = lanes.measured(self._signal, is_block, threads)
        largest = lanes.norms_of(parts, math.inf, is_block)
        if ((largest > _SAFE_RANGE) | (largest > 0) & (largest < 1 / _SAFE_RANGE)).any():
            np.ldexp(table, -(extremes := np.frexp(largest)[1]), out=table)
            parts = lanes.measured(self._signal, is_block, threads)
        norms, exponents = np.frexp(lanes.norms_of(parts, self._operator.norm, is_block))
        lanes.copy_scaled(table, np.ldexp(1.0, -exponents), table, threads)
        return exponents + extremes, norms

    def _allowance(self) -> tuple[int, float]:
        return self._operator.links.n, ROUNDINGS + 2 * self._operator.remainders

    def _certify(self, proposed: Floats) -> Certificate:
        arguments = self._operator, self._problem.alpha, self._signal, proposed, self._is_block
        stepped, *parts = take_step(*arguments, self._options.threads)
        sizes, residuals = (
            lanes.norms_of(each, self._operator.norm, self._is_block) for each in parts
        )
        if not (sizes <= MOST_GROWTH * self._norms).all():
            return self._certify(self._signal)
        residuals /= np.where(self._norms, self._norms, 1)
        self._residual_norms[id(stepped)] = residuals
        return Certificate(proposed, stepped, float(residuals.max()))

    def _take_steps(self, start: Floats, steps: int) -> Floats:
        arguments = self._operator, self._problem.alpha, self._signal, start, self._is_block
        return take_steps(*arguments, self._options.threads, steps)

    def _propose(self, request: Request) -> Proposal:
        method, reason = method_for_signal(request, self._is_block)
        _log.debug("method: %s, because %s", method, reason)
        if method is Method.POWER:
            steps = min(request.budget, _MOST_PLAIN_STEPS)
            return Proposal(self._take_steps(request.start, steps), steps, False)
        alpha, threads = request.problem.alpha, request.options.threads
        left = self._operator.matrix.left
        is_first = request.residual is None
        rhs = self._signal if request.residual is None else request.residual
        # The solver expects a right-hand side of the size that a personalization has.
        sizes = lanes.norms_of(
            lanes.measured(rhs, self._is_block, threads, left), 1, self._is_block
        )
        rows = np.empty((LANES if self._is_block else 1, self._operator.links.n))
        team.run(lanes.to_rows, threads, rhs, left, (1 - alpha) / np.where(sizes, sizes, 1), rows)

        shrinking = request.target / (1 - alpha if is_first else request.residual_norm)
        shrinking = min(max(shrinking * _SHRINKING[self._operator.norm], _MOST_SHRINKING), 0.1)
        asked = request._replace(residual=None, target=shrinking * (1 - alpha), is_signed=True)
        sweeps, reached = solve_pseudorank(method, asked, rows)
        values = lanes.empty_lanes(self._operator.links.n, self._is_block) if is_first else rhs
        team.run(
            lanes.from_rows, threads, rows, left, sizes / (1 if is_first else 1 - alpha), values
        )
        if not is_first:
            values += request.start
        return Proposal(values, sweeps, reached.bit_count() == len(rows))

    @sharing_threads
    def solve(self, steps: int | None) -> None:
        if steps is None:
            self.finish(self._propose)
        else:
            # The certificate takes the last step.
            self.accept(Proposal(self._take_steps(self._signal, max(steps - 1, 0)), steps, False))

    @property
    def sweeps(self) -> int:
        return self._sweeps

    def shortfall(self, steps: int | None) -> str | None:
        best = self._certified()
        if steps is not None or self._meets_tol(best):
            return None
        return self._why_unmet(self._bound(best), self._tol / _MARGIN)

    def residual(self) -> tuple[Floats, float]:
        """Of the first column before its last step, and what rounding may add to it in the norm."""
        unit = math.ldexp(1.0, int(self._exponents[0]))
        return self._table(self._certified().residual)[:, 0] * unit, self._rounding * unit

    def write_to(self, output: NDArray[Any], steps: int | None) -> Floats:
        """Give the columns their own size and type again, and return their bounds."""
        best, alpha, (n, width) = self._certified(), self._problem.alpha, output.shape
        values, gain = (best.scores, 1.0) if steps == 0 else (best.stepped, alpha)
        table, exponents = self._table(values)[:, :width], self._exponents[:width]
        residuals, kind = self._residual_norms[id(best.stepped)][:width], np.finfo(output.dtype)
        parts = np.array([error_bound(gain * each, alpha, n, self._rounding) for each in residuals])
        # Rounding to float32, and underflow in either type.
        parts += MOST_GROWTH * float(kind.eps) * (output.dtype != np.float64)
        with np.errstate(over="raise", under="ignore", invalid="ignore"):
            try:
                # No entry of the table is above 4.
                if abs(exponents).max() < kind.maxexp - 3:
                    factors = np.ldexp(1.0, exponents)
                    lanes.copy_scaled(table, factors, output, self._options.threads)
                else:
                    output[...] = np.ldexp(table, exponents)
                bounds = np.ldexp(parts * self._norms[:width], exponents)
            except FloatingPointError:
                raise ValueError(
                    f"the signal is too large: its answer overflows {kind.dtype}"
                ) from None
        return np.where(self._norms[:width], bounds + (n + 1) * float(kind.smallest_subnormal), 0.0)
