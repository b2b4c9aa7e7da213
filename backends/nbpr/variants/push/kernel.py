"""Forward push: the PageRank of a few seeds, touching only vertices near them.

It solves y = (1 - alpha) p + alpha * y P, in which rank that reaches a sink is lost. A vertex whose
residual is at least a threshold times its out-degree keeps 1 - alpha of it, and passes on the rest.
The true y sums to at most the kept rank plus the residual. Divided by that total, the kept rank is
a lower bound on PageRank, just as if the sinks had led back to the seeds; and since PageRank sums
to 1, what the scores lack of 1 is their L1 error.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Floats2D, Ids, Ids2D, Singles
from nbpr.graph.links import Links, OutEdges, out_edges
from nbpr.runtime.compiler.jit import inline, subroutine, vectors
from nbpr.runtime.threads.control import Control, stopped

_ROUNDING = 2.0**-53
# The residual of a vertex just pushed. Only one that was never touched has exactly zero.
_SPENT = -1e-300
_FAINTEST_FLOW = 1e-200
_RESIDUAL, _KEPT = range(2)
# A threshold is lowered a little more than is needed, as each change takes a pass over the touched.
_MARGIN = 0.98
# A push ends, with a true bound, after the work of so many sweeps, or at least of so many edges.
_MOST_SWEEPS, _LEAST_LIMIT = 1000, 10**8


class PushGraph(NamedTuple):
    outs: OutEdges
    scale: Floats
    degrees: Singles
    """Infinite for a sink, which is never pushed."""
    max_degree: int


class PushParameters(NamedTuple):
    alpha: float
    epsilon: float
    max_edges_visited: int
    leaking: bool
    """The textbook's answer: only pushed vertices and sinks score, and nothing is rescaled."""


class PushWorkspace(NamedTuple):
    """One query's memory. Its cells are all zero between queries."""

    cells: Floats2D
    lists: Ids2D
    """The vertices touched, and two queues."""
    scores: Floats


def push_graph(links: Links) -> PushGraph:
    outs = links.derived(out_edges)
    degrees = np.diff(outs.offsets).astype(np.float32)
    degrees[degrees == 0] = np.inf
    return PushGraph(outs, links.edges.scale, degrees, links.max_degree)


def make_parameters(
    links: Links, alpha: float, epsilon: float, leaking: bool = False
) -> PushParameters:
    # Below this, all the residual together is lost in the rounding of the scores.
    epsilon = max(epsilon, _ROUNDING / max(links.size, 1))
    return PushParameters(alpha, epsilon, max(_MOST_SWEEPS * links.size, _LEAST_LIMIT), leaking)


@inline
def _look_ahead(graph: PushGraph, queue: Ids, at: int) -> None:
    """A push waits on a chain of cache misses, so each link is asked for some pushes before."""
    (offsets, targets, _), last = graph.outs, queue.size - 1
    far, near = queue[np.uint64(min(at + 6, last))], queue[np.uint64(min(at + 3, last))]
    vectors.prefetch_at(offsets, far)
    vectors.prefetch_at(graph.scale, far)
    vectors.prefetch_at(targets, offsets[near])


@inline
def _pass_on(
    graph: PushGraph,
    work: PushWorkspace,
    vertex: int,
    share: float,
    threshold: float,
    later: Ids,
    ends: tuple[int, int],
) -> tuple[int, int, float]:
    """Add to the out-neighbours. List those first touched, and queue those that grow large.

    Return the lengths of the two lists, and what went into sinks.
    """
    sunk = 0.0
    (offsets, targets, weights), touched, (count, queued) = graph.outs, work.lists[0], ends
    for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[np.int64(vertex) + 1])):
        flow = share * weights[edge] if weights.size else share
        if flow < _FAINTEST_FLOW:
            continue
        target = targets[edge]
        before, enough = work.cells[target, _RESIDUAL], threshold * graph.degrees[target]
        work.cells[target, _RESIDUAL] = before + flow
        # Written always and kept sometimes, as a branch here would be mispredicted.
        touched[np.uint64(count)] = later[np.uint64(queued)] = target
        count += before == 0
        queued += (before < enough) & (before + flow >= enough)
        sunk += flow * (enough == np.inf)
    return count, queued, sunk


