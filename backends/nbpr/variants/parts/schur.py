"""The Schur complement of y = b + alpha * y P, after the vertices with few edges are eliminated.

A path u -> v -> w through such a vertex becomes an edge u -> w, and edges with the same ends merge.
That leaves fewer rows, which also need fewer sweeps. Each level eliminates an independent set, so
that one pass over the edges rewrites them all.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Flags, Floats, Ids, Ints
from nbpr.graph.links import InEdges, Links, along, span
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.variants.parts.contraction import merged_edge, with_last_sink

# A terminal vertex leads to no other, so it can go beside any independent set.
_KEPT, _BESIDE_PIVOT, _PIVOT, _TERMINAL = range(4)
# In the sweeps, a row costs as much as this many edges.
_ROW_COST = 10
# A vertex may go if its paths outnumber its edges by at most this. In most graphs many then merge.
_MOST_FILL = 24
# A level must save this part of a sweep. The first also costs a weighted copy of the graph.
_FIRST_WORTH, _WORTH = 0.15, 0.1
# Each level about halves a ring or a path, which slows the sweeps however little they cost there.
_THOROUGH_LEVELS = 16


class Substitution(NamedTuple):
    """A triangular factor: for each entry in turn, ``y[target] += factor * y[source]``."""

    targets: Ids
    sources: Ids
    factors: Floats


class Factors(NamedTuple):
    """Substitute forward, solve for the kept vertices, and substitute back."""

    forward: Substitution
    kept: Ids
    back: Substitution


class _Level(NamedTuple):
    edges: InEdges
    vertices: Ids
    """The graph's vertex for each row."""
    roles: Flags
    in_degree: Ints
    out_degree: Ints
    """Neither counts self-loops."""
    gains: Floats
    """What a pivot sends along a unit of weight, for each unit that enters it."""


def eliminate(links: Links, alpha: float, thorough: bool) -> tuple[Factors, Links] | None:
    """The factors, and the graph of the kept vertices with a last sink. None if that cannot pay."""
    edges, vertices = links.edges, np.arange(links.n, dtype=np.uint32)
    forward: list[list[NDArray[Any]]] = []
    back: list[list[NDArray[Any]]] = []
    while n := len(vertices):
        ins, outs = np.zeros((2, n), np.int64)
        level = _Level(edges, vertices, np.zeros(n, np.uint8), ins, outs, np.empty(n))
        _choose_pivots(level)
        is_pivot, is_live = level.roles == _PIVOT, level.roles != _TERMINAL
        # A vertex with no in-edge is not swept in any case.
        saved, length = _ROW_COST * np.count_nonzero(ins[is_pivot]), int(ins[is_live].sum())
        work = _ROW_COST * np.count_nonzero(ins[is_live]) + length
        forced = thorough and saved and len(forward) < _THOROUGH_LEVELS and length <= 2 * links.size
        if not (forced or saved > (_WORTH if forward else _FIRST_WORTH) * work):
            break
        gone, kept = level.roles >= _PIVOT, np.flatnonzero(level.roles < _PIVOT)
        upper, lower = _room_for(int((ins[gone] + 1).sum())), _room_for(int(outs[is_pivot].sum()))
        listed_back = _list_back(level, alpha, upper)
        # With room for self-loops, and for the last sink's edges.
        room = length + int((ins * outs)[is_pivot].sum()) + 2 * n
        spare = np.empty(room, np.uint32), np.empty(room)
        rows = InEdges(np.zeros(len(kept) + 1, np.int64), *spare, edges.scale[kept])
        places = ((~gone).cumsum() - 1).astype(np.uint32)
        listed = _rewrite(level, places, np.full(len(kept), -1), rows, lower)
        # Only now is it known how many paths merged. The rest may undo the saving.
        if not forced and saved + length - rows.offsets[-1] < _WORTH / 2 * work:
            break
        edges, vertices = rows, vertices[kept]
        forward.append([array[:listed] for array in lower])
        back.append([array[:listed_back] for array in upper])
    if not forward:
        return None
    return Factors(_joined(forward), vertices, _joined(back[::-1])), with_last_sink(edges)


