"""The default variant, which picks its method by the size of the graph."""

from nbpr.request import Proposal, Request
from nbpr.tuned import small


def propose(request: Request) -> Proposal:
    if request.problem.links.small:
        return small.power_steps(request) if request.plain else small.extrapolated_steps(request)
    from nbpr.variants import sequential

    return sequential.propose(request)
