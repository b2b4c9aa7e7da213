"""The block triangular (bow-tie) form of the graph: upstream, the core, downstream, and the sinks.

The core holds the large strongly connected components, and whatever lies on a path between two.
Only it is swept as a whole. If a graph is mostly cycles, finding its components would cost ten
sweeps and save none: then the core is all but the sinks and the vertices with no in-edge.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Ids, Ints
from nbpr.graph.components import Components, strong_components
from nbpr.graph.links import InEdges, Links, length, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.parts.small_sccs import MAX_DENSE_SIZE

# One bit says that a vertex must follow a large component, and the other that it leads to one.
_UPSTREAM, _DOWNSTREAM, _FEEDS, CORE, _SINK = range(5)
# Components that are swept one by one, in float64, may hold at most this part of the work.
SMALL_SCC_FRACTION = 1 / 16
# Vertices with no in-edge leave the core once they and their edges are this part of the graph.
_UNLINKED_WORTH = 0.08
_NONE = Components(np.zeros(1, np.int64), np.empty(0, np.uint32))

# Which components are large: all, without a search; all but the smallest; or the largest alone.
Split = IntEnum("Split", "NONE BY_SIZE LARGEST")


class Fringe(NamedTuple):
    """All that surrounds the core, in the order in which it is computed."""

    upstream: Components
    """Without the vertices with no in-edge, whose rank is known from the start."""
    downstream: Components
    sinks: Ids


class Decomposition(NamedTuple):
    fringe: Fringe
    stage_of: Flags
    core_size: int


def decompose(links: Links, split: Split) -> Decomposition:
    edges, stage_of, upstream, downstream = links.edges, np.zeros(links.n, np.uint8), _NONE, _NONE
    if split is not Split.NONE:
        sccs = strong_components(links)
        work, totals = np.zeros(len(sccs.offsets) - 1, np.int64), np.zeros(64, np.int64)
        _keep_large(edges, sccs, split is Split.LARGEST, work, totals)
        _trace(edges, sccs, work, stage_of)
        upstream, downstream = (
            _sccs_in(edges, sccs, stage_of, k) for k in (_UPSTREAM, _DOWNSTREAM)
        )
    in_core, sink_count = _mark_stages(edges, split is Split.NONE, stage_of)
    sinks = vertices_in(stage_of, sink_count, _SINK)
    return Decomposition(Fringe(upstream, downstream, sinks), stage_of, in_core)


def vertices_in(stage_of: Flags, count: int, stage: int = CORE) -> Ids:
    vertices = np.empty(count, np.uint32)
    if count:
        _list_stage(stage_of, stage, vertices)
    return vertices


@kernel
def _list_stage(stage_of: Flags, stage: int, vertices: Ids) -> None:
    vertex = listed = 0
    while listed < vertices.size:
        vertices[np.uint64(listed)] = vertex
        vertex, listed = vertex + 1, listed + (stage_of[np.uint64(vertex)] == stage)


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
def _trace(edges: InEdges, sccs: Components, large: Ints, stage_of: Flags) -> None:
    """Mark what the large components lead to, and then, backwards, what leads to them."""
    (offsets, members), first, last = sccs, large.size, -1
    for component in range(large.size):
        first, last = (min(first, component), component) if large[component] else (first, last)
    for component in range(first, large.size):
        own = members[offsets[component] : offsets[component + 1]]
        stage = CORE if large[component] else int(component > last)
        for vertex in own[:0] if stage else own:
            for edge in span(edges.offsets, vertex):
                stage |= stage_of[edges.sources[edge]] & _DOWNSTREAM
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


def _sccs_in(edges: InEdges, sccs: Components, stage_of: Flags, stage: int) -> Components:
    found = Components(np.zeros(len(sccs.offsets), np.int64), np.empty(len(stage_of), np.uint32))
    count = _select(edges, sccs, stage_of, stage, found)
    return Components(found.offsets[: count + 1], found.members[: found.offsets[count]])


@kernel
def _select(edges: InEdges, sccs: Components, stage_of: Flags, stage: int, out: Components) -> int:
    count = used = 0
    for component in range(sccs.offsets.size - 1):
        first = sccs.members[sccs.offsets[component]]
        if stage_of[first] == stage and edges.scale[first] and length(edges.offsets, first):
            for at in span(sccs.offsets, component):
                out.members[used], used = sccs.members[at], used + 1
            count += 1
            out.offsets[count] = used
    return count


@kernel
def _mark_stages(edges: InEdges, is_whole: bool, stage_of: Flags) -> tuple[int, int]:
    """Mark the sinks. If ``is_whole``, nearly all else joins the core. Return both counts."""
    unlinked = 0.0
    for vertex in range(stage_of.size if is_whole else 0):
        if edges.offsets[vertex] == edges.offsets[vertex + 1] and edges.scale[vertex]:
            # A weighted vertex's scale does not tell its degree, and it counts as one edge.
            unlinked += 1 + 1 / edges.scale[vertex]
    few = unlinked <= _UNLINKED_WORTH * (stage_of.size + edges.sources.size)
    in_core = sinks = 0
    for vertex in range(stage_of.size):
        joins = is_whole & (few | (edges.offsets[vertex] < edges.offsets[vertex + 1]))
        stage = _SINK if edges.scale[vertex] == 0 else CORE if joins else stage_of[vertex]
        stage_of[vertex] = stage
        in_core, sinks = in_core + (stage == CORE), sinks + (stage == _SINK)
    return in_core, sinks
