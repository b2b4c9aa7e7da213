"""Vertices with the same in-edges receive the same rank, which is computed once.

The unknown is what a class receives in all. Each member gets an equal part of it on top of its
own b, so the members' personalization may differ.
"""

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats2D, Ints
from nbpr.graph.links import InEdges, Links, along, span
from nbpr.reductions.unknowns import Fold, Unknowns, contract
from nbpr.runtime.compiler.jit import inline, kernel

# Odd, with its bits well mixed: 2^64 over the golden ratio.
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


@inline
def _mix(bits: np.uint64) -> np.uint64:
    for _ in range(2):
        bits = (bits ^ bits >> np.uint64(32)) * _SPREAD
    return bits ^ bits >> np.uint64(32)


@inline
def _same_rows(edges: InEdges, one: int, other: int, weights: Floats2D) -> bool:
    """Compare the weight that two rows take from each source. ``weights`` is left all zero."""
    for side, row in enumerate((one, other)):
        for edge in span(edges.offsets, row):
            weights[edges.sources[edge], side] += along(edges, edge, 1.0)
    same = True
    for row in (one, other):
        for edge in span(edges.offsets, row):
            source = edges.sources[edge]
            same &= weights[source, 0] == weights[source, 1]
            weights[source, 0] = weights[source, 1] = 0.0
    return same


@kernel
def _find_leaders(
    edges: InEdges, leaders: Ints, hashes: NDArray[np.uint64], table: Ints, weights: Floats2D
) -> None:
    """Point each vertex at the first with the same row, through a hash that ignores order."""
    for vertex in range(leaders.size):
        for edge in span(edges.offsets, vertex):
            weight = np.float64(along(edges, edge, 1.0)).view(np.uint64)
            hashes[vertex] += _mix(np.uint64(edges.sources[edge]) * _SPREAD + weight)
        at = np.int64(hashes[vertex] % np.uint64(table.size))
        while table[at] >= 0 and hashes[table[at]] != hashes[vertex]:
            at = (at + 1) % table.size
        if table[at] < 0:
            table[at] = vertex
        elif _same_rows(edges, table[at], vertex, weights):
            leaders[vertex] = table[at]


def _build(links: Links) -> Fold | None:
    n, edges = links.n, links.edges
    leaders, table = np.arange(n, dtype=np.int64), np.full(2 * n + 1, -1, np.int64)
    _find_leaders(edges, leaders, np.zeros(n, np.uint64), table, np.zeros((n, 2)))
    # A vertex with no in-edge receives nothing, and needs no unknown.
    fed = np.diff(edges.offsets) > 0
    leading = fed & (leaders == np.arange(n))
    if leading.all():
        return None
    rows, places = np.flatnonzero(leading), np.where(fed, leading.cumsum()[leaders] - 1, -1)
    sizes = np.bincount(leaders, minlength=n).astype(np.float64)
    unknowns = Unknowns(rows, sizes[rows], places, 1 / sizes[leaders])
    return Fold(edges, unknowns, lambda rhs: rhs, contract(edges, unknowns))


def fold(links: Links, alpha: float) -> Fold | None:
    """Merge each class into one unknown. None if that saves nothing."""
    return links.derived(_build)
