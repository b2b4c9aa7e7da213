"""Solve the pseudorank system y = b + alpha * y P by forward substitution over its stages.

The stages are those of ``setup.decomposition``: upstream, the core, downstream, and the sinks.
Each ends with a barrier, and reads only its own rows and what earlier stages wrote.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Floats3D, Ids
from nbpr.equation.request import Proposal, Request
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import inline, kernel, machine, subroutine
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, finish_sweep, thread_range
from nbpr.variants.parts import small_sccs
from nbpr.variants.parts.rows import along, row_sum_of
from nbpr.variants.tuned.iteration.loop import solve_core
from nbpr.variants.tuned.iteration.stopping import Tolerances
from nbpr.variants.tuned.iteration.workspace import Workspace, make_workspace
from nbpr.variants.tuned.probes import backward_walks_end
from nbpr.variants.tuned.setup.decomposition import SMALL_SCC_FRACTION, Fringe, decompose
from nbpr.variants.tuned.setup.matrix import CoreMatrix, build_core_matrix

# The relative update at which the sweeps hand over to a refinement, and the least that they reach.
_REFINE_AT = 1e-6
_FLOAT32_FLOOR = 2e-7
# The residual after a sweep is at most alpha times its update, and is mostly below this part of it.
_RESIDUAL_PER_UPDATE = 0.75
# From here on sweeps are so many that finding the components is cheap beside them.
_SLOW_ALPHA = 0.9
# What two threads' barriers in one sweep cost at worst, in edges.
_BARRIER_COST = 500_000


class _Queries(NamedTuple):
    ranks: Floats2D
    """Each row holds a right-hand side, and in the end its solution."""
    is_correction: bool
    starts: Floats2D
    """What the solutions will correct."""


class _FringeWork(NamedTuple):
    """The first axis is the thread."""

    vectors: Floats3D
    matrices: Floats3D
    tolerances: small_sccs.Tolerances


@kernel
def _substitute(
    control: Control,
    edges: InEdges,
    fringe: Fringe,
    fringe_work: _FringeWork,
    core: CoreMatrix,
    core_work: Workspace,
    tolerances: Tolerances,
    queries: _Queries,
) -> tuple[int, int]:
    """Return the sweeps taken, and a bit for each query that reached its target."""
    (ranks, is_correction, starts), alpha = queries, core_work.system.alpha
    _solve_small_sccs(control, edges, fringe.upstream, fringe_work, ranks)
    _add_inflow(control, fringe.coupling, fringe.coupled_rows, alpha, ranks)
    # Far from a seed the shares fade through the subnormal numbers, which are slow.
    flushing = machine.flush_subnormals(True)
    sweeps = solve_core(control, core, core_work, tolerances, ranks, starts, is_correction)
    machine.flush_subnormals(flushing)
    if barrier(control):
        _solve_small_sccs(control, edges, fringe.downstream, fringe_work, ranks)
        _add_inflow(control, edges, fringe.sinks, alpha, ranks)
    if control.thread == 0 and sweeps == 0:
        finish_sweep(control, 1, 0.0)
    reached = 0
    for query in range(len(ranks)):
        reached |= (core_work.states[control.thread].monitor.reached_target[query] > 0) << query
    return max(sweeps, 1), reached


@subroutine
def _solve_small_sccs(
    control: Control, edges: InEdges, sccs: Components, work: _FringeWork, ranks: Floats2D
) -> None:
    """A query to each thread."""
    if not sccs.members.size:
        return
    for query in range(control.thread, len(ranks), control.threads):
        vectors = work.vectors[control.thread]
        shares, rhs, staying = vectors[0], vectors[1], vectors[2]
        own = small_sccs.Workspace(
            ranks[query], shares, rhs, staying, work.matrices[control.thread]
        )
        for vertex in range(edges.scale.size):
            shares[vertex] = own.ranks[vertex] * edges.scale[vertex]
        small_sccs.solve(control, edges, sccs, own, work.tolerances)
    barrier(control)


@inline
def _flow(edges: InEdges, ranks: Floats, edge: int) -> float:
    return along(edges, edge, ranks[edges.sources[edge]] * edges.scale[edges.sources[edge]])


_inflow = row_sum_of(_flow)


@subroutine
def _add_inflow(
    control: Control, edges: InEdges, vertices: Ids, alpha: float, ranks: Floats2D
) -> None:
    """For vertices that are fed by none of themselves."""
    own = thread_range(vertices.size, control)
    for row in ranks:
        for vertex in vertices[own.start : own.stop]:
            row[vertex] += alpha * _inflow(edges, row, vertex)
    barrier(control)


def solve_triangular(requests: Sequence[Request], ranks: Floats) -> list[Proposal]:
    """Solve in place for 1 or ``LANES`` rows. All the requests have a residual, or none has."""
    leader, count = requests[0], len(ranks)
    links, alpha, threads = leader.problem.links, leader.problem.alpha, leader.options.threads
    by_components = alpha > _SLOW_ALPHA or links.derived(backward_walks_end)
    fringe = links.derived(decompose, by_components).fringe
    core = links.derived(build_core_matrix, by_components, threads, LANES // count)

    if leader.residual is None:
        queries, least_norm, rhs_norm = _Queries(ranks, False, ranks), 1 - alpha, 1 - alpha
    else:
        starts = np.stack([requests[k % len(requests)].start for k in range(count)])
        queries, least_norm = _Queries(ranks, True, starts), 1.0
        rhs_norm = max(1e-20, *(float(np.abs(row).sum()) for row in ranks))
    work = make_workspace(core, alpha, count, rhs_scale=links.n / rhs_norm)
    tol = min(request.target for request in requests) / (_RESIDUAL_PER_UPDATE * alpha + 1e-9)
    max_sweeps = min(request.budget for request in requests)
    tolerances = Tolerances(
        max_sweeps=max_sweeps,
        tol=tol,
        least_norm=least_norm * work.system.rhs_scale,
        float32_floor=_FLOAT32_FLOOR if tol > _FLOAT32_FLOOR else _REFINE_AT,
    )
    # These components are so small a part of the graph that their own sweeps do not count.
    each = small_sccs.Tolerances(
        alpha, int(max_sweeps / SMALL_SCC_FRACTION), tol / 8, least_norm / links.n, False
    )
    has_sccs = fringe.upstream.members.size or fringe.downstream.members.size
    vectors = np.empty((min(threads, count), 3, links.n if has_sccs else 0))
    matrices = np.empty((threads, small_sccs.MAX_DENSE_SIZE, small_sccs.MAX_DENSE_SIZE + 1))
    fringe_work = _FringeWork(vectors, matrices, each)

    arguments = (links.edges, fringe, fringe_work, core, work, tolerances, queries)
    visits = max_sweeps * (count * links.size + _BARRIER_COST * (threads > 1))
    sweeps, reached = team.execute(_substitute, threads, arguments, visits, leader.reporter)
    return [Proposal(ranks[k], sweeps, bool(reached >> k & 1)) for k in range(len(requests))]
