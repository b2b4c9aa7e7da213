"""Cheap tests of a graph, which say whether a costlier method will repay itself."""

import numpy as np

from nbpr.graph.links import InEdges, Links, length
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
def _walks_mostly_end(edges: InEdges, longest: int) -> bool:
    """Walk against the edges until a dead end, or until Brent's method finds a cycle."""
    cyclic = 0
    for walk in range(_WALKS):
        vertex = marked = edges.sources[edges.sources.size * (2 * walk + 1) // (2 * _WALKS)]
        for step in range(1, longest):
            vertex = _step_back(edges, vertex, walk)
            if vertex < 0 or vertex == marked:
                cyclic += vertex >= 0
                break
            if step & (step - 1) == 0:
                marked = vertex
        if 2 * cyclic > _WALKS:
            return False
    return True


def backward_walks_end(links: Links) -> bool:
    """Always true of a graph with no cycle but self-loops."""
    longest = 3 + 8 * int(links.n**0.5)
    return not links.edges.sources.size or _walks_mostly_end(links.edges, longest)


@kernel
def _receives_one_each(edges: InEdges) -> bool:
    for vertex in range(edges.scale.size):
        if abs(inflow(edges, edges.scale, vertex) - 1) > 1e-12:
            return False
    return True


def is_doubly_stochastic(links: Links) -> bool:
    """Whether each vertex receives what it gives when all ranks are equal."""
    return _receives_one_each(links.edges)


@kernel
def _count_balanced(edges: InEdges) -> int:
    """The vertices with edges; or none, unless each has as many in-edges as out-edges."""
    count = 0
    for vertex in range(edges.scale.size):
        degree = length(edges.offsets, vertex)
        if edges.scale[vertex] != (1 / degree if degree else 0.0):
            return 0
        count += degree > 0
    return count


def has_degrees_of_forest(links: Links) -> bool:
    """Always true of an undirected forest with no weights, and of little else but rings."""
    m = len(links.edges.sources)
    return m < 2 * links.n and m < 2 * _count_balanced(links.edges)
