"""The rank that arrives at a vertex, with ``LANES`` edges at a time for as long as its row lasts.

It serves the passes of the default variant, where a few hubs have most of the edges. The papers'
variants keep to ``rows``, whose sums can also read atomically, so that all of them compare fairly.
"""

import numpy as np

from nbpr.base.arrays import LANES, Floats
from nbpr.graph.links import InEdges, along
from nbpr.runtime.compiler.jit import inline, vectors
from nbpr.variants.parts.rows import add_split

# A longer row is summed in runs of this length, so that a hub's error does not grow with it.
_RUN = 16 * LANES


@inline
def prefetch_row(edges: InEdges, vertex: int, lines: int = 3) -> None:
    """Its first cache lines. The sum of a longer row looks ahead by itself."""
    first = edges.offsets[vertex]
    for line in range(lines):
        vectors.prefetch_at(edges.sources, first + line * LANES)


@inline
def _row_sum(edges: InEdges, values: Floats, vertex: int, are_ranks: bool) -> float:
    edge, end = edges.offsets[np.uint64(vertex)], edges.offsets[np.uint64(vertex + 1)]
    total = 0.0, 0.0
    while edge + LANES <= end:
        lanes, last = vectors.doubles(0), min(edge + _RUN, end) - LANES
        while edge <= last:
            vectors.prefetch(edges.sources, edge)
            flows = vectors.gather(values, edges.sources, edge)
            if are_ranks:
                flows *= vectors.gather(edges.scale, edges.sources, edge)
            if edges.weights.size:
                flows *= vectors.load(edges.weights, edge)
            lanes, edge = lanes + flows, edge + LANES
        total = add_split(total, vectors.total(lanes))
    rest = total[1]
    for at in range(np.uint64(edge), np.uint64(end)):
        source = edges.sources[at]
        share = values[source] * edges.scale[source] if are_ranks else values[source]
        rest += along(edges, at, share)
    return total[0] + rest


@inline
def inflow(edges: InEdges, shares: Floats, vertex: int) -> float:
    """From shares that no other thread is writing."""
    return _row_sum(edges, shares, vertex, False)


@inline
def inflow_from_ranks(edges: InEdges, ranks: Floats, vertex: int) -> float:
    return _row_sum(edges, ranks, vertex, True)
