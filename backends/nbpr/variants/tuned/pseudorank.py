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


def solve_each(method: Method, requests: list[Request]) -> list[Proposal]:
    """For one request or a block of them, whose sinks lead where the teleport does."""
    links, alpha, _, _ = requests[0].problem
    ranks = np.empty((1, links.n)) if len(requests) == 1 else np.zeros((LANES, links.n))
    for row, request in enumerate(requests):
        if request.residual is None:
            _scale(1 - alpha, request.problem.teleport, ranks[row])
        else:
            ranks[row] = request.residual
    proposals = solve_pseudorank(method, requests, ranks)
    for row, request in enumerate(requests):
        if request.residual is not None:
            ranks[row] += request.start
    return proposals


def solve_one(method: Method, request: Request) -> Proposal:
    """If sinks do not lead where the teleport does, what they lose enters a second system."""
    [first] = solve_each(method, [request])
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
    asked = request._replace(options=options, residual=None, target=target)
    [second] = solve_pseudorank(method, [asked], (1 - alpha) * dangling[None])
    scores = with_dangling_mass(first.scores, second.scores, alpha, dangling_mass)
    reached = first.reached_target and second.reached_target
    return Proposal(scores, max(first.sweeps, second.sweeps), reached)
