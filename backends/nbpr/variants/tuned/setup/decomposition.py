"""The block triangular (bow-tie) form of the graph: upstream, the core, downstream, and the sinks.

The core holds the large strongly connected components, and whatever lies on a path between two.
Only it is swept as a whole. If a graph is mostly cycles, finding its components would cost ten
sweeps and save none: then the core is all but the sinks and the vertices with no in-edge.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Ids, Ints
from nbpr.graph.changes import Inherited
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges, Links, inheritable, length, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.tuned.setup.inherited_stages import inherit_stages
from nbpr.variants.tuned.setup.stages import CORE, DOWNSTREAM, SINK, UPSTREAM, Stages, find_stages

# Vertices with no in-edge leave the core once they and their edges are this part of the graph.
_UNLINKED_WORTH = 0.08
# An inherited core may be larger than it need be. Once this part has changed, it is found again.
_MOST_CHANGED = 1 / 8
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
    core_edges: int
    """The core's in-edges, with those from upstream."""
    changed: int = 0
    """How many of the core's vertices edits have touched or brought in, since it was found."""


@inheritable
def decompose(links: Links, split: Split, earlier: Inherited | None = None) -> Decomposition:
    edges = links.edges
    if split is Split.NONE:
        return _listed(edges, Stages(np.zeros(links.n, np.uint8), _NONE, _NONE), is_whole=True)
    # The split around the largest is the last resort of a slow solve, which needs it exact.
    if earlier and split is Split.BY_SIZE and (inherited := _inherit(edges, earlier)):
        return inherited
    return _listed(edges, find_stages(links, split is Split.LARGEST))


def _inherit(edges: InEdges, earlier: Inherited) -> Decomposition | None:
    old, changes = earlier
    new = _listed(edges, inherit_stages(edges, old.fringe.upstream, old.fringe.downstream, changes))
    touched = int(np.count_nonzero(new.stage_of[changes.targets] == CORE))
    changed = old.changed + touched + abs(new.core_size - old.core_size)
    return new._replace(changed=changed) if changed <= _MOST_CHANGED * old.core_size else None


def _listed(edges: InEdges, stages: Stages, is_whole: bool = False) -> Decomposition:
    stage_of, upstream, downstream = stages
    counts = np.empty(3, np.int64)
    _mark_stages(edges, is_whole, stage_of, counts)
    in_core, core_edges, sink_count = counts.tolist()
    if not is_whole:
        upstream = _sccs_in(edges, upstream, stage_of, UPSTREAM)
        downstream = _sccs_in(edges, downstream, stage_of, DOWNSTREAM)
    sinks = vertices_in(stage_of, sink_count, SINK)
    return Decomposition(Fringe(upstream, downstream, sinks), stage_of, in_core, core_edges)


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


def _sccs_in(edges: InEdges, sccs: Components, stage_of: Flags, stage: int) -> Components:
    room = sccs.offsets[-1] - sccs.offsets[0]
    found = Components(np.empty_like(sccs.offsets), np.empty(room, np.uint32))
    count = _select(edges, sccs, stage_of, stage, found)
    return Components(found.offsets[: count + 1], found.members[: found.offsets[count]])


@kernel
def _select(edges: InEdges, sccs: Components, stage_of: Flags, stage: int, out: Components) -> int:
    """With no branch on a vertex's stage, which would be mispredicted."""
    count = used = out.offsets[0] = 0
    for component in range(sccs.offsets.size - 1):
        before = used
        for at in span(sccs.offsets, component):
            out.members[np.uint64(used)] = vertex = sccs.members[at]
            used += (stage_of[vertex] == stage) & (length(edges.offsets, vertex) > 0)
        out.offsets[np.uint64(count + 1)] = used
        count += used > before
    return count


@kernel
def _mark_stages(edges: InEdges, is_whole: bool, stage_of: Flags, counts: Ints) -> None:
    """Mark the sinks. If ``is_whole``, nearly all else joins the core.

    Count the core's vertices, their in-edges, and the sinks.
    """
    unlinked = 0.0
    for vertex in range(stage_of.size if is_whole else 0):
        if edges.offsets[vertex] == edges.offsets[vertex + 1] and edges.scale[vertex]:
            # A weighted vertex's scale does not tell its degree, and it counts as one edge.
            unlinked += 1 + 1 / edges.scale[vertex]
    few = unlinked <= _UNLINKED_WORTH * (stage_of.size + edges.sources.size)
    in_core = core_edges = sinks = 0
    for vertex in range(stage_of.size):
        joins = is_whole & (few | (edges.offsets[vertex] < edges.offsets[vertex + 1]))
        stage = SINK if edges.scale[vertex] == 0 else CORE if joins else stage_of[vertex]
        stage_of[vertex] = stage
        in_core, sinks = in_core + (stage == CORE), sinks + (stage == SINK)
        core_edges += length(edges.offsets, vertex) * (stage == CORE)
    counts[0], counts[1], counts[2] = in_core, core_edges, sinks