@inline
def _total(graph: PushGraph, work: PushWorkspace, count: int, alpha: float) -> float:
    """All the rank that is kept, or may yet be."""
    total = 0.0
    for vertex in work.lists[0, :count]:
        lasting = 1 - alpha if graph.degrees[vertex] == np.inf else 1.0
        total += work.cells[vertex, _KEPT] + lasting * max(work.cells[vertex, _RESIDUAL], 0.0)
    return total


@inline
def _collect(
    graph: PushGraph, work: PushWorkspace, count: int, alpha: float, factor: float, leaking: bool
) -> tuple[int, float]:
    """List the scores and clear the cells. A residual is sure to keep 1 - alpha of itself too."""
    touched, scored, mass = work.lists[0], 0, 0.0
    for vertex in touched[:count]:
        score = work.cells[vertex, _KEPT]
        if not leaking or graph.degrees[vertex] == np.inf:
            score += (1 - alpha) * max(work.cells[vertex, _RESIDUAL], 0.0)
        work.cells[vertex, _RESIDUAL] = work.cells[vertex, _KEPT] = 0.0
        touched[np.uint64(scored)], work.scores[np.uint64(scored)] = vertex, score * factor
        scored += score > 0
        mass += score * factor
    return scored, mass


@subroutine
def push(
    control: Control,
    graph: PushGraph,
    parameters: PushParameters,
    work: PushWorkspace,
    seeds: Ids,
    chances: Floats,
) -> tuple[int, float]:
    """Leave vertices in ``pad.lists[0]`` and scores in ``pad.scores``. Count and bound them."""
    alpha, touched, now, later = parameters.alpha, work.lists[0], work.lists[1], work.lists[2]
    count = queued = edges_visited = turns = 0
    sunk, threshold = 0.0, np.inf
    for seed in seeds:
        touched[count], work.cells[seed, _RESIDUAL] = seed, chances[count]
        sunk += chances[count] * (graph.degrees[seed] == np.inf)
        count += 1
    while edges_visited < parameters.max_edges_visited and not stopped(control):
        if not queued:
            # As sinks lower the total, the same residual stands for more of the answer.
            needed = parameters.epsilon * (
                1.0 if parameters.leaking else max(1 - alpha * sunk, 1 - alpha)
            )
            if threshold <= needed:
                break
            threshold = needed * (_MARGIN if turns else 1.0)
            for vertex in touched[:count]:
                now[np.uint64(queued)] = vertex
                queued += work.cells[vertex, _RESIDUAL] >= threshold * graph.degrees[vertex]
            queued = 1 if parameters.leaking and not turns else queued
            if not queued:
                break
        waiting, queued, turns = queued, 0, turns + 1
        for at, vertex in enumerate(now[:waiting]):
            _look_ahead(graph, now[:waiting], at)
            residual = work.cells[vertex, _RESIDUAL]
            work.cells[vertex, _RESIDUAL] = _SPENT
            work.cells[vertex, _KEPT] += (1 - alpha) * residual
            share = alpha * residual * graph.scale[vertex]
            ends = (count, queued)
            count, queued, lost = _pass_on(graph, work, vertex, share, threshold, later, ends)
            sunk += lost
            edges_visited += 1 + graph.outs.offsets[vertex + 1] - graph.outs.offsets[vertex]
        now, later = later, now
    if parameters.leaking:
        return _collect(graph, work, count, alpha, 1.0, True)[0], np.inf
    if count == 1 and (graph.degrees[seeds[0]] == np.inf or alpha == 0):
        _collect(graph, work, count, alpha, 1.0, False)
        work.scores[0] = 1.0
        return 1, 0.0
    # No unit of rank has been rounded more often than this, in a score or in the total.
    roundings = 16 + count + min(16 * edges_visited, turns * (2 * graph.max_degree + 16))
    total = _total(graph, work, count, alpha)
    count, mass = _collect(
        graph, work, count, alpha, (1 - 2 * roundings * _ROUNDING) / total, False
    )
    return count, 1 - mass + (count + 2) * _ROUNDING