def _room_for(count: int) -> Substitution:
    return Substitution(np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count))


def _joined(levels: list[list[NDArray[Any]]]) -> Substitution:
    return Substitution(*map(np.concatenate, zip(*levels, strict=True)))


@kernel
def _choose_pivots(level: _Level) -> None:
    edges, roles = level.edges, level.roles
    for vertex in range(roles.size):
        for edge in span(edges.offsets, vertex):
            level.out_degree[edges.sources[edge]] += edges.sources[edge] != vertex
            level.in_degree[vertex] += edges.sources[edge] != vertex
    leaves = 0
    for vertex in range(roles.size):
        leaves += level.in_degree[vertex] == level.out_degree[vertex] == 1
    # A balanced tree goes from its leaves inwards, and so keeps its symmetry to the last bit.
    only_leaves = 2 * leaves > roles.size and edges.offsets[-1] < 3 * roles.size
    for vertex in range(roles.size):
        ins, outs = level.in_degree[vertex], level.out_degree[vertex]
        # Each out-edge reads the whole row, in which self-loops are merged only by a rewriting.
        length = max(ins, edges.offsets[vertex + 1] - edges.offsets[vertex] - 1)
        fill = float(length) * outs - ins - outs
        if outs == 0:
            roles[vertex] = _TERMINAL
        if roles[vertex] != _KEPT or fill > _MOST_FILL or (only_leaves and outs > 1):
            continue
        independent = True
        for edge in span(edges.offsets, vertex):
            independent &= roles[edges.sources[edge]] != _PIVOT
        if independent:
            for edge in span(edges.offsets, vertex):
                roles[edges.sources[edge]] = _BESIDE_PIVOT
            roles[vertex] = _PIVOT


@inline
def _append(entries: Substitution, at: int, target: int, source: int, factor: float) -> int:
    place = np.uint64(at)
    entries.targets[place], entries.sources[place], entries.factors[place] = target, source, factor
    return at + 1


@kernel
def _list_back(level: _Level, alpha: float, back: Substitution) -> int:
    """List the rows of the pivots, and then those of the terminal vertices, which they may feed."""
    edges, ids, used = level.edges, level.vertices, 0
    for role in (_PIVOT, _TERMINAL):
        for vertex in range(ids.size):
            if level.roles[vertex] != role:
                continue
            staying = 0.0
            for edge in span(edges.offsets, vertex):
                source = edges.sources[edge]
                factor = alpha * along(edges, edge, edges.scale[source])
                if source == vertex:
                    staying += factor
                else:
                    used = _append(back, used, ids[vertex], ids[source], factor)
            if staying:
                used = _append(back, used, ids[vertex], ids[vertex], staying / (1 - staying))
            level.gains[vertex] = alpha * edges.scale[vertex] / (1 - staying)
    return used


@kernel
def _rewrite(level: _Level, places: Ids, latest: Ints, rows: InEdges, forward: Substitution) -> int:
    """Write the kept rows, with each pivot among their sources replaced by its own sources."""
    edges, ids, used = level.edges, level.vertices, 0
    for vertex in range(ids.size):
        if level.roles[vertex] >= _PIVOT:
            continue
        row = int(np.int64(places[vertex]))
        rows.offsets[row + 1] = rows.offsets[row]
        for edge in span(edges.offsets, vertex):
            source, weight = edges.sources[edge], along(edges, edge, 1.0)
            if level.roles[source] != _PIVOT:
                rows.weights[merged_edge(rows, latest, row, places[source])] += weight
                continue
            weight *= level.gains[source]
            used = _append(forward, used, ids[vertex], ids[source], weight)
            for before in span(edges.offsets, source):
                if edges.sources[before] != source:
                    at = merged_edge(rows, latest, row, places[edges.sources[before]])
                    rows.weights[at] += along(edges, before, weight)
    return used
