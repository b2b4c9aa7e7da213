"""Solve the pseudorank system y = b + alpha * y P by forward substitution over its stages.

The stages are those of ``setup.decomposition``: upstream, the core, downstream, and the sinks.
Each ends with a barrier, and reads only its own rows and what earlier stages wrote.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Flags, Floats, Floats2D, Floats3D, Ids
from nbpr.equation.request import Proposal, Request
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges, Links
from nbpr.runtime.compiler.jit import kernel, machine, subroutine
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, finish_sweep, own_parts, thread_range
from nbpr.variants.parts import small_sccs
from nbpr.variants.parts.rows import inflow_from_ranks
from nbpr.variants.tuned.iteration import workspace
from nbpr.variants.tuned.iteration.loop import solve_core
from nbpr.variants.tuned.iteration.stopping import Goal
from nbpr.variants.tuned.iteration.system import Queries
from nbpr.variants.tuned.probes import cycles_seem_rare
from nbpr.variants.tuned.selection import HIGH_ALPHA
from nbpr.variants.tuned.setup.decomposition import Fringe, Split, decompose
from nbpr.variants.tuned.setup.matrix import CoreMatrix, build_core_matrix
from nbpr.variants.tuned.setup.stages import SMALL_SCC_FRACTION

# What two threads' barriers in one sweep cost at worst, in edges.
_BARRIER_COST = 500_000


class _Memory(NamedTuple):
    for_core: Flags
    vectors: Floats3D
    """For the small components, as are the matrices. The first axis is the thread."""
    matrices: Floats3D


@kernel
def _solve_stages(
    control: Control,
    edges: InEdges,
    fringe: Fringe,
    matrix: CoreMatrix,
    goal: Goal,
    memory: _Memory,
    queries: Queries,
) -> tuple[int, int]:
    """Return the sweeps taken, and a bit for each query that reached its target."""
    ranks, alpha = queries.ranks, goal.alpha
    work = workspace.make_workspace(memory.for_core, matrix, len(ranks), goal)
    # The small components' own sweeps are not counted, as they are mostly a small part of the work.
    budget, least_rank = int(goal.max_sweeps / SMALL_SCC_FRACTION), goal.least_norm / ranks.shape[1]
    each = small_sccs.Tolerances(
        alpha, budget, work.tolerances.tol / 8, least_rank, False, goal.rescales
    )
    _solve_small_sccs(control, edges, fringe.upstream, each, memory, queries)
    _add_inflow(control, matrix.coupling.edges, matrix.coupling.rows, alpha, ranks)
    # Far from a seed the shares fade through the subnormal numbers, which are slow.
    flushing = machine.flush_subnormals(True)
    sweeps = solve_core(control, work, queries)
    machine.flush_subnormals(flushing)
    if barrier(control):
        _solve_small_sccs(control, edges, fringe.downstream, each, memory, queries)
        _add_inflow(control, edges, fringe.sinks, alpha, ranks)
    if control.thread == 0 and sweeps == 0:
        finish_sweep(control, 1, 0.0)
    reached = 0
    for query in range(len(ranks)):
        reached |= (work.states[control.thread].monitor.reached_target[query] > 0) << query
    return max(sweeps, 1), reached


@subroutine
def _solve_small_sccs(
    control: Control,
    edges: InEdges,
    sccs: Components,
    tolerances: small_sccs.Tolerances,
    memory: _Memory,
    queries: Queries,
) -> None:
    """A query to each thread."""
    if not sccs.members.size:
        return
    for query in own_parts(len(queries.ranks), control):
        vectors, matrix = memory.vectors[control.thread], memory.matrices[control.thread]
        ranks, start, shares = queries.ranks[query], queries.starts[query], vectors[0]
        own = small_sccs.Workspace(ranks, start, shares, vectors[1], vectors[2], matrix)
        for vertex in range(edges.scale.size):
            shares[vertex] = own.ranks[vertex] * edges.scale[vertex]
        small_sccs.solve(control, edges, sccs, own, tolerances)
    barrier(control)


@subroutine
def _add_inflow(control: Control, edges: InEdges, rows: Ids, alpha: float, ranks: Floats2D) -> None:
    """For vertices that are fed by none of themselves."""
    own = thread_range(rows.size, control)
    for number in range(len(ranks)):
        # Numba knows that a row is contiguous only if it was indexed.
        query = ranks[number]
        for vertex in rows[own.start : own.stop]:
            query[vertex] += alpha * inflow_from_ranks(edges, query, vertex)
    barrier(control)


def usual_split(links: Links, alpha: float = 0.0) -> Split:
    return Split.BY_SIZE if alpha > HIGH_ALPHA or links.passes(cycles_seem_rare) else Split.NONE


def solve_triangular(requests: Sequence[Request], ranks: Floats, thorough: bool) -> list[Proposal]:
    """Solve in place for 1 or ``LANES`` rows. All the requests have a residual, or none has."""
    leader, count = requests[0], len(ranks)
    links, alpha, threads = leader.problem.links, leader.problem.alpha, leader.options.threads
    split = Split.LARGEST if thorough else usual_split(links, alpha)
    fringe = links.derived(decompose, split).fringe
    parts = max(threads, links.least_parts) if count == 1 else threads
    matrix = links.derived(build_core_matrix, split, parts, LANES // count)

    if leader.residual is None:
        starts, least_norm, rhs_norm = np.empty((count, 0)), 1 - alpha, 1 - alpha
    else:
        starts = np.stack([requests[k % len(requests)].start for k in range(count)])
        least_norm, rhs_norm = 1.0, max(1e-20, *(float(np.abs(row).sum()) for row in ranks))
    target, max_sweeps = leader.target, leader.budget
    for request in requests:
        target, max_sweeps = min(target, request.target), min(max_sweeps, request.patient_budget)
    goal = Goal(alpha, max_sweeps, target, least_norm, links.n / rhs_norm, not leader.is_signed)

    has_sccs = fringe.upstream.members.size or fringe.downstream.members.size
    vectors = np.empty((min(threads, count), 3, links.n if has_sccs else 0))
    matrices = np.empty((threads, *small_sccs.DENSE_SHAPE))
    memory = _Memory(workspace.allocate(matrix, count), vectors, matrices)

    arguments = (links.edges, fringe, matrix, goal, memory, Queries(ranks, starts))
    visits: float = max_sweeps * (count * links.size + _BARRIER_COST * (threads > 1))
    visits /= SMALL_SCC_FRACTION if thorough else 1
    sweeps, reached = team.execute(_solve_stages, threads, arguments, visits, leader.reporter)
    return [Proposal(ranks[k], sweeps, bool(reached >> k & 1)) for k in range(len(requests))]
