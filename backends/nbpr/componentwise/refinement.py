"""Solve y = b + alpha * y P so that every residual is small beside its own vertex's rank.

A solve in L1 leaves the small ranks inaccurate. Each round of iterative refinement drops the
residuals that are small enough already, and so reaches several powers of ten further. While many
vertices are left, a round is a solve by the default method. A thin front is pushed instead.
"""

import math
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Floats2D, Ids2D
from nbpr.equation.certificate.componentwise import SMALLEST_PROVED
from nbpr.equation.certificate.passes import BATCH, own_batches
from nbpr.equation.request import LEAST_PROGRESS, Request
from nbpr.graph.links import InEdges, Links, Rows, along, length, out_edges, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, stopped
from nbpr.variants.parts.rows import inflow
from nbpr.variants.tuned.elimination import complement_for, substituted
from nbpr.variants.tuned.selection import HIGH_ALPHA, Method
from nbpr.variants.tuned.triangular import solve_triangular

# A smaller residual changes no rank that could be proved.
_NEGLIGIBLE = SMALLEST_PROVED * 1e-17
# What the first solve leaves of the residual, and what each later round does.
_FIRST_GAIN, _GAIN = 1e-12, 3e-7
# After so many sweeps, it is time to ask again whether the front is thin.
_MOST_SWEEPS = 100
# A front is thin if it has less than this part of the graph's vertices and edges.
_THIN = 1 / 8
# Below this, the rounding of a Schur complement's merged edges may show.
_FINE_EPSILON = 1e-12


class _System(NamedTuple):
    edges: InEdges
    alpha: float
    epsilon: float
    rhs: Floats
    ranks: Floats
    shares: Floats
    residual: Floats
    excess: Floats
    """The residual where it is over ``epsilon`` of the rank, until its correction replaces it."""


@kernel
def _correct(control: Control, system: _System, factor: float, sums: Floats2D) -> None:
    """Add the correction. Leave each batch's excess, and the work of the rows that have any."""
    edges, alpha, epsilon, rhs, ranks, shares, residual, excess = system
    own = own_batches(edges, control)
    for vertex in range(own.start * BATCH, min(own.stop * BATCH, ranks.size)):
        ranks[vertex] = max(ranks[vertex] + factor * excess[vertex], 0.0)
        shares[vertex] = ranks[vertex] * edges.scale[vertex]
    for batch in own if barrier(control) else range(0):
        norm = work = 0.0
        for vertex in range(batch * BATCH, min(batch * BATCH + BATCH, ranks.size)):
            left = rhs[vertex] + alpha * inflow(edges, shares, vertex) - ranks[vertex]
            is_over = abs(left) > epsilon * ranks[vertex] + _NEGLIGIBLE
            residual[vertex], excess[vertex] = left, left * is_over
            norm += abs(excess[vertex])
            work += is_over * (1 + length(edges.offsets, vertex))
        sums[0, batch], sums[1, batch] = norm, work


@kernel
def _push(
    control: Control, system: _System, outs: Rows, lists: Ids2D, limits: tuple[float, int]
) -> int:
    """Pass on each residual over ``least`` and half its allowance. Return the edges visited."""
    edges, alpha, epsilon, _, ranks, _, residual, excess = system
    now, later, queued, count, visited = lists[0], lists[1], lists[2], 0, 0
    least, most = limits
    for vertex in range(ranks.size):
        now[np.uint64(count)], queued[vertex] = vertex, excess[vertex] != 0
        count += queued[vertex]
    while count and visited < most and not stopped(control):
        waiting, count = now[:count], 0
        for vertex in waiting:
            if abs(residual[vertex]) > least + epsilon / 2 * ranks[vertex]:
                share, loop = alpha * edges.scale[vertex], 0.0
                for edge in span(outs.offsets, vertex):
                    loop += along(outs, edge, share) * (outs.ends[edge] == vertex)
                amount = residual[vertex] / (1 - loop)
                for edge in span(outs.offsets, vertex):
                    later[np.uint64(count)] = target = outs.ends[edge]
                    residual[target] += along(outs, edge, share * amount)
                    count, queued[target] = count + 1 - queued[target], 1
                ranks[vertex], residual[vertex] = ranks[vertex] + amount, 0.0
                visited += 1 + length(outs.offsets, vertex)
            queued[vertex] = 0
        now, later = later, now
    return visited


class Refinement:
    """Solves that share the budget of one request."""

    def __init__(self, request: Request) -> None:
        self._request, self.sweeps = request, 0
        self._thorough = request.problem.alpha > HIGH_ALPHA

    def solve(self, rhs: Floats, epsilon: float) -> Floats:
        """For a right-hand side that is nowhere negative, and sums to about 1 - alpha."""
        links, alpha, _, _ = self._request.problem
        method, ranks = Method.THOROUGH if self._thorough else Method.SCHUR, rhs.copy()
        found = complement_for(method, links, alpha)
        if found:
            with substituted(found[0], ranks[None], 1) as [inner]:
                inner_rhs = inner.copy()
                self._iterate(found[1], inner, None)
                self._refine(found[1], inner_rhs, inner, epsilon)
        else:
            self._iterate(links, ranks, None)
        if not found or epsilon < _FINE_EPSILON:
            self._refine(links, rhs, ranks, epsilon)
        return ranks

    def _next_request(self, links: Links) -> Request:
        first = self._request
        budget, done = first.budget - self.sweeps, first.done + self.sweeps
        problem = first.problem._replace(links=links)
        # No other method is waiting for its turn, so patience sets no limit.
        return first._replace(problem=problem, budget=budget, done=done, is_slow=True)

    def _iterate(self, links: Links, rhs: Floats, start: Floats | None) -> None:
        request = self._next_request(links)
        if start is None:
            request = request._replace(target=_FIRST_GAIN, budget=min(request.budget, _MOST_SWEEPS))
        else:
            request = request._replace(start=start, residual=rhs, target=_GAIN)
        if request.budget > 0:
            self.sweeps += solve_triangular(request, rhs[None], self._thorough)[0]

    def _refine(self, links: Links, rhs: Floats, ranks: Floats, epsilon: float) -> None:
        alpha, threads = self._request.problem.alpha, self._request.options.threads
        system = _System(links.edges, alpha, epsilon, rhs, ranks, *np.zeros((3, links.n)))
        sums, factor, best, stalls = np.empty((2, -(-links.n // BATCH))), 0.0, math.inf, 0
        while True:
            team.run(_correct, threads, system, factor, sums)
            norm, work = sums.sum(axis=1).tolist()
            best, stalls = (norm, 0) if norm < LEAST_PROGRESS * best else (best, stalls + 1)
            if not norm or stalls > 2 or self.sweeps >= self._request.budget:
                return
            if factor := norm * (work > _THIN * links.size):
                np.divide(system.excess, norm, out=system.excess)
                # The start only gives the rescaling its shape, and must fit float32.
                self._iterate(links, system.excess, ranks * min(1 / norm, 1e6))
            else:
                self._push_front(links, system, max(_GAIN * norm / work, _NEGLIGIBLE / 2))

    def _push_front(self, links: Links, system: _System, least: float) -> None:
        request = self._next_request(links)
        queues, most = (
            np.empty((3, links.n + 1), np.uint32),
            min(request.budget, _MOST_SWEEPS) * links.size,
        )
        arguments = (system, links.derived(out_edges), queues, (least, most))
        visited = team.execute(_push, 1, arguments, most * 4)
        for sweep in range(1, min(1 + visited // links.size, request.budget) + 1):
            request.report(sweep, least)
            self.sweeps += 1
