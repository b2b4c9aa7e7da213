"""The default variant, which picks its method by the size of the graph."""

from collections.abc import Iterable

from nbpr.base.arrays import LANES
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import Links
from nbpr.runtime.compiler.loading import loading
from nbpr.variants.tuned import small

# Queries that are solved side by side, and the fewest for which that beats one after another.
BLOCK = LANES
_FEWEST_TOGETHER = 10
# A block saves time on edges, and loses some on vertices, whose state no longer fits the cache.
EDGES_PER_VERTEX_FOR_BLOCKS = 12

# Above this, float32 cannot tell alpha from 1 well enough to make progress.
_LARGEST_ALPHA = 1 - 1e-6


def _suits_sweeps(request: Request) -> bool:
    """Whether the accelerated compiled sweeps can serve this request."""
    problem = request.problem
    return not (problem.links.small or request.plain or problem.alpha > _LARGEST_ALPHA)


def propose(request: Request) -> Proposal:
    if _suits_sweeps(request):
        with loading():
            from nbpr.variants.tuned.rounds import propose_together
        return propose_together([request])[0]
    if request.problem.links.small:
        return small.power_steps(request) if request.plain else small.extrapolated_steps(request)
    with loading():
        from nbpr.variants import barrier
    return barrier.propose(request)


def _suits_blocks(links: Links) -> bool:
    """Whether queries on this graph are faster side by side than one after another."""
    return not links.small and len(links.edges.sources) >= EDGES_PER_VERTEX_FOR_BLOCKS * links.n


def propose_many(requests: list[Request]) -> Iterable[Proposal]:
    """Serve up to ``BLOCK`` requests that differ only in their personalization."""
    in_step = len({request.done for request in requests}) == 1
    many = len(requests) >= _FEWEST_TOGETHER and _suits_blocks(requests[0].problem.links)
    if many and in_step and all(map(_suits_sweeps, requests)):
        with loading():
            from nbpr.variants.tuned.rounds import propose_together
        return propose_together(requests)
    return map(propose, requests)
