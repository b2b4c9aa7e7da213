"""From PageRank to the pseudorank system y = b + alpha * y P, in which sinks lose their rank.

That system is sparse, where PageRank's ties every sink to every vertex. With b = (1 - alpha) *
teleport, its solution is PageRank up to scale. With a residual as b, it is a correction.
"""

from collections.abc import Callable, Sequence

import numpy as np

from nbpr.base.arrays import LANES, Floats
from nbpr.equation.problem import with_dangling_mass
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import sinks

# Replaces each row of right-hand sides by its solution.
Solver = Callable[[Sequence[Request], Floats], list[Proposal]]


def solve_each(solve: Solver, requests: list[Request]) -> list[Proposal]:
    """For one request or a block of them, whose sinks lead where the teleport does."""
    links, alpha, _, _ = requests[0].problem
    ranks = np.empty((1 if len(requests) == 1 else LANES, links.n))
    for row, request in zip(ranks, requests, strict=False):
        if request.residual is None:
            np.multiply(request.problem.teleport, 1 - alpha, out=row)
        else:
            row[:] = request.residual
    ranks[len(requests) :] = 0
    proposals = solve(requests, ranks)
    for row, request in zip(ranks, requests, strict=False):
        if request.residual is not None:
            row += request.start
    return proposals


def solve_one(solve: Solver, request: Request) -> Proposal:
    """If sinks do not lead where the teleport does, what they lose enters a second system."""
    [first] = solve_each(solve, [request])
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
    [second] = solve([asked], (1 - alpha) * dangling[None])
    scores = with_dangling_mass(first.scores, second.scores, alpha, dangling_mass)
    reached = first.reached_target and second.reached_target
    return Proposal(scores, max(first.sweeps, second.sweeps), reached)
