"""Settle a tiny edit by pushing its residual (Gauss-Southwell), which lies near the edited edges.

A push moves a vertex's residual, of either sign, into its score, and alpha times it into its
out-neighbours' residuals. A multiple of the teleport in the residual only scales the answer, and is
taken out. If the residual spreads too far, the sweeps go on from where the pushes ended.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Floats, Ids
from nbpr.equation.problem import Walk
from nbpr.equation.request import Request
from nbpr.graph.links import Rows, along, length, out_edges, span
from nbpr.runtime.compiler.jit import inline, kernel

# A vertex is pushed while its residual, for each out-edge, is so many times the target's share.
_THRESHOLDS = (256.0, 32.0, 8.0, 2.0)
# The part of the graph that may be visited. That costs about as much as the sweeps that it saves.
_MOST_WORK = 0.4
# Residuals of both signs meet, and so shrink this many times faster than by 1 - alpha.
_CANCELLING = 2.0
# The certificate's own norm differs by rounding, and by the scores' sum.
_MARGIN = 0.99


class _State(NamedTuple):
    scores: Floats
    residual: Floats
    queue: Ids
    """A ring, with a power of two of places. It holds no vertex twice."""
    is_queued: Flags


@inline
def _enqueue(outs: Rows, state: _State, vertex: int, threshold: float, end: int) -> int:
    size = abs(state.residual[vertex])
    if (
        size > threshold
        and size > threshold * length(outs.offsets, vertex)
        and not state.is_queued[vertex]
    ):
        state.queue[np.uint64(end & state.queue.size - 1)], state.is_queued[vertex] = vertex, 1
        return end + 1
    return end


@kernel
def _push(walk: Walk, outs: Rows, state: _State, target: float) -> bool:
    """Say whether the residual's norm has come down to the target."""
    residual, size = state.residual, state.scores.size + outs.ends.size
    total, visited, first, end = 0.0, 0, 0, 0
    for multiple in _THRESHOLDS:
        threshold, norm = multiple * target / size, 0.0
        for vertex in range(np.uint64(residual.size)):
            residual[vertex] -= total * walk.teleport[vertex]
            norm += abs(residual[vertex])
            end = _enqueue(outs, state, vertex, threshold, end)
        total = 0.0
        # An edge takes about so much off the norm, which tells early if the work would be too much.
        if (
            visited
            and norm - target > _MOST_WORK * size * threshold * (1 - walk.alpha) * _CANCELLING
        ):
            return False
        while first < end and norm + abs(total) > target:
            if visited > _MOST_WORK * size:
                return False
            source = state.queue[np.uint64(first & state.queue.size - 1)]
            pushed, residual[source], state.is_queued[source] = residual[source], 0.0, 0
            state.scores[source] += pushed
            share = walk.alpha * pushed * walk.edges.scale[source]
            norm, total = norm - abs(pushed), total - pushed * (1 - walk.alpha * (share != 0))
            for edge in span(outs.offsets, source):
                reached = outs.ends[edge]
                before = residual[reached]
                residual[reached] += along(outs, edge, share)
                norm += abs(residual[reached]) - abs(before)
                end = _enqueue(outs, state, reached, threshold, end)
            first, visited = first + 1, visited + 4 + length(outs.offsets, source)
        if norm + abs(total) <= target:
            return True
    return False


def push_residual(request: Request) -> tuple[Request, bool]:
    """Return the request with a better start and its residual, and whether that is enough."""
    problem, n = request.problem, request.problem.links.n
    queue = np.empty(1 << n.bit_length(), np.uint32)
    state = _State(request.start.copy(), np.asarray(request.residual), queue, np.zeros(n, np.uint8))
    outs = problem.links.derived(out_edges)
    settled = _push(problem.walk, outs, state, _MARGIN * request.target)
    return request._replace(start=state.scores, residual=state.residual), settled
