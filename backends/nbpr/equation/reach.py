"""Give a positive score to every vertex that the walk can reach.

A solve may leave a zero wherever the true score is below its error. A search outwards from the
positive scores gives each such vertex the largest flow along one of its in-edges. It goes level by
level, so vertices with the same in-edges get the same bits.
"""

import numpy as np

from nbpr.base.arrays import Floats, Ids
from nbpr.base.summation import fine_pivot
from nbpr.equation.certificate import ROUNDING
from nbpr.equation.problem import LEAST_SCORE, Problem, Walk
from nbpr.graph.links import Links, Rows, along, out_edges, span
from nbpr.runtime.compiler.jit import kernel, vectors

_AHEAD = 12


@kernel
def _list_frontier(walk: Walk, scores: Floats, followed: Floats, faint: float, queue: Ids) -> int:
    """Raise what the walk enters directly. List the vertices that may lead to a zero."""
    lacking = sunk = count = 0
    for vertex in range(scores.size):
        lacking += scores[vertex] < LEAST_SCORE
        sunk += (scores[vertex] > 0) & (walk.edges.scale[vertex] == 0) & (walk.alpha > 0)
    if not lacking:
        return 0
    for vertex in range(scores.size):
        score, is_faint = scores[vertex], followed[vertex] <= faint
        entered = (walk.teleport[vertex] > 0) | (sunk > 0) & (walk.dangling[vertex] > 0)
        # Marked first and listed afterwards, as a branch here would be mispredicted.
        queue[vertex] = entered & (score == 0) | (score > 0) & is_faint
        scores[vertex] = max(score, LEAST_SCORE * (entered | (score > 0)))
    for vertex in range(scores.size):
        is_listed, queue[np.uint64(count)] = queue[vertex], vertex
        count += int(is_listed > 0)
    return count if walk.alpha else 0


@kernel
def _search(walk: Walk, outs: Rows, scores: Floats, queue: Ids, end: int) -> None:
    """Until its level is complete, a vertex that was found holds minus its flow."""
    # All that is added comes to less than one rounding, which the allowance has to spare.
    first, scale, ceiling = 0, walk.edges.scale, ROUNDING / scores.size
    while first < end:
        level, first = range(first, end), end
        for at in level:
            # A level is scattered over the graph, so ask early for what the next vertices need.
            far, near = queue[min(at + 2 * _AHEAD, end - 1)], queue[min(at + _AHEAD, end - 1)]
            vectors.prefetch_at(outs.offsets, far)
            vectors.prefetch_at(scale, far)
            vectors.prefetch_at(outs.ends, outs.offsets[near])
            # Anything less would be slow to multiply, and raised to the least in the end.
            score = scores[queue[at]] if scores[queue[at]] > 1e-300 else 0.0
            for edge in span(outs.offsets, queue[at]):
                flow = along(outs, edge, walk.alpha * score * scale[queue[at]])
                target, flow = outs.ends[edge], max(min(flow, ceiling), LEAST_SCORE)
                # Written always and kept sometimes, as a branch here would be mispredicted.
                before, queue[np.uint64(end)] = scores[target], target
                scores[target] = before if before > 0 else min(before, -flow)
                end += before == 0
        for vertex in queue[first:end]:
            scores[vertex] = -scores[vertex]


def fill_zeros(problem: Problem, scores: Floats, followed: Floats | None) -> None:
    """``scores`` may be the step from ``followed``, which has then followed most of the edges."""
    links, walk, queue = problem.links, problem.walk, np.empty(len(scores) + 1, np.uint32)
    faint = np.inf if followed is None else links.derived(_faint_flow) / max(problem.alpha, 1e-20)
    # A second turn is for sinks that only the first one reached.
    for limit in (faint, -1.0)[: 2 - problem.conserving]:
        if end := _list_frontier(
            walk, scores, scores if followed is None else followed, limit, queue
        ):
            _search(walk, links.derived(out_edges), scores, queue, end)


def _faint_flow(links: Links) -> float:
    """If a vertex sends no more in all, the certificate may round a flow down to nothing."""
    weights = links.edges.weights
    least_chance = float(weights.min()) / 2 if weights.size else 1 / (links.max_degree + 1)
    return fine_pivot(links.max_degree) * 2.0**-51 / max(least_chance, 1e-300)
