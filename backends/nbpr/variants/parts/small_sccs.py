"""Solve y = source + alpha * y P on small components, one after another, in float64.

In topological order, all that flows into a component is final before it starts. So a vertex on no
cycle is computed once, a tiny component is solved by elimination, and any other is swept alone.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Floats2D, Ids
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import inline, subroutine, vectors
from nbpr.runtime.threads.control import Control, finish_sweep, stopped
from nbpr.variants.parts.rows import add_split, along, inflow, span

MAX_DENSE_SIZE = 12
_AHEAD = 4


class ComponentWorkspace(NamedTuple):
    ranks: Floats
    """A vertex's source until its component has had its turn, and then its rank."""
    shares: Floats
    """Rank times scale, wherever the rank is final."""
    given: Floats
    staying: Floats
    """The chance that a vertex's out-edge stays within its component."""
    matrix: Floats2D


class ComponentTolerances(NamedTuple):
    alpha: float
    budget: int
    target: float
    """The relative change that settles a component."""
    least_rank: float
    """A vertex with less may be as inaccurate as one with this much."""
    logging: bool


@inline
def _enter(edges: InEdges, work: ComponentWorkspace, vertex: int, rank: float) -> None:
    work.ranks[vertex], work.shares[vertex] = rank, rank * edges.scale[vertex]


@inline
def _solve_vertex(edges: InEdges, work: ComponentWorkspace, vertex: int, alpha: float) -> None:
    # A self-loop then shows in the sum, which spares most rows a search for one.
    work.shares[vertex] = np.nan
    rank = work.ranks[vertex] + alpha * inflow(edges, work.shares, vertex)
    if np.isnan(rank):
        work.shares[vertex], loop = 0.0, 0.0
        for edge in span(edges.offsets, vertex):
            if edges.sources[edge] == vertex:
                loop += along(edges, edge, 1.0)
        rank = work.ranks[vertex] + alpha * inflow(edges, work.shares, vertex)
        rank /= 1 - alpha * loop * edges.scale[vertex]
    _enter(edges, work, vertex, rank)


@subroutine
def _eliminate(edges: InEdges, work: ComponentWorkspace, members: Ids, alpha: float) -> None:
    matrix, size = work.matrix, members.size
    for row, vertex in enumerate(members):
        for column in range(size):
            matrix[row, column] = row == column
        matrix[row, size] = work.ranks[vertex] + alpha * inflow(edges, work.shares, vertex)
        for edge in span(edges.offsets, vertex):
            source = edges.sources[edge]
            for column in range(size if work.shares[source] == 0 else 0):
                if members[column] == source:
                    matrix[row, column] -= alpha * along(edges, edge, edges.scale[source])
    # Each column's diagonal entry outweighs the rest, so no pivoting is needed.
    for pivot in range(size):
        for row in range(size):
            factor = matrix[row, pivot] / matrix[pivot, pivot] if row != pivot else 0.0
            for column in range(pivot, size + 1):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row, vertex in enumerate(members):
        _enter(edges, work, vertex, matrix[row, size] / matrix[row, row])


@inline
def _rescale(
    edges: InEdges, work: ComponentWorkspace, members: Ids, alpha: float, supply: float
) -> None:
    """Scale a component's ranks so that it loses what it receives."""
    loss = (0.0, 0.0)
    for vertex in members:
        loss = add_split(loss, work.ranks[vertex] * (1 - alpha * work.staying[vertex]))
    for vertex in members if loss[0] + loss[1] > 0 else members[:0]:
        _enter(edges, work, vertex, work.ranks[vertex] / (loss[0] + loss[1]) * supply)


@subroutine
def _sweep(
    control: Control,
    edges: InEdges,
    work: ComponentWorkspace,
    members: Ids,
    tolerances: ComponentTolerances,
    logged: int,
) -> int:
    alpha, supply, signed = tolerances.alpha, (0.0, 0.0), False
    for vertex in members:
        work.given[vertex], work.staying[vertex] = work.ranks[vertex], 0.0
        work.ranks[vertex] += alpha * inflow(edges, work.shares, vertex)
        supply, signed = add_split(supply, work.ranks[vertex]), signed or work.ranks[vertex] < 0
    for vertex in members:
        for edge in span(edges.offsets, vertex):
            source = edges.sources[edge]
            work.staying[source] += along(edges, edge, edges.scale[source])
    for sweep in range(1, tolerances.budget + 1):
        if not signed:
            _rescale(edges, work, members, alpha, supply[0] + supply[1])
        change = size = 0.0
        for vertex in members:
            rank = work.given[vertex] + alpha * inflow(edges, work.shares, vertex)
            change += abs(rank - work.shares[vertex] / edges.scale[vertex])
            size += abs(rank)
            _enter(edges, work, vertex, rank)
        change /= max(size, members.size * tolerances.least_rank)
        if tolerances.logging and sweep > logged:
            finish_sweep(control, sweep, change)
        if change < tolerances.target:
            return sweep
        if stopped(control):
            break
    return tolerances.budget


@inline
def _request(edges: InEdges, work: ComponentWorkspace, members: Ids, at: int) -> None:
    """Topological order leaps about in memory, so ask early for what the next vertices need."""
    later = members[np.uint64(at + 2 * _AHEAD)]
    vectors.prefetch_at(edges.offsets, later)
    for values in (edges.scale, work.ranks, work.shares):
        vectors.prefetch_at(values, later)
    vectors.prefetch_at(edges.sources, edges.offsets[members[np.uint64(at + _AHEAD)]])


@subroutine
def solve_components(
    control: Control,
    edges: InEdges,
    components: Components,
    work: ComponentWorkspace,
    tolerances: ComponentTolerances,
) -> None:
    """Solve each of the components. The sweeps logged are those of the one that takes most."""
    offsets, most = components.offsets, 0
    for component in range(offsets.size - 1):
        if stopped(control):
            break
        first, end = offsets[component], offsets[component + 1]
        if end + 2 * _AHEAD < components.members.size:
            _request(edges, work, components.members, end)
        if end - first == 1:
            _solve_vertex(edges, work, components.members[first], tolerances.alpha)
            continue
        members = components.members[first:end]
        for vertex in members:
            work.shares[vertex] = 0.0
        if members.size <= MAX_DENSE_SIZE:
            _eliminate(edges, work, members, tolerances.alpha)
        else:
            most = max(most, _sweep(control, edges, work, members, tolerances, most))


def make_component_workspace(ranks: Floats) -> ComponentWorkspace:
    """A ledger in which no rank is final yet."""
    shares, given, staying = np.zeros((3, len(ranks)))
    return ComponentWorkspace(
        ranks, shares, given, staying, np.empty((MAX_DENSE_SIZE, MAX_DENSE_SIZE + 1))
    )
