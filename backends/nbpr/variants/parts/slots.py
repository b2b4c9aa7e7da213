"""The contribution list of the edge-centric variants: a slot for each edge, grouped by target.

Only an edge's source writes its slot and only its target reads it. A slot is overwritten, never
added to, so a late or repeated write can neither lose rank nor count it twice.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.equation.request import Request
from nbpr.graph.links import InEdges, Links, along, span, transposed
from nbpr.runtime.compiler.jit import atomics, inline
from nbpr.variants.parts.job import first_shares
from nbpr.variants.parts.rows import row_sum_of


class Slots(NamedTuple):
    offsets: Ints
    outgoing: Ints
    """Compressed rows: the slots of each vertex's out-edges."""
    shares: Floats


def _slots_by_source(links: Links) -> tuple[Ints, Ints]:
    places = np.arange(float(len(links.edges.sources)))
    offsets, _, slots = transposed(links.edges.rows._replace(weights=places))
    return offsets, slots.astype(np.int64)


def make_slots(request: Request) -> Slots:
    """Fill every slot from the start vector, so that none is read before it is written."""
    links = request.problem.links
    return Slots(*links.derived(_slots_by_source), first_shares(request)[links.edges.sources])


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
