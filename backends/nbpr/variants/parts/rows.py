"""The row update that the variants share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.summation import PIVOT
from nbpr.equation.problem import Walk
from nbpr.graph.links import InEdges, along
from nbpr.runtime.compiler.jit import inline

# A longer row is summed in runs of this length, so that a hub's error does not grow with it.
TERMS_PER_PARTIAL_SUM = 32

RowSum: TypeAlias = Callable[[InEdges, Any, int], float]


@inline
def add_split(total: tuple[float, float], term: float) -> tuple[float, float]:
    """Add a term to the exact part and the remainder of a sum; see ``nbpr.base.summation``."""
    coarse = (term + PIVOT) - PIVOT
    return total[0] + coarse, total[1] + (term - coarse)


def row_sum_of(flow: Callable[[InEdges, Any, Any], float]) -> RowSum:
    """Compile the sum of ``flow(edges, values, edge)`` over a vertex's in-edges."""

    @inline
    def run_sum(edges: InEdges, values: Any, first: int, end: int) -> float:
        total = 0.0
        for edge in range(np.uint64(first), np.uint64(end)):
            total += flow(edges, values, edge)
        return total

    @inline
    def row_sum(edges: InEdges, values: Any, vertex: int) -> float:
        first, end = edges.offsets[np.uint64(vertex)], edges.offsets[np.uint64(vertex + 1)]
        if end - first <= TERMS_PER_PARTIAL_SUM:
            return run_sum(edges, values, first, end)
        total = 0.0, 0.0
        for run in range(first, end, TERMS_PER_PARTIAL_SUM):
            stop = min(run + TERMS_PER_PARTIAL_SUM, end)
            total = add_split(total, run_sum(edges, values, run, stop))
        return total[0] + total[1]

    return row_sum


@inline
def _flow(edges: InEdges, shares: Floats, edge: int) -> float:
    return along(edges, edge, shares[edges.sources[edge]])


# The rank that arrives at a vertex, from shares that no other thread is writing.
inflow = row_sum_of(_flow)


@inline
def new_rank(walk: Walk, vertex: int, arriving: float, sunk: float, mass: float = 1.0) -> float:
    """One row of the PageRank equation, for ranks that add up to ``mass``."""
    row = np.uint64(vertex)
    followed = arriving + sunk * walk.dangling[row]
    rank: float = walk.alpha * followed + (1 - walk.alpha) * mass * walk.teleport[row]
    return rank
