"""The default variant. The manual's page "How the default solver works" derives it.

It solves the pseudorank system y = b + alpha * y P (``pseudorank``) by forward substitution over
the strongly connected components (``triangular``). The large ones get hybrid Gauss-Seidel sweeps
with Anderson acceleration in float32, and iterative refinement if need be (``iteration``), on a
sliced ELLPACK matrix that is built once for each graph (``setup``). Where it pays, some vertices
are first eliminated (``elimination``). ``selection`` says when another method serves better, such
as pushes after a tiny edit (``settling``).
"""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from nbpr.base.arrays import LANES, Floats
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import Links
from nbpr.runtime.compiler.loading import LazyModule, loading
from nbpr.variants.tuned import small
from nbpr.variants.tuned.selection import Method, choose_method, room_for_edit

if TYPE_CHECKING:
    from nbpr.variants.tuned import pseudorank as _pseudorank
else:
    _pseudorank = LazyModule(f"{__name__}.pseudorank")

# Queries that are solved side by side, and the fewest for which that beats one after another.
BLOCK = LANES
FEWEST_TOGETHER = 10
# A block takes about 900 bytes a vertex. Beyond this size, only a dense graph gets one.
_ALWAYS_ROOM = 2_000_000
_EDGES_PER_VERTEX_FOR_ROOM = 12

_log = logging.getLogger("nbpr")


def propose(request: Request) -> Proposal:
    method, reason = choose_method(request)
    _log.debug("method: %s, because %s", method, reason)
    match method:
        case Method.GAUSS_SEIDEL | Method.SCHUR | Method.THOROUGH:
            return _pseudorank.solve_one(method, request)
        case Method.CHECK_START:
            request.report(1, 1 - request.problem.alpha)
            return Proposal(request.start, 1, False)
        case Method.STEP:
            request.report(1, request.residual_norm)
            return Proposal(request.start + cast(Floats, request.residual), 1, False)
        case Method.PUSH:
            with loading():
                from nbpr.variants.tuned.settling import push_residual
            pushed = push_residual(request, room_for_edit(request))
            request.report(1, 1 - request.problem.alpha)
            return Proposal(pushed, 1, False)
        case Method.EXTRAPOLATION:
            return small.extrapolated_steps(request)
        case Method.POWER if request.problem.links.small:
            return small.power_steps(request)
        case Method.POWER:
            with loading():
                from nbpr.variants import barrier
            return barrier.propose(request)


def has_room_for_block(links: Links) -> bool:
    return links.n <= max(_ALWAYS_ROOM, len(links.edges.sources) / _EDGES_PER_VERTEX_FOR_ROOM)


def suits_block(requests: Sequence[Request]) -> bool:
    """For up to ``BLOCK`` requests that differ only in their personalization."""
    if len(requests) < FEWEST_TOGETHER:
        return False
    room = has_room_for_block(requests[0].problem.links)
    methods = {choose_method(request).method for request in requests}
    alike = len({request.residual is None for request in requests}) == 1
    return room and alike and methods <= {Method.GAUSS_SEIDEL, Method.SCHUR}


def propose_block(requests: list[Request]) -> list[Proposal]:
    _log.debug("method: %s, because %s", Method.SCHUR, "queries side by side repay the elimination")
    return _pseudorank.solve_block(Method.SCHUR, requests)
