"""The block triangular (bow-tie) form of the graph: upstream, the core, downstream, and the sinks.

The core holds the large strongly connected components, and whatever lies on a path between two.
Only it is swept as a whole. If a graph is mostly cycles, finding its components would cost ten
sweeps and save none: then the core is all but the sinks and the vertices with no in-edge.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Ids, Ints
from nbpr.graph.components import Components, strong_components
from nbpr.graph.links import InEdges, Links, sinks
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.parts.rows import span
from nbpr.variants.parts.small_sccs import MAX_DENSE_SIZE

# One bit says that a large component leads to a vertex, and the other that it leads to one.
_UPSTREAM, _DOWNSTREAM, _FEEDS, _CORE = range(4)
# Components that are swept one by one, in float64, may hold at most this part of the work.
SMALL_SCC_FRACTION = 1 / 16
# Vertices with no in-edge leave the core once they and their edges are this part of the graph.
_UNLINKED_WORTH = 0.08
_NONE = Components(np.zeros(1, np.int64), np.empty(0, np.uint32))


class Fringe(NamedTuple):
    """All that surrounds the core, in the order in which it is computed."""

    upstream: Components
    """Without the vertices with no in-edge, whose rank is known from the start."""
    coupling: InEdges
    """The edges from upstream into the core."""
    coupled_rows: Ids
    downstream: Components
    sinks: Ids


class Decomposition(NamedTuple):
    fringe: Fringe
    stage_of: Flags


def decompose(links: Links, by_components: bool) -> Decomposition:
    edges, upstream, downstream = links.edges, _NONE, _NONE
    lengths, live = np.diff(edges.offsets), edges.scale > 0
    if by_components:
        offsets, members = components = strong_components(links)
        stage_of = _stages(edges, components, lengths)
        leaders = members[offsets[:-1]]
        worked = (live & (lengths > 0))[leaders]
        upstream, downstream = (
            _only(components, worked & (stage_of[leaders] == stage))
            for stage in (_UPSTREAM, _DOWNSTREAM)
        )
    else:
        stage_of = live.view(np.uint8) * np.uint8(_CORE)
        unlinked = np.flatnonzero(live & (lengths == 0))
        # A weighted vertex's scale does not tell its degree, and it counts as one edge.
        if len(unlinked) + (1 / edges.scale[unlinked]).sum() > _UNLINKED_WORTH * links.size:
            stage_of[unlinked] = _UPSTREAM
    ends = links.derived(sinks)
    stage_of[ends] = _DOWNSTREAM
    coupling, coupled_rows = edges, np.empty(0, np.uint32)
    if stage_of.min() == _UPSTREAM and stage_of.max() == _CORE:
        coupling = _edges_into_core(edges, stage_of, _UPSTREAM)
        coupled_rows = np.flatnonzero(np.diff(coupling.offsets)).astype(np.uint32)
    return Decomposition(
        Fringe(upstream, coupling, coupled_rows, downstream, ends.astype(np.uint32)), stage_of
    )


def core_and_after(decomposition: Decomposition, edges: InEdges) -> tuple[Ints, InEdges, Ints]:
    """The core's vertices, edges whose rows for those stay within it, and the vertices after it."""
    core = np.flatnonzero(decomposition.stage_of == _CORE)
    inner = (
        _edges_into_core(edges, decomposition.stage_of, _CORE)
        if decomposition.fringe.coupled_rows.size
        else edges
    )
    return core, inner, np.flatnonzero(decomposition.stage_of == _DOWNSTREAM) if core.size else core


def _stages(edges: InEdges, components: Components, lengths: Ints) -> Flags:
    offsets, members = components
    sizable = np.flatnonzero(np.diff(offsets) > MAX_DENSE_SIZE)
    before = np.append(0, (1 + lengths[members]).cumsum())
    work = before[offsets[sizable + 1]] - before[offsets[sizable]]
    by_work = work.argsort(kind="stable")
    large = np.zeros(len(offsets) - 1, np.uint8)
    large[sizable[by_work[work[by_work].cumsum() > before[-1] * SMALL_SCC_FRACTION]]] = True
    stage_of = np.zeros(len(members), np.uint8)
    if (found := np.flatnonzero(large)).size:
        stage_of[members[offsets[found[-1] + 1] :]] = _DOWNSTREAM
        between = slice(found[0], found[-1] + 1)
        _trace(
            edges, Components(offsets[found[0] : found[-1] + 2], members), large[between], stage_of
        )
        stage_of[stage_of == _FEEDS] = _UPSTREAM
    return stage_of


@kernel
def _trace(edges: InEdges, components: Components, large: Flags, stage_of: Flags) -> None:
    """Mark what the large components lead to, and then, backwards, what leads to them."""
    offsets, members = components
    for component in range(large.size):
        own, stage = members[offsets[component] : offsets[component + 1]], _CORE * large[component]
        for vertex in own[:0] if large[component] else own:
            for edge in span(edges.offsets, vertex):
                stage |= stage_of[edges.sources[edge]] & _DOWNSTREAM
        for vertex in own:
            stage_of[vertex] = stage
    for component in range(large.size - 1, 0, -1):
        own, feeds = members[offsets[component] : offsets[component + 1]], 0
        for vertex in own:
            feeds |= stage_of[vertex] & _FEEDS
        for vertex in own if feeds else own[:0]:
            stage_of[vertex] |= _FEEDS
            for edge in span(edges.offsets, vertex):
                stage_of[edges.sources[edge]] |= _FEEDS


def _only(components: Components, kept: Flags) -> Components:
    sizes = np.diff(components.offsets)
    return Components(np.append(0, sizes[kept].cumsum()), components.members[kept.repeat(sizes)])


def _edges_into_core(edges: InEdges, stage_of: Flags, origin: int) -> InEdges:
    """The core's in-edges from vertices of one stage."""
    spare = np.empty(len(edges.sources) + 1, np.uint32), np.empty(len(edges.weights) + 1)
    kept = InEdges(np.empty_like(edges.offsets), *spare, edges.scale)
    used = _filter(edges, stage_of, origin, kept)
    weights = kept.weights[: used if edges.weights.size else 0]
    return kept._replace(sources=kept.sources[:used].copy(), weights=weights.copy())


@kernel
def _filter(edges: InEdges, stage_of: Flags, origin: int, kept: InEdges) -> int:
    used = kept.offsets[0] = 0
    for vertex in range(stage_of.size):
        if stage_of[vertex] == _CORE:
            for edge in span(edges.offsets, vertex):
                kept.sources[np.uint64(used)] = edges.sources[edge]
                if edges.weights.size:
                    kept.weights[np.uint64(used)] = edges.weights[edge]
                used += stage_of[edges.sources[edge]] == origin
        kept.offsets[vertex + 1] = used
    return used
