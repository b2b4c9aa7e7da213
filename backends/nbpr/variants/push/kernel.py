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
from nbpr.graph.links import Links, Rows, out_edges, span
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
    """A graph, and how far to push on it."""

    outs: Rows
    scale: Floats
    degrees: Singles
    """Infinite for a sink, which is never pushed."""
    max_degree: int
    alpha: float
    epsilon: float
    max_edges_visited: int


class PushWorkspace(NamedTuple):
    """One query's memory. Its cells are all zero between queries."""

    cells: Floats2D
    lists: Ids2D
    """The vertices touched, and two queues."""
    scores: Floats


def push_graph(links: Links, alpha: float, epsilon: float) -> PushGraph:
    # Below this, all the residual together is lost in the rounding of the scores.
    epsilon = max(epsilon, _ROUNDING / max(links.size, 1))
    arrays = links.derived(out_edges), links.edges.scale, links.derived(push_degrees)
    most = max(_MOST_SWEEPS * links.size, _LEAST_LIMIT)
    return PushGraph(*arrays, links.max_degree, alpha, epsilon, most)


def push_degrees(links: Links) -> Singles:
    degrees = np.diff(links.derived(out_edges).offsets)
    return np.where(degrees, degrees, np.inf).astype(np.float32)


@inline
def _look_ahead(graph: PushGraph, queue: Ids, at: int) -> None:
    """A push waits on a chain of cache misses, so each link is asked for some pushes before."""
    (offsets, targets, _), last = graph.outs, queue.size - 1
    far, near = queue[np.uint64(min(at + 6, last))], queue[np.uint64(min(at + 3, last))]
    vectors.prefetch_at(offsets, far)
    vectors.prefetch_at(graph.scale, far)
    vectors.prefetch_at(targets, offsets[near])


class _Progress(NamedTuple):
    touched: int
    dangling_mass: float
    """What has gone into sinks."""
    edges_visited: int
    rounds: int


@inline
def _seed(graph: PushGraph, work: PushWorkspace, seeds: Ids, chances: Floats) -> _Progress:
    dangling_mass = 0.0
    for at, seed in enumerate(seeds):
        work.lists[0, at], work.cells[seed, _RESIDUAL] = seed, chances[at]
        dangling_mass += chances[at] * (graph.degrees[seed] == np.inf)
    return _Progress(seeds.size, dangling_mass, 0, 0)


@subroutine
def _drain(
    control: Control,
    graph: PushGraph,
    work: PushWorkspace,
    threshold: float,
    queued: int,
    progress: _Progress,
) -> _Progress:
    """Push the vertices in ``work.lists[1]``, then those that reach the threshold, and so on."""
    (offsets, targets, weights), alpha, cells = graph.outs, graph.alpha, work.cells
    touched, now, later = work.lists[0], work.lists[1], work.lists[2]
    count, dangling_mass, visited, rounds = progress
    while queued and visited < graph.max_edges_visited and not stopped(control):
        waiting, queued, rounds = now[:queued], 0, rounds + 1
        for at, vertex in enumerate(waiting):
            _look_ahead(graph, waiting, at)
            residual, cells[vertex, _RESIDUAL] = cells[vertex, _RESIDUAL], _SPENT
            cells[vertex, _KEPT] += (1 - alpha) * residual
            share, lost = alpha * residual * graph.scale[vertex], 0.0
            for edge in span(offsets, vertex):
                flow = share * weights[edge] if weights.size else share
                if flow < _FAINTEST_FLOW:
                    continue
                target = targets[edge]
                before, enough = cells[target, _RESIDUAL], threshold * graph.degrees[target]
                cells[target, _RESIDUAL] = before + flow
                # Written always and kept sometimes, as a branch here would be mispredicted.
                touched[np.uint64(count)] = later[np.uint64(queued)] = target
                count += before == 0
                queued += (before < enough) & (before + flow >= enough)
                lost += flow * (enough == np.inf)
            dangling_mass += lost
            visited += 1 + offsets[vertex + 1] - offsets[vertex]
        now, later = later, now
    return _Progress(count, dangling_mass, visited, rounds)


@inline
def _total(graph: PushGraph, work: PushWorkspace, count: int, alpha: float) -> float:
    """All the rank that is kept, or may yet be."""
    total = 0.0
    for vertex in work.lists[0, :count]:
        lasting = 1 - alpha if graph.degrees[vertex] == np.inf else 1.0
        total += work.cells[vertex, _KEPT] + lasting * max(work.cells[vertex, _RESIDUAL], 0.0)
    return total


@inline
def _collect(work: PushWorkspace, count: int, alpha: float, factor: float) -> tuple[int, float]:
    """List the scores and clear the cells. A residual is sure to keep 1 - alpha of itself too."""
    touched, scored, mass = work.lists[0], 0, 0.0
    for vertex in touched[:count]:
        score = work.cells[vertex, _KEPT] + (1 - alpha) * max(work.cells[vertex, _RESIDUAL], 0.0)
        work.cells[vertex, _RESIDUAL] = work.cells[vertex, _KEPT] = 0.0
        touched[np.uint64(scored)], work.scores[np.uint64(scored)] = vertex, score * factor
        scored += score > 0
        mass += score * factor
    return scored, mass


@subroutine
def push(
    control: Control, graph: PushGraph, work: PushWorkspace, seeds: Ids, chances: Floats
) -> tuple[int, float]:
    """Leave vertices in ``work.lists[0]`` and scores in ``work.scores``. Count and bound them."""
    alpha, progress, threshold = graph.alpha, _seed(graph, work, seeds, chances), np.inf
    while True:
        # As sinks lower the total, the same residual stands for more of the answer.
        needed = graph.epsilon * max(1 - alpha * progress.dangling_mass, 1 - alpha)
        if threshold <= needed:
            break
        threshold, queued = needed * (_MARGIN if progress.rounds else 1.0), 0
        for vertex in work.lists[0, : progress.touched]:
            work.lists[1, np.uint64(queued)] = vertex
            queued += work.cells[vertex, _RESIDUAL] >= threshold * graph.degrees[vertex]
        progress = _drain(control, graph, work, threshold, queued, progress)
    count, _, visited, rounds = progress
    if count == 1 and (graph.degrees[seeds[0]] == np.inf or alpha == 0):
        _collect(work, count, alpha, 1.0)
        work.scores[0] = 1.0
        return 1, 0.0
    # No unit of rank has been rounded more often than this, in a score or in the total.
    roundings = 16 + count + min(16 * visited, rounds * (2 * graph.max_degree + 16))
    factor = (1 - 2 * roundings * _ROUNDING) / _total(graph, work, count, alpha)
    count, mass = _collect(work, count, alpha, factor)
    return count, 1 - mass + (count + 2) * _ROUNDING


@subroutine
def push_pseudorank(
    control: Control, graph: PushGraph, work: PushWorkspace, seed: Ids, chance: Floats
) -> tuple[int, float]:
    """The textbook's push, as PyTorch Geometric has it: y itself, with no bound.

    The one seed is always pushed, and only pushed vertices and sinks score.
    """
    work.lists[1, 0], progress = seed[0], _seed(graph, work, seed, chance)
    count = _drain(control, graph, work, graph.epsilon, 1, progress).touched
    for vertex in work.lists[0, :count]:
        work.cells[vertex, _RESIDUAL] *= graph.degrees[vertex] == np.inf
    return _collect(work, count, graph.alpha, 1.0)[0], np.inf
