"""The certificate's step on a large graph, with the split sums of ``nbpr.summation``."""

from typing import NamedTuple

import numpy as np

from nbpr.arrays import Floats, Ints
from nbpr.links import balanced_rows
from nbpr.problem import Problem, Walk
from nbpr.runtime import team
from nbpr.runtime.control import Control
from nbpr.runtime.jit import kernel
from nbpr.summation import PIVOT


class _Vector(NamedTuple):
    scores: Floats
    shares: Floats
    sink_mass: float


@kernel
def _step(
    thread: int, control: Control, walk: Walk, vector: _Vector, cuts: Ints, residual: Floats
) -> None:
    edges = walk.edges
    for vertex in range(cuts[thread], cuts[thread + 1]):
        exact = remainder = 0.0
        for edge in range(np.uint64(edges.offsets[vertex]), np.uint64(edges.offsets[vertex + 1])):
            flow = vector.shares[edges.sources[edge]]
            if edges.weights.size:
                flow *= edges.weights[edge]
            coarse = (flow + PIVOT) - PIVOT
            exact += coarse
            remainder += flow - coarse
        followed = (exact + remainder) + vector.sink_mass * walk.dangling[vertex]
        stepped = walk.alpha * followed + (1 - walk.alpha) * walk.teleport[vertex]
        residual[vertex] = stepped - vector.scores[vertex]


def compute_residual(
    problem: Problem, scores: Floats, shares: Floats, sink_mass: float, threads: int
) -> Floats:
    """Return Gx - x. ``scores`` has an entry for each row, and ``shares`` for each source."""
    residual = np.empty_like(scores)
    cuts = problem.links.derived(balanced_rows, threads)
    team.run(_step, threads, problem.walk, _Vector(scores, shares, sink_mass), cuts, residual)
    return residual
