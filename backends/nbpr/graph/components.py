"""Strongly connected components, by Tarjan's search with a stack of its own."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Ids, Ints, Ints2D
from nbpr.graph.links import InEdges, Links
from nbpr.runtime.compiler.jit import inline, kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, stopped

_UNSEEN, _PLACED = 0, 2**32 - 1


class Components(NamedTuple):
    """Component c is ``members[offsets[c]:offsets[c + 1]]``. No edge leads to an earlier one."""

    offsets: Ints
    members: Ids


class _Search(NamedTuple):
    found_at: Ids
    path: Ints2D
    """For each depth: a vertex, its next edge, and the earliest unplaced vertex that it reaches."""
    waiting: Ids


@inline
def _place_unlinked(edges: InEdges, found_at: Ids, out: Components) -> int:
    """The vertices with no in-edge come first, and need no search. Return their number."""
    placed = 0
    for vertex in range(found_at.size):
        is_unlinked = edges.offsets[vertex] == edges.offsets[vertex + 1]
        found_at[vertex], out.members[np.uint64(placed)] = _PLACED * is_unlinked, vertex
        placed += is_unlinked
    for component in range(placed + 1):
        out.offsets[component] = component
    return placed


@inline
def _place_sinks(found_at: Ids, out: Components, count: int) -> int:
    """They are what the search left unseen, and come last. Return the number of all components."""
    vertex, placed = 0, out.offsets[count]
    while placed < found_at.size:
        out.members[np.uint64(placed)], out.offsets[np.uint64(count + 1)] = vertex, placed + 1
        is_sink = found_at[np.uint64(vertex)] == _UNSEEN
        vertex, count, placed = vertex + 1, count + is_sink, placed + is_sink
    return count


@kernel
def _search(control: Control, edges: InEdges, state: _Search, out: Components) -> int:
    found_at, path, waiting = state
    count = placed = _place_unlinked(edges, found_at, out)
    clock = depth = held = 0
    for root in range(found_at.size):
        if (found_at[root] != _UNSEEN) | (edges.scale[root] == 0):
            continue
        clock += 1
        vertex, edge, lowest, found_at[root] = root, edges.offsets[root], clock, clock
        while not stopped(control):
            end = edges.offsets[np.uint64(vertex + 1)]
            while edge < end:
                source = edges.sources[np.uint64(edge)]
                edge += 1
                if found_at[source] != _UNSEEN:
                    lowest = min(lowest, found_at[source])
                    continue
                path[depth, 0], path[depth, 1], path[depth, 2] = vertex, edge, lowest
                depth, clock = depth + 1, clock + 1
                vertex, edge, lowest = source, edges.offsets[source], clock
                end, found_at[source] = edges.offsets[np.uint64(vertex + 1)], clock
                # The rows that may come next would otherwise be awaited one at a time.
                for later in range(np.uint64(edge), np.uint64(end)):
                    vectors.prefetch_at(edges.sources, edges.offsets[edges.sources[later]])
            waiting[held] = vertex
            held += 1
            if lowest == found_at[np.uint64(vertex)]:
                last = held
                while held and found_at[waiting[held - 1]] >= lowest:
                    held -= 1
                for at in range(held, last):
                    out.members[placed], found_at[waiting[at]] = waiting[at], _PLACED
                    placed += 1
                count += 1
                out.offsets[count] = placed
            if depth == 0:
                break
            depth -= 1
            vertex, edge, lowest = path[depth, 0], path[depth, 1], min(lowest, path[depth, 2])
    return count if stopped(control) else _place_sinks(found_at, out, count)


def strong_components(links: Links) -> Components:
    """The search runs against the edges, so most edges within a component lead forwards too."""
    n = links.n
    found_at, waiting = np.empty((2, n), np.uint32)
    state = _Search(found_at, np.empty((n, 3), np.int64), waiting)
    out = Components(np.empty(n + 1, np.int64), np.empty(n, np.uint32))
    count = team.execute(_search, 1, (links.edges, state, out), team.SCATTERED * links.size)
    return Components(out.offsets[: count + 1], out.members)
