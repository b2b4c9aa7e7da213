"""Take vertices with few edges out of y = source + alpha * y P, by Gaussian elimination.

A way u -> v -> w through such a vertex becomes an edge u -> w, and edges with the same ends merge.
That leaves fewer rows, which also need fewer sweeps. Each level takes vertices of which no two are
joined, so that one pass over the edges rewrites them all.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Floats, Ids, Ints
from nbpr.graph.links import InEdges, Links, sinks
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.variants.parts.rows import along, span

_KEPT, _BESIDE_CHOSEN, _CHOSEN, _GONE = range(4)
# In a block's sweeps, a row costs as much as this many edges.
_ROW_COST = 10
# A vertex may go if its ways outnumber its edges by at most this. In most graphs many then merge.
_MOST_FILL = 24
# A level must save this part of a sweep. The first also costs a weighted copy of the graph.
_FIRST_WORTH, _WORTH = 0.15, 0.1
_MOST_LEVELS = 6


class Substitution(NamedTuple):
    """For each in turn, ``y[target] += factor * y[source]``."""

    targets: Ids
    sources: Ids
    factors: Floats


class SchurComplement(NamedTuple):
    """Take the steps forward, solve for the kept vertices, and take the steps back."""

    forward: Substitution
    kept: Ints
    links: Links
    """The graph of the kept vertices, and one last sink for the rank that leaves them."""
    back: Substitution


def eliminate(links: Links, alpha: float) -> SchurComplement | None:
    """None if too little could be saved."""
    n, edges, ends = links.n, links.edges, links.derived(sinks)
    roles, gains = np.zeros(n, np.uint8), np.empty(n)
    roles[ends] = _GONE
    forward: list[Substitution] = []
    back: list[Substitution] = []
    for _ in range(_MOST_LEVELS):
        ins, outs = np.zeros((2, n), np.uint32)
        length = _count(edges, roles, ins, outs)
        _choose(edges, ins, outs, roles)
        chosen = np.flatnonzero(roles == _CHOSEN)
        # A vertex with no in-edge is not swept in any case.
        saved = _ROW_COST * np.count_nonzero(ins[chosen])
        work = _ROW_COST * np.count_nonzero(ins) + length
        if not saved > (_WORTH if forward else _FIRST_WORTH) * work:
            break
        steps_back = _steps_back(edges, chosen, alpha, gains)
        # With room for the last sink's edges.
        room = length + int((ins[chosen].astype(np.int64) * outs[chosen]).sum()) + n
        spare = np.empty(room, np.uint32), np.empty(room)
        rows = InEdges(np.empty_like(edges.offsets), *spare, edges.scale)
        steps = _room_for_steps(int(outs[chosen].sum()))
        _rewrite(edges, roles, gains, np.full(n, -1), rows, steps)
        # Only now is it known how many ways merged. The rest may undo the saving.
        if saved + length - rows.offsets[n] < _WORTH / 2 * work:
            break
        edges, roles = rows, (roles >= _CHOSEN) * np.uint8(_GONE)
        forward, back = [*forward, steps], [steps_back, *back]
    if not forward:
        return None
    back.append(_steps_back(links.edges, ends, alpha, gains))
    kept = np.flatnonzero(roles != _GONE)
    return SchurComplement(_joined(forward), kept, _graph_of(edges, kept), _joined(back))


def _joined(levels: list[Substitution]) -> Substitution:
    return Substitution(*map(np.concatenate, zip(*levels, strict=True)))


@kernel
def _count(edges: InEdges, roles: Flags, ins: Ids, outs: Ids) -> int:
    """Count the edges among the vertices that remain: each one's without self-loops, and all."""
    length = 0
    for vertex in range(roles.size):
        if roles[vertex] != _GONE:
            from_others = 0
            for edge in span(edges.offsets, vertex):
                source = edges.sources[edge]
                outs[source] += source != vertex
                from_others += source != vertex
            ins[vertex] = from_others
            length += edges.offsets[vertex + 1] - edges.offsets[vertex]
    return length


