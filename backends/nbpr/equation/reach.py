"""Give a positive score to every vertex that the walk can reach.

A solve may leave a zero wherever the true score is below its error. A search outwards from the
positive scores gives each such vertex the largest flow along one of its in-edges. It goes level by
level, so vertices with the same in-edges get the same bits.
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Flags, Floats, Ids
from nbpr.equation.certify import Certificate
from nbpr.equation.problem import Problem
from nbpr.graph.links import InEdges, Links, OutEdges, edge_targets, out_edges, sinks
from nbpr.runtime.compiler.loading import loading

_LEAST = sys.float_info.min
_FAINT = 1e-300


class _Search(NamedTuple):
    scores: Floats
    queue: Ids
    queued: Flags
    found: Floats
    """The largest flow into each vertex so far."""


def search(
    edges: InEdges, outs: OutEdges, state: _Search, end: int, alpha: float, ceiling: float
) -> int:
    """Go on from the first ``end`` of the queue; return its length. Python can run this too."""
    scores, queue, queued, found = state
    for vertex in queue[:end]:
        for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
            flow = alpha * scores[edges.sources[edge]] * edges.scale[edges.sources[edge]]
            found[vertex] = max(
                found[vertex], flow * (edges.weights[edge] if len(edges.weights) else 1.0)
            )
    first = 0
    while first < end:
        level, first = queue[first:end], end
        for vertex in level:
            scores[vertex] = max(min(found[vertex], ceiling), _LEAST)
        for vertex in level:
            # Anything less would be slow to multiply, and raised to the least in the end.
            share = alpha * scores[vertex] * edges.scale[vertex] if scores[vertex] > _FAINT else 0.0
            for edge in range(outs.offsets[vertex], outs.offsets[vertex + 1]):
                target = outs.targets[edge]
                flow = share * outs.weights[edge] if len(outs.weights) else share
                # Written always and kept sometimes, as a branch here would be mispredicted.
                found[target], queue[end] = max(found[target], flow), target
                end += 1 - queued[target]
                queued[target] = 1
    return end


def mark_fed(edges: InEdges, scores: Floats, fed: Flags) -> None:
    """Mark each zero that has an in-edge from a positive score."""
    for vertex in range(len(scores)):
        if scores[vertex] == 0:
            for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
                if scores[edges.sources[edge]] > 0:
                    fed[vertex] = True
                    break


def _searcher(links: Links) -> Callable[..., int]:
    if not links.small:
        with loading():
            from nbpr.equation.reach_kernels import compiled_search
        return compiled_search

    def interpreted(*arguments: Any) -> int:
        # Python indexes a memoryview several times faster than an array.
        groups = (type(group)(*(array.data for array in group)) for group in arguments[:3])
        return search(*groups, *arguments[3:])

    return interpreted


def _fed(links: Links, scores: Floats) -> Flags:
    fed = np.zeros(links.n, np.uint8)
    if links.small:
        fed[links.derived(edge_targets)[scores[links.edges.sources] > 0]] = True
    else:
        with loading():
            from nbpr.equation.reach_kernels import compiled_mark_fed
        compiled_mark_fed(links.edges, scores, fed)
    return fed


def fill_zeros(problem: Problem, scores: Floats, ceiling: float) -> Ids:
    """Raise each reachable zero, to at most ``ceiling``. Return those vertices, nearest first."""
    links, alpha, teleport, dangling = problem
    filled = [np.empty(0, np.uint32)]
    # A second turn is for sinks that only the first one reached.
    for _ in range(1 if problem.conserving else 2):
        direct = (1 - alpha) * teleport
        entering = (teleport > 0) | (_fed(links, scores) > 0) & (alpha > 0)
        if not problem.conserving and alpha and (sunk := scores[links.derived(sinks)].sum()):
            direct += alpha * sunk * dangling
            entering |= dangling > 0
        if not (starts := np.flatnonzero(entering & (scores == 0))).size:
            break
        queued = (entering | (scores > 0) | (alpha == 0)).view(np.uint8)
        state = _Search(scores, np.empty(links.n + 1, np.uint32), queued, direct)
        state.queue[: len(starts)] = starts
        arguments = (links.edges, links.derived(out_edges), state, len(starts), alpha, ceiling)
        filled.append(state.queue[: _searcher(links)(*arguments)])
    return np.concatenate(filled)


def may_lack_rank(problem: Problem, certificate: Certificate) -> bool:
    """False if the certificate's step shows that no rank flows into any zero."""
    links = problem.links
    # The step rounds a flow that is too faint down to nothing.
    unseen = summation.fine_pivot(links.max_degree + summation.RUN) * 2.0**-51
    faint = unseen / max(links.derived(_least_chance) * problem.alpha, _FAINT)
    return not np.array_equal(certificate.scores > faint, certificate.stepped > 0)


def _least_chance(links: Links) -> float:
    _, _, weights, scale = links.edges
    return float(np.where(scale > 0, scale, 1).min() * weights.min(initial=1))
