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
from nbpr.equation.certificate import Certificate
from nbpr.equation.problem import Problem
from nbpr.graph.links import Links, OutEdges, out_edges, sinks
from nbpr.runtime.compiler.loading import loading

_LEAST = sys.float_info.min
_FAINT = 1e-300


class Search(NamedTuple):
    scale: Floats
    scores: Floats
    queue: Ids
    queued: Flags
    found: Floats
    """The largest flow into each vertex so far."""


def make_search(look_ahead: Callable[[OutEdges, Search, int, int], None]) -> Callable[..., int]:
    """Python can run the search too, but then has no use for ``look_ahead``."""

    def search(
        outs: OutEdges, state: Search, level_end: int, end: int, alpha: float, ceiling: float
    ) -> int:
        """The queue starts with a level of positive scores, then zeros. Return its last length."""
        scale, scores, queue, queued, found = state
        first = 0
        while first < end:
            for at in range(first, level_end):
                look_ahead(outs, state, at, end)
                vertex = queue[at]
                # Anything less would be slow to multiply, and raised to the least in the end.
                share = alpha * scores[vertex] * scale[vertex] if scores[vertex] > _FAINT else 0.0
                for edge in range(outs.offsets[vertex], outs.offsets[vertex + 1]):
                    target = outs.targets[edge]
                    flow = share * outs.weights[edge] if len(outs.weights) else share
                    # Written always and kept sometimes, as a branch here would be mispredicted.
                    found[target], queue[end] = max(found[target], flow), target
                    end += 1 - queued[target]
                    queued[target] = 1
            first, level_end = level_end, end
            for vertex in queue[first:end]:
                scores[vertex] = max(min(found[vertex], ceiling), _LEAST)
        return end

    return search


def _searcher(links: Links) -> Callable[..., int]:
    if not links.small:
        with loading():
            from nbpr.equation.reach_kernels import compiled_search
        return compiled_search

    def interpreted(*arguments: Any) -> int:
        # Python indexes a memoryview several times faster than an array.
        groups = (type(group)(*(array.data for array in group)) for group in arguments[:2])
        return make_search(lambda *_: None)(*groups, *arguments[2:])

    return interpreted


def fill_zeros(
    problem: Problem, scores: Floats, ceiling: float, certificate: Certificate | None = None
) -> Ids:
    """Raise each reachable zero, to at most ``ceiling``. Return those vertices, nearest first.

    If ``scores`` is one of a certificate's vectors, its step has already followed most edges.
    """
    links, alpha, teleport, dangling = problem
    filled, zero = [np.empty(0, np.uint32)], scores == 0
    if not zero.any():
        return filled[0]
    entering, feeding, arriving = teleport > 0, ~zero, None
    if certificate is not None:
        feeding &= certificate.scores <= _faint_score(problem)
        if scores is not certificate.stepped:
            entering |= (arriving := certificate.stepped) > 0
    # A second turn is for sinks that only the first one reached.
    for turn in range(1 if problem.conserving else 2):
        if turn:
            zero, feeding = scores == 0, feeding[:0]
        if sunk := 0.0 if problem.conserving else alpha and scores[links.derived(sinks)].sum():
            entering |= dangling > 0
        feeders, starts = np.flatnonzero(feeding), np.flatnonzero(entering & zero)
        if not (end := len(feeders) + len(starts)):
            break
        queued = (entering | ~zero if alpha else np.ones_like(zero)).view(np.uint8)
        queue, found = np.empty(links.n + 1, np.uint32), np.zeros(links.n)
        queue[:end] = np.append(feeders, starts)
        direct = (1 - alpha) * teleport[starts] + alpha * sunk * dangling[starts]
        found[starts] = direct if arriving is None else arriving[starts]
        state = Search(links.edges.scale, scores, queue, queued, found)
        end = _searcher(links)(links.derived(out_edges), state, len(feeders), end, alpha, ceiling)
        filled.append(queue[len(feeders) : end])
    return np.concatenate(filled)


def _faint_score(problem: Problem) -> float:
    """From a score this small, the certificate's step may round a flow down to nothing."""
    links = problem.links
    unseen = summation.fine_pivot(links.max_degree + summation.PREFIX_SUM_LENGTH) * 2.0**-51
    return unseen / max(links.derived(_least_chance) * problem.alpha, _FAINT)


def _least_chance(links: Links) -> float:
    _, _, weights, scale = links.edges
    return float(np.where(scale > 0, scale, 1).min() * weights.min(initial=1))