@kernel
def _choose(edges: InEdges, ins: Ids, outs: Ids, roles: Flags) -> None:
    for vertex in range(roles.size):
        coming, going = float(ins[vertex]), float(outs[vertex])
        if roles[vertex] != _KEPT or coming * going - coming - going > _MOST_FILL:
            continue
        free = True
        for edge in span(edges.offsets, vertex):
            free &= roles[edges.sources[edge]] != _CHOSEN
        if free:
            for edge in span(edges.offsets, vertex):
                roles[edges.sources[edge]] = _BESIDE_CHOSEN
            roles[vertex] = _CHOSEN


def _room_for_steps(count: int) -> Substitution:
    return Substitution(np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count))


@inline
def _add_step(steps: Substitution, at: int, target: int, source: int, factor: float) -> int:
    place = np.uint64(at)
    steps.targets[place], steps.sources[place], steps.factors[place] = target, source, factor
    return at + 1


def _steps_back(edges: InEdges, vertices: Ints, alpha: float, gains: Floats) -> Substitution:
    steps = _room_for_steps(int((edges.offsets[vertices + 1] - edges.offsets[vertices]).sum()))
    used = _list_inflows(edges, vertices, alpha, gains, steps)
    return Substitution(steps.targets[:used], steps.sources[:used], steps.factors[:used])


@kernel
def _list_inflows(
    edges: InEdges, vertices: Ints, alpha: float, gains: Floats, steps: Substitution
) -> int:
    """A vertex's gain is what it sends along a unit of weight, for each unit that enters it."""
    used = 0
    for vertex in vertices:
        staying = 0.0
        for edge in span(edges.offsets, vertex):
            source = edges.sources[edge]
            factor = alpha * along(edges, edge, edges.scale[source])
            if source == vertex:
                staying += factor
            else:
                used = _add_step(steps, used, vertex, source, factor)
        if staying:
            used = _add_step(steps, used, vertex, vertex, staying / (1 - staying))
        gains[vertex] = alpha * edges.scale[vertex] / (1 - staying)
    return used


@inline
def _merge(rows: InEdges, latest: Ints, first: int, end: int, source: int, weight: float) -> int:
    """Add an edge to the row that is being written, and return the row's new end."""
    if latest[source] >= first:
        rows.weights[np.uint64(latest[source])] += weight
        return end
    latest[source], rows.sources[np.uint64(end)], rows.weights[np.uint64(end)] = end, source, weight
    return end + 1


@kernel
def _rewrite(
    edges: InEdges, roles: Flags, gains: Floats, latest: Ints, rows: InEdges, forward: Substitution
) -> None:
    """Write the rows that stay, with each chosen source replaced by its own sources."""
    end = steps = rows.offsets[0] = 0
    for vertex in range(roles.size):
        first = end
        if roles[vertex] < _CHOSEN:
            for edge in span(edges.offsets, vertex):
                source, weight = edges.sources[edge], along(edges, edge, 1.0)
                if roles[source] != _CHOSEN:
                    end = _merge(rows, latest, first, end, source, weight)
                    continue
                weight *= gains[source]
                steps = _add_step(forward, steps, vertex, source, weight)
                for before in span(edges.offsets, source):
                    origin, onward = edges.sources[before], along(edges, before, weight)
                    if origin != source:
                        end = _merge(rows, latest, first, end, origin, onward)
        rows.offsets[vertex + 1] = end


def _graph_of(rows: InEdges, kept: Ints) -> Links:
    """Renumber the rows in place, and add the last sink."""
    places, scale = np.empty(len(rows.scale), np.uint32), rows.scale[kept]
    places[kept], lost = np.arange(len(kept)), 1 / scale
    _renumber(rows, places, lost)
    losers, first = np.flatnonzero(lost > 0), rows.offsets[-1]
    end = first + len(losers)
    rows.sources[first:end], rows.weights[first:end] = losers, lost[losers]
    offsets = np.append(rows.offsets[kept], [first, end])
    edges = InEdges(offsets, rows.sources[:end], rows.weights[:end], np.append(scale, 0))
    # A merged row or column has at most one edge for each vertex.
    return Links(edges, len(offsets))


@kernel
def _renumber(rows: InEdges, places: Ids, lost: Floats) -> None:
    for edge in range(rows.offsets[places.size]):
        rows.sources[edge] = place = places[rows.sources[edge]]
        lost[place] -= rows.weights[edge]
