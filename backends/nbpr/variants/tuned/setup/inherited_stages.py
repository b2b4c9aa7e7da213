"""Carry the stages across an edit, with no search for components.

Forward substitution needs only that no edge leads back to an earlier stage, or to an earlier
component of the fringe. The core may hold anything. So a component that an edit has put out of
order joins the core, with what it feeds upstream and what feeds it downstream.
"""

import numpy as np

from nbpr.base.arrays import Flags, Ids, Ints
from nbpr.base.renumbering import ABSENT, renumbering
from nbpr.graph.changes import Changes
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges, length, span
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.variants.tuned.setup.stages import CORE, DOWNSTREAM, SINK, UPSTREAM, Stages

_UNDECIDED = SINK + 1


def inherit_stages(
    edges: InEdges, upstream: Components, downstream: Components, changes: Changes
) -> Stages:
    """``upstream`` and ``downstream`` are the earlier graph's."""
    n = len(edges.scale)
    if changes.removed.size:
        table = renumbering(changes.earlier_n, changes.removed)
        upstream, downstream = _renumbered(upstream, table), _renumbered(downstream, table)
    stages = Stages(np.empty(n, np.uint8), _led_by(changes.targets, upstream, n), downstream)
    _keep_upstream(edges, stages.with_upstream, stages.stage_of)
    # A source may have been a sink, whose in-edges could come from anywhere.
    touched = np.append(changes.targets, changes.sources)
    _keep_downstream(edges, downstream, touched, np.zeros(n, np.uint32), stages.stage_of)
    return stages


def _renumbered(sccs: Components, table: Ints) -> Components:
    members = table[sccs.members]
    gone = np.flatnonzero(members == ABSENT)
    offsets = sccs.offsets - gone.searchsorted(sccs.offsets)
    return Components(offsets, np.delete(members, gone).astype(np.uint32))


def _led_by(targets: Ints, sccs: Components, n: int) -> Components:
    """A vertex with its first in-edge is not listed yet. The newest goes first, as in citations."""
    is_listed = np.zeros(n, bool)
    is_listed[sccs.members] = True
    first = targets[~is_listed[targets]][::-1].astype(np.uint32)
    offsets = np.append(np.arange(len(first)), sccs.offsets + len(first))
    return Components(offsets, np.append(first, sccs.members))


@inline
def _move(vertices: Ids, old_stage: int, new_stage: int, stage_of: Flags) -> None:
    for vertex in vertices:
        stage_of[vertex] = new_stage if stage_of[vertex] == old_stage else stage_of[vertex]


@kernel
def _keep_upstream(edges: InEdges, sccs: Components, stage_of: Flags) -> None:
    """Keep the components that are fed only by those kept before them. All else is the core."""
    for vertex in range(stage_of.size):
        stage_of[vertex] = CORE if length(edges.offsets, vertex) else UPSTREAM
    for component in range(sccs.offsets.size - 1):
        own = sccs.members[sccs.offsets[component] : sccs.offsets[component + 1]]
        _move(own, CORE, _UNDECIDED, stage_of)
        is_late = False
        for vertex in own:
            for edge in span(edges.offsets, vertex):
                is_late |= stage_of[edges.sources[edge]] == CORE
        _move(own, _UNDECIDED, CORE if is_late else UPSTREAM, stage_of)


@inline
def _expel_later_sources(edges: InEdges, vertex: int, place: Ids) -> None:
    for edge in span(edges.offsets, vertex):
        if place[edges.sources[edge]] > place[vertex]:
            place[edges.sources[edge]] = 0


@kernel
def _keep_downstream(
    edges: InEdges, sccs: Components, touched: Ints, place: Ids, stage_of: Flags
) -> None:
    """Keep the components that feed only sinks and those kept after them. The core's place is 0."""
    for component in range(sccs.offsets.size - 1):
        for at in span(sccs.offsets, component):
            place[sccs.members[at]] = component + 1
    for vertex in touched:
        if edges.scale[vertex]:
            _expel_later_sources(edges, vertex, place)
    for component in range(sccs.offsets.size - 2, -1, -1):
        own, stays = sccs.members[sccs.offsets[component] : sccs.offsets[component + 1]], True
        for vertex in own:
            stays &= place[vertex] > 0
        if stays:
            _move(own, CORE, DOWNSTREAM, stage_of)
            continue
        for vertex in own:
            place[vertex] = 0
            _expel_later_sources(edges, vertex, place)
