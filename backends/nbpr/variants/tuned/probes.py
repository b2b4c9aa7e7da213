"""Cheap tests for ``Links.passes``, which say whether a costlier method will repay itself."""

import numpy as np

from nbpr.graph.links import InEdges, length
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.variants.parts.rows import inflow

_WALKS = 16
_TRIES = 8


@inline
def _step_back(edges: InEdges, vertex: int, walk: int) -> int:
    """An in-neighbour that has in-edges itself, always the same one for a walk; or else -1."""
    first, end = edges.offsets[vertex], edges.offsets[vertex + 1]
    pick = ((vertex + 1) * (2 * walk + 1) * 0x9E3779B1) >> 12
    for turn in range(min(end - first, _TRIES)):
        source = np.int64(edges.sources[first + (pick + turn) % (end - first)])
        if source != vertex and edges.offsets[source] < edges.offsets[source + 1]:
            return int(source)
    return -1


@kernel
def cycles_seem_rare(edges: InEdges) -> bool:
    """Whether Brent's method finds a cycle in at most half of some short backward walks."""
    cyclic = 0
    for walk in range(_WALKS if edges.sources.size else 0):
        vertex = marked = edges.sources[edges.sources.size * (2 * walk + 1) // (2 * _WALKS)]
        for step in range(1, edges.scale.size + 3):
            vertex = _step_back(edges, vertex, walk)
            if vertex < 0 or vertex == marked or step * step > 64 * edges.scale.size:
                cyclic += vertex == marked
                break
            if step & (step - 1) == 0:
                marked = vertex
        if 2 * cyclic > _WALKS:
            return False
    return True


@kernel
def is_doubly_stochastic(edges: InEdges) -> bool:
    """Whether each vertex receives what it gives when all ranks are equal."""
    vertex = 0
    while vertex < edges.scale.size and abs(inflow(edges, edges.scale, vertex) - 1) < 1e-12:
        vertex += 1
    return vertex == edges.scale.size


@kernel
def has_degrees_of_forest(edges: InEdges) -> bool:
    """Always true of an undirected forest with no weights, and of little else but rings."""
    linked = 0
    for vertex in range(edges.scale.size if edges.sources.size < 2 * edges.scale.size else 0):
        degree = length(edges.offsets, vertex)
        if edges.scale[vertex] != (1 / degree if degree else 0.0):
            return False
        linked += degree > 0
    return edges.sources.size < 2 * linked
