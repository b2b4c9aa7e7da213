"""The certificate's step on a large graph, with the split sums of ``nbpr.base.summation``.

A loop over each row would mispredict a branch at every row's end. So a run of edges is summed
cumulatively, and a row's inflow is the difference of two entries. That is exact for the coarse
parts. The runs start at fixed edges, so the bits do not depend on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Floats2D, Floats3D, Ints
from nbpr.base.summation import PIVOT, RUN
from nbpr.equation.problem import Problem, Walk
from nbpr.graph.links import InEdges, balanced_rows
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, own_parts


class _Vector(NamedTuple):
    scores: Floats
    shares: Floats
    sink_mass: float
    residual: Floats


@kernel
def spread(scores: Floats, mass: float, scale: Floats, shares: Floats) -> float:
    """Divide ``scores`` by ``mass``, fill in ``shares``, and return the score of the sinks."""
    for vertex in range(scores.size):
        scores[vertex] /= mass
        shares[vertex] = scores[vertex] * scale[vertex]
    exact = remainder = 0.0
    for vertex in range(scores.size):
        sunk = scores[vertex] * (scale[vertex] == 0)
        coarse = (sunk + PIVOT) - PIVOT
        exact += coarse
        remainder += sunk - coarse
    return exact + remainder


@inline
def _accumulate(edges: InEdges, shares: Floats, first: int, end: int, totals: Floats2D) -> None:
    """Set ``totals[k]`` to the two parts of the flow along the first k edges from ``first``."""
    sources, weights = edges.sources[first:end], edges.weights[first:end]
    exact = remainder = 0.0
    for edge in range(sources.size):
        flow = shares[sources[edge]] * weights[edge] if weights.size else shares[sources[edge]]
        coarse = (flow + PIVOT) - PIVOT
        exact += coarse
        remainder += flow - coarse
        totals[edge + 1, 0], totals[edge + 1, 1] = exact, remainder


@inline
def _step_rows(walk: Walk, vector: _Vector, vertex: int, end: int, totals: Floats2D) -> None:
    offsets = walk.edges.offsets
    first = offsets[vertex] // RUN * RUN
    _accumulate(walk.edges, vector.shares, first, offsets[vertex], totals)
    exact, remainder = totals[offsets[vertex] - first, 0], totals[offsets[vertex] - first, 1]
    while vertex < end:
        last = min(first + RUN, offsets[end])
        _accumulate(walk.edges, vector.shares, first, last, totals)
        while vertex < end and offsets[np.uint64(vertex + 1)] <= last:
            row, at = np.uint64(vertex), np.uint64(offsets[np.uint64(vertex + 1)] - first)
            inflow = (totals[at, 0] - exact) + (totals[at, 1] - remainder)
            exact, remainder = totals[at, 0], totals[at, 1]
            followed = inflow + vector.sink_mass * walk.dangling[row]
            stepped = walk.alpha * followed + (1 - walk.alpha) * walk.teleport[row]
            vector.residual[row] = stepped - vector.scores[row]
            vertex += 1
        # A row that goes on into the next run carries what it has gathered.
        exact -= totals[last - first, 0]
        remainder -= totals[last - first, 1]
        first = last


@kernel
def _step(
    thread: int, control: Control, walk: Walk, vector: _Vector, cuts: Ints, buffers: Floats3D
) -> None:
    for part in own_parts(len(buffers), thread, control):
        _step_rows(walk, vector, cuts[part], cuts[part + 1], buffers[part])


def compute_residual(
    problem: Problem, scores: Floats, shares: Floats, sink_mass: float, threads: int
) -> Floats:
    """Return Gx - x. ``scores`` has an entry for each row, and ``shares`` for each source."""
    vector = _Vector(scores, shares, sink_mass, np.empty_like(scores))
    cuts = problem.links.derived(balanced_rows, threads)
    team.run(_step, threads, problem.walk, vector, cuts, np.zeros((threads, RUN + 1, 2)))
    return vector.residual
