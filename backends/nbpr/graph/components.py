"""Strongly connected components, by Tarjan's search with a stack of its own."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Ids, Ints, Ints2D
from nbpr.graph.levels import sort_by_level, sort_key
from nbpr.graph.links import InEdges, Links, length
from nbpr.runtime.compiler.jit import inline, kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, stopped

# A vertex's mark is the time at which it was found. Once it is placed, it is -1 minus its level:
# read unsigned, that is later than any time, and read signed, the highest level is the least.
_UNSEEN, _AT_LEVEL_0 = 0, -1


class Components(NamedTuple):
    """Component c is ``members[offsets[c]:offsets[c + 1]]``. No edge leads to an earlier one."""

    offsets: Ints
    members: Ids


class _Search(NamedTuple):
    marks: Ids
    path: Ints2D
    """For each depth: a vertex, its next edge, and its least marks so far, unsigned and signed."""
    waiting: Ids
    keys: Ids


@inline
def _place_unlinked(edges: InEdges, marks: Ids, out: Components) -> int:
    """The vertices with no in-edge come first, and need no search. Return their number."""
    placed = 0
    for vertex in range(marks.size):
        is_unlinked = edges.offsets[vertex] == edges.offsets[vertex + 1]
        marks[vertex], out.members[np.uint64(placed)] = _AT_LEVEL_0 * is_unlinked, vertex
        placed += is_unlinked
    for component in range(placed + 1):
        out.offsets[component] = component
    return placed


@inline
def _place_sinks(marks: Ids, out: Components, count: int) -> None:
    """They are what the search left unseen, and come last."""
    vertex, placed = 0, out.offsets[count]
    while placed < marks.size:
        out.members[np.uint64(placed)], out.offsets[np.uint64(count + 1)] = vertex, placed + 1
        is_sink = marks[np.uint64(vertex)] == _UNSEEN
        vertex, count, placed = vertex + 1, count + is_sink, placed + is_sink


@kernel
def _search(control: Control, edges: InEdges, state: _Search, out: Components) -> tuple[int, int]:
    """Return the run of components between the vertices with no in-edge and the sinks."""
    marks, path, waiting, keys = state
    first = count = placed = _place_unlinked(edges, marks, out)
    clock = depth = held = 0
    for root in range(marks.size):
        if (marks[root] != _UNSEEN) | (edges.scale[root] == 0):
            continue
        clock += 1
        vertex, edge, lowest, marks[root] = root, edges.offsets[root], clock, clock
        highest = _AT_LEVEL_0
        while not stopped(control):
            end = edges.offsets[np.uint64(vertex + 1)]
            while edge < end:
                source = edges.sources[np.uint64(edge)]
                edge += 1
                if marks[source] != _UNSEEN:
                    lowest = min(lowest, marks[source])
                    highest = min(highest, int(np.int32(marks[source])))
                    continue
                path[depth, 0], path[depth, 1], path[depth, 2] = vertex, edge, lowest
                path[depth, 3], highest = highest, _AT_LEVEL_0
                depth, clock = depth + 1, clock + 1
                vertex, edge, lowest = source, edges.offsets[source], clock
                end, marks[source] = edges.offsets[np.uint64(vertex + 1)], clock
                # The rows that may come next would otherwise be awaited one at a time.
                for later in range(np.uint64(edge), np.uint64(end)):
                    vectors.prefetch_at(edges.sources, edges.offsets[edges.sources[later]])
            waiting[held] = vertex
            held += 1
            if lowest == marks[np.uint64(vertex)]:
                last, highest = held, highest - 1
                while held and marks[waiting[held - 1]] >= lowest:
                    held -= 1
                for at in range(held, last):
                    out.members[placed], marks[waiting[at]] = waiting[at], highest
                    placed += 1
                row_length = length(edges.offsets, vertex) if last - held == 1 else 0
                keys[np.uint64(count - first)] = sort_key(_AT_LEVEL_0 - highest, row_length)
                count += 1
                out.offsets[count] = placed
            if depth == 0:
                break
            depth -= 1
            vertex, edge, lowest = path[depth, 0], path[depth, 1], min(lowest, path[depth, 2])
            highest = min(highest, path[depth, 3])
    if not stopped(control):
        _place_sinks(marks, out, count)
    return first, count


def strong_components(links: Links) -> Components:
    """In a topological order, which is by level if the levels are wide.

    The search runs against the edges, so most edges within a component lead forwards too.
    """
    n = links.n
    marks, waiting, keys = np.empty((3, n), np.uint32)
    state = _Search(marks, np.empty((n, 4), np.int64), waiting, keys)
    out = Components(np.empty(n + 1, np.int64), np.empty(n, np.uint32))
    first, end = team.execute(_search, 1, (links.edges, state, out), team.SCATTERED * links.size)
    sort_by_level(out.offsets[first : end + 1], out.members, keys[: end - first])
    sinks = n - out.offsets[end]
    return Components(out.offsets[: end + sinks + 1], out.members)
