"""Write a contracted graph, in which parallel edges merge and a last sink takes what leaves it."""

import numpy as np

from nbpr.base.arrays import Floats2D, Ints
from nbpr.graph.links import InEdges, Links
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.variants.parts.rows import add_split

# A vertex that loses less than this part of its rank loses only rounding.
_LEAST_LOSS = 2.0**-51


@inline
def merged_edge(rows: InEdges, latest: Ints, row: int, source: int) -> np.uint64:
    """The edge from ``source`` in the row that is being written. A new one weighs 0.

    The row ends at ``rows.offsets[row + 1]`` so far. ``latest`` starts as -1 for each source.
    """
    if latest[source] < rows.offsets[row]:
        latest[source] = edge = rows.offsets[row + 1]
        rows.sources[edge], rows.weights[edge], rows.offsets[row + 1] = source, 0.0, edge + 1
    return np.uint64(latest[source])


@kernel
def _fill_last_row(edges: InEdges, staying: Floats2D) -> None:
    last = edges.scale.size - 1
    end = edges.offsets[last]
    for edge in range(end):
        own, chance = staying[edges.sources[edge]], edges.scale[edges.sources[edge]]
        # A sink must be no row's source, even along an edge whose weight has underflowed.
        own[0], own[1] = add_split((own[0], own[1]), max(chance * edges.weights[edge], 1e-300))
    for vertex in range(last):
        kept = staying[vertex, 0] + staying[vertex, 1]
        if kept == 0:
            edges.scale[vertex] = 0
        elif 1 - kept > _LEAST_LOSS:
            edges.sources[end], edges.weights[end] = vertex, (1 - kept) / edges.scale[vertex]
            end += 1
    edges.offsets[last + 1] = end


def with_last_sink(rows: InEdges) -> Links:
    """Make a graph of rows whose chances may sum to less than 1, and that have room for n more."""
    edges = rows._replace(offsets=np.append(rows.offsets, 0), scale=np.append(rows.scale, 0))
    _fill_last_row(edges, np.zeros((len(rows.scale), 2)))
    end = edges.offsets[-1]
    edges = edges._replace(sources=edges.sources[:end], weights=edges.weights[:end])
    # A merged row or column has at most one edge for each vertex.
    return Links(edges, len(edges.scale))
