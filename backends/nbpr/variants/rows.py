"""The row update that the variants share."""

import numpy as np

from nbpr.arrays import Floats
from nbpr.links import InEdges
from nbpr.problem import Walk
from nbpr.runtime.jit import inline
from nbpr.summation import PIVOT

# A longer row is summed in runs of this length, so that a hub's error does not grow with it.
_RUN = 32


@inline
def _run_sum(edges: InEdges, shares: Floats, first: int, end: int) -> float:
    total = 0.0
    if edges.weights.size:
        for edge in range(np.uint64(first), np.uint64(end)):
            total += shares[edges.sources[edge]] * edges.weights[edge]
    else:
        for edge in range(np.uint64(first), np.uint64(end)):
            total += shares[edges.sources[edge]]
    return total


@inline
def inflow(edges: InEdges, shares: Floats, vertex: int) -> float:
    """The rank that arrives along in-edges. A share is a rank times its vertex's scale."""
    first, end = edges.offsets[vertex], edges.offsets[vertex + 1]
    if end - first <= _RUN:
        return _run_sum(edges, shares, first, end)
    exact = remainder = 0.0
    for run in range(first, end, _RUN):
        term = _run_sum(edges, shares, run, min(run + _RUN, end))
        coarse = (term + PIVOT) - PIVOT
        exact += coarse
        remainder += term - coarse
    return exact + remainder


@inline
def new_rank(walk: Walk, vertex: int, arriving: float, sink_mass: float) -> float:
    """One row of the PageRank equation."""
    followed = arriving + sink_mass * walk.dangling[vertex]
    rank: float = walk.alpha * followed + (1 - walk.alpha) * walk.teleport[vertex]
    return rank
