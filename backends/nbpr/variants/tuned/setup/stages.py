"""Find each vertex's stage from the strongly connected components."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Ints
from nbpr.graph.components import Components, strong_components
from nbpr.graph.links import InEdges, Links, length, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.parts.small_sccs import MAX_DENSE_SIZE

# One bit says that a vertex must follow a large component, and the other that it leads to one.
UPSTREAM, DOWNSTREAM, _FEEDS, CORE, SINK = range(5)
# Components that are swept one by one, in float64, may hold at most this part of the work.
SMALL_SCC_FRACTION = 1 / 16


class Stages(NamedTuple):
    """The sinks are not marked yet. Each list has its stage's vertices in order, among others."""

    stage_of: Flags
    with_upstream: Components
    with_downstream: Components


def find_stages(links: Links, largest_only: bool) -> Stages:
    sccs, stage_of = strong_components(links), np.zeros(links.n, np.uint8)
    work, totals = np.zeros(len(sccs.offsets) - 1, np.int64), np.zeros(64, np.int64)
    _keep_large(links.edges, sccs, largest_only, work, totals)
    first, last = _trace(links.edges, sccs, work, stage_of)
    before, after = sccs.offsets[: max(first, last) + 1], sccs.offsets[first:]
    return Stages(stage_of, Components(before, sccs.members), Components(after, sccs.members))


@kernel
def _keep_large(edges: InEdges, sccs: Components, only_one: bool, work: Ints, totals: Ints) -> None:
    """Set the work of the large components alone. ``totals`` adds it up by powers of two."""
    largest = bits = 0
    for component in range(work.size):
        if length(sccs.offsets, component) > MAX_DENSE_SIZE:
            for at in span(sccs.offsets, component):
                work[component] += 1 + length(edges.offsets, sccs.members[at])
            totals[(np.float64(work[component]).view(np.int64) >> 52) - 1023] += work[component]
            largest = component if work[component] > work[largest] else largest
    spare = SMALL_SCC_FRACTION * (edges.scale.size + edges.sources.size)
    while bits < 62 and totals[bits] <= spare:
        spare, bits = spare - totals[bits], bits + 1
    for component in range(work.size):
        work[component] *= component == largest if only_one else work[component] >> bits > 0


@kernel
def _trace(edges: InEdges, sccs: Components, large: Ints, stage_of: Flags) -> tuple[int, int]:
    """Mark what the large components lead to, and then, backwards, what leads to them.

    Return the first and the last of them. If there are none, the first is past the end.
    """
    (offsets, members), first, last = sccs, large.size, -1
    for component in range(large.size):
        first, last = (min(first, component), component) if large[component] else (first, last)
    for component in range(first, large.size):
        own = members[offsets[component] : offsets[component + 1]]
        stage = CORE if large[component] else int(component > last)
        for vertex in own[:0] if stage else own:
            for edge in span(edges.offsets, vertex):
                stage |= stage_of[edges.sources[edge]] & DOWNSTREAM
        for vertex in own:
            stage_of[vertex] = stage
    for component in range(last, first, -1):
        own, feeds = members[offsets[component] : offsets[component + 1]], 0
        for vertex in own:
            feeds |= stage_of[vertex] & _FEEDS
        for vertex in own if feeds else own[:0]:
            stage_of[vertex] |= _FEEDS
            for edge in span(edges.offsets, vertex):
                stage_of[edges.sources[edge]] |= _FEEDS
    for vertex in range(stage_of.size):
        stage_of[vertex] *= stage_of[vertex] != _FEEDS
    return first, last
