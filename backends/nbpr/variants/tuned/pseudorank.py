"""From PageRank to the pseudorank system y = b + alpha * y P, in which sinks lose their rank.

That system is sparse, where PageRank's ties every sink to every vertex. With b = (1 - alpha) *
teleport, its solution is PageRank up to scale. With a residual as b, it is a correction.
"""

import numpy as np

from nbpr.base.arrays import LANES, Floats
from nbpr.equation.problem import with_dangling_mass
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import sinks
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.tuned.elimination import solve_pseudorank
from nbpr.variants.tuned.selection import Method


@kernel
def _scale(factor: float, vector: Floats, scaled: Floats) -> None:
    """From a cold cache, NumPy's first product takes as long as a small graph's sweeps."""
    for vertex in range(vector.size):
        scaled[vertex] = factor * vector[vertex]


def _set_rhs(request: Request, rhs: Floats) -> None:
    if request.residual is None:
        _scale(1 - request.problem.alpha, request.problem.teleport, rhs)
    else:
        rhs[:] = request.residual


def _proposal(request: Request, ranks: Floats, sweeps: int, reached: int) -> Proposal:
    if request.residual is not None:
        ranks += request.start
    return Proposal(ranks, sweeps, reached == 1)


def solve_block(method: Method, requests: list[Request]) -> list[Proposal]:
    """Their sinks lead where the teleport does. All the requests have a residual, or none has."""
    ranks = np.zeros((LANES, requests[0].problem.links.n))
    for request, rhs in zip(requests, ranks, strict=False):
        _set_rhs(request, rhs)
    strictest = requests[0]._replace(
        target=min(request.target for request in requests),
        budget=min(request.patient_budget for request in requests),
    )
    if strictest.residual is not None:
        starts = [requests[row % len(requests)].start for row in range(LANES)]
        strictest = strictest._replace(start=np.stack(starts))
    sweeps, reached = solve_pseudorank(method, strictest, ranks)
    return [_proposal(each, ranks[k], sweeps, reached >> k & 1) for k, each in enumerate(requests)]


def _solve_for(method: Method, request: Request) -> Proposal:
    ranks = np.empty((1, request.problem.links.n))
    _set_rhs(request, row := ranks[0])
    sweeps, reached = solve_pseudorank(method, request, ranks)
    return _proposal(request, row, sweeps, reached)


def solve_one(method: Method, request: Request) -> Proposal:
    """If sinks do not lead where the teleport does, what they lose enters a second system."""
    first = _solve_for(method, request)
    if request.problem.conserving:
        return first
    links, alpha, _, dangling = request.problem
    dangling_mass = float(first.scores[links.derived(sinks)].sum())
    if request.residual is not None:
        dangling_mass -= float(request.start[links.derived(sinks)].sum())
    if not dangling_mass:
        return first

    # The second system's sweeps run beside the first's, so only those beyond them are told.
    def report(sweep: int, error: float) -> None:
        if request.options.progress is not None and sweep > request.done + first.sweeps:
            request.options.progress(sweep, error)

    options = request.options._replace(progress=request.options.progress and report)
    target = min(request.target / 2 * max(1, (1 - alpha) / abs(dangling_mass)), 0.01)
    problem = request.problem._replace(teleport=dangling)
    asked = request._replace(problem=problem, options=options, residual=None, target=target)
    second = _solve_for(method, asked)
    scores = with_dangling_mass(first.scores, second.scores, alpha, dangling_mass)
    reached = first.reached_target and second.reached_target
    return Proposal(scores, max(first.sweeps, second.sweeps), reached)
