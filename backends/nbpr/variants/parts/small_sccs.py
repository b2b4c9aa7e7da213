"""Solve y = b + alpha * y P on small strongly connected components, one after another, in float64.

In topological order, all that flows into a component is final before it starts. So a vertex on no
cycle is computed once, a tiny component is a dense system, and any other gets Gauss-Seidel sweeps.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Floats2D, Ids
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges, along, span
from nbpr.runtime.compiler.jit import inline, kernel, subroutine, vectors
from nbpr.runtime.threads.control import Control, finish_sweep, stopped
from nbpr.variants.parts.dense import gauss_jordan
from nbpr.variants.parts.long_rows import inflow, prefetch_row
from nbpr.variants.parts.rows import add_split

MAX_DENSE_SIZE = 12
DENSE_SHAPE = MAX_DENSE_SIZE, MAX_DENSE_SIZE + 1
_AHEAD = 12


class Workspace(NamedTuple):
    ranks: Floats
    """A vertex's b until its component has had its turn, and then its rank."""
    start: Floats
    """What the ranks correct. Empty, if they are no correction."""
    shares: Floats
    """Rank times scale, wherever the rank is final."""
    rhs: Floats
    staying: Floats
    """The chance that a vertex's out-edge stays within its component."""
    matrix: Floats2D


class Tolerances(NamedTuple):
    alpha: float
    budget: int
    target: float
    """The relative update at which a component is done."""
    least_rank: float
    """A vertex with less may be as inaccurate as one with this much."""
    logging: bool
    rescales: bool = True


@inline
def _set_rank(edges: InEdges, work: Workspace, vertex: int, rank: float) -> None:
    work.ranks[vertex], work.shares[vertex] = rank, rank * edges.scale[vertex]


@inline
def _solve_vertex(edges: InEdges, work: Workspace, vertex: int, alpha: float) -> None:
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
    _set_rank(edges, work, vertex, rank)


@subroutine
def _solve_dense(edges: InEdges, work: Workspace, members: Ids, alpha: float) -> None:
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
    gauss_jordan(matrix, size)
    for row, vertex in enumerate(members):
        _set_rank(edges, work, vertex, matrix[row, size])


@inline
def _rescale(
    edges: InEdges, work: Workspace, members: Ids, limits: Tolerances, rhs_sum: float
) -> None:
    """Scale a component's ranks, with their start, so that it loses what it receives."""
    loss, start_loss = (0.0, 0.0), 0.0
    for vertex in members:
        leaving = 1 - limits.alpha * work.staying[vertex]
        loss = add_split(loss, work.ranks[vertex] * leaving)
        start_loss += work.start[vertex] * leaving if work.start.size else 0.0
    missing, whole = rhs_sum - (loss[0] + loss[1]), start_loss + (loss[0] + loss[1])
    gain = missing / whole if limits.rescales and 0 < whole + missing < 1e7 * whole else 0.0
    for vertex in members:
        start = work.start[vertex] if work.start.size else 0.0
        _set_rank(edges, work, vertex, work.ranks[vertex] + gain * (start + work.ranks[vertex]))


@subroutine
def _gauss_seidel(
    control: Control, edges: InEdges, work: Workspace, members: Ids, limits: Tolerances, logged: int
) -> int:
    alpha, rhs_sum = limits.alpha, (0.0, 0.0)
    for vertex in members:
        work.rhs[vertex], work.staying[vertex] = work.ranks[vertex], 0.0
        work.ranks[vertex] += alpha * inflow(edges, work.shares, vertex)
        rhs_sum = add_split(rhs_sum, work.ranks[vertex])
    for vertex in members:
        for edge in span(edges.offsets, vertex):
            source = edges.sources[edge]
            work.staying[source] += along(edges, edge, edges.scale[source])
    for sweep in range(1, limits.budget + 1):
        _rescale(edges, work, members, limits, rhs_sum[0] + rhs_sum[1])
        update = size = 0.0
        for vertex in members:
            rank = work.rhs[vertex] + alpha * inflow(edges, work.shares, vertex)
            update += abs(rank - work.shares[vertex] / edges.scale[vertex])
            size += abs(rank)
            _set_rank(edges, work, vertex, rank)
        update /= max(size, members.size * limits.least_rank)
        if limits.logging and sweep > logged:
            finish_sweep(control, sweep, update)
        if update < limits.target:
            return sweep
        if stopped(control):
            break
    return limits.budget


@inline
def _look_ahead(edges: InEdges, work: Workspace, members: Ids, at: int) -> None:
    """Topological order leaps about in memory, so ask early for what the next vertices need."""
    later = members[np.uint64(at + 2 * _AHEAD)]
    vectors.prefetch_at(edges.offsets, later)
    for values in (edges.scale, work.ranks, work.shares):
        vectors.prefetch_at(values, later)
    prefetch_row(edges, members[np.uint64(at + _AHEAD)])


@kernel
def solve(
    control: Control, edges: InEdges, sccs: Components, work: Workspace, tolerances: Tolerances
) -> None:
    """Solve each of the components. The sweeps logged are those of the one that takes most."""
    offsets, most = sccs.offsets, 0
    for component in range(offsets.size - 1):
        if stopped(control):
            break
        first, end = offsets[component], offsets[component + 1]
        if end + 2 * _AHEAD < sccs.members.size:
            _look_ahead(edges, work, sccs.members, end)
        if end - first == 1:
            _solve_vertex(edges, work, sccs.members[first], tolerances.alpha)
            continue
        members = sccs.members[first:end]
        for vertex in members:
            work.shares[vertex] = 0.0
        if members.size <= MAX_DENSE_SIZE:
            _solve_dense(edges, work, members, tolerances.alpha)
        else:
            most = max(most, _gauss_seidel(control, edges, work, members, tolerances, most))


def make_workspace(ranks: Floats) -> Workspace:
    """One in which no rank is final yet."""
    shares, rhs, staying = np.zeros((3, len(ranks)))
    return Workspace(ranks, ranks[:0], shares, rhs, staying, np.empty(DENSE_SHAPE))
