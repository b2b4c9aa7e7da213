"""A vertex with one in-edge is a linear function of its parent, and so of its chain's head.

Such vertices are left out, and their out-edges start from the head instead, damped by the
length of the way. Chains may branch, so whole trees go. A bare cycle keeps one vertex as head.
"""

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.graph.links import InEdges, Links, along
from nbpr.reductions.unknowns import Fold, Unknowns, contract
from nbpr.runtime.compiler.jit import kernel

_UNSEEN, _ON_PATH = -1, -2


@kernel
def _find_heads(edges: InEdges, heads: Ints, order: Ints, path: Ints) -> int:
    """Fill in unseen heads. List the vertices to leave out, parents first, and count them."""
    listed = 0
    for start in range(heads.size):
        vertex, depth = start, 0
        while heads[vertex] == _UNSEEN:
            heads[vertex], path[depth] = _ON_PATH, vertex
            vertex, depth = edges.sources[edges.offsets[vertex]], depth + 1
        head = vertex if heads[vertex] == _ON_PATH else heads[vertex]
        for level in range(depth - 1, -1, -1):
            heads[path[level]] = head
            if path[level] != head:
                order[listed] = path[level]
                listed += 1
    return listed


@kernel
def _pass_down(edges: InEdges, order: Ints, alpha: float, values: Floats) -> None:
    for vertex in order:
        edge = edges.offsets[vertex]
        parent = edges.sources[edge]
        values[vertex] += alpha * along(edges, edge, values[parent] * edges.scale[parent])


def _build(links: Links, alpha: float) -> Fold | None:
    n, edges = links.n, links.edges
    heads = np.where(np.diff(edges.offsets) == 1, _UNSEEN, np.arange(n, dtype=np.int64))
    order = np.empty(n, np.int64)
    order = order[: _find_heads(edges, heads, order, np.empty(n, np.int64))]
    if not order.size:
        return None
    kept = heads == np.arange(n)

    def passed_down(values: Floats) -> Floats:
        _pass_down(edges, order, alpha, values)
        return values

    rows, gains = np.flatnonzero(kept), passed_down(kept.astype(np.float64))
    unknowns = Unknowns(rows, np.ones(len(rows)), kept.cumsum()[heads] - 1, gains)
    return Fold(edges, unknowns, lambda rhs: passed_down(rhs * ~kept), contract(edges, unknowns))


def fold(links: Links, alpha: float) -> Fold | None:
    """Collapse every chain into its head. None if there is no chain."""
    return links.latest(_build, alpha)
