"""The contribution list of the edge-centric variants: a slot for each edge, grouped by target.

Only an edge's source writes its slot and only its target reads it. A slot is overwritten, never
added to, so a late or repeated write can neither lose rank nor count it twice.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.equation.request import Request
from nbpr.graph.links import InEdges, Links
from nbpr.runtime.compiler.jit import atomics, inline, kernel
from nbpr.variants.parts.job import first_shares
from nbpr.variants.parts.rows import along, row_sum_of, span


class Slots(NamedTuple):
    offsets: Ints
    outgoing: Ints
    """Compressed rows: the slots of each vertex's out-edges."""
    shares: Floats


@kernel
def _list_by_source(edges: InEdges, cursors: Ints, outgoing: Ints) -> None:
    for edge in range(outgoing.size):
        outgoing[cursors[edges.sources[edge]]] = edge
        cursors[edges.sources[edge]] += 1


def _out_edges(links: Links) -> tuple[Ints, Ints]:
    offsets = np.zeros(links.n + 1, np.int64)
    np.bincount(links.edges.sources, minlength=links.n).cumsum(out=offsets[1:])
    outgoing = np.empty(len(links.edges.sources), np.int64)
    _list_by_source(links.edges, offsets.copy(), outgoing)
    return offsets, outgoing


def make_slots(request: Request) -> Slots:
    """Fill every slot from the start vector, so that none is read before it is written."""
    links = request.problem.links
    return Slots(*links.derived(_out_edges), first_shares(request)[links.edges.sources])


@inline
def scatter(slots: Slots, vertex: int, share: float) -> None:
    """Write a vertex's share into the slot of each of its out-edges."""
    for entry in span(slots.offsets, vertex):
        atomics.store_relaxed(slots.shares, np.uint64(slots.outgoing[entry]), share)


@inline
def _flow(edges: InEdges, slots: Slots, edge: int) -> float:
    return along(edges, edge, atomics.load_relaxed(slots.shares, edge))


# The rank that arrives at a vertex, read from one run of slots.
gather = row_sum_of(_flow)
