"""Solve the pseudorank system y = b + alpha * y P by forward substitution over its stages.

The stages are those of ``setup.decomposition``: upstream, the core, downstream, and the sinks.
Barriers keep them apart, and each reads only its own rows and what earlier stages wrote.
"""

import numpy as np

from nbpr.base.arrays import LANES, Flags, Floats2D
from nbpr.equation.request import Request
from nbpr.graph.links import InEdges, Links
from nbpr.runtime.compiler.jit import kernel, machine
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, finish_sweep
from nbpr.runtime.threads.cpus import PASSES_PER_SOLVE
from nbpr.variants.parts import small_sccs
from nbpr.variants.tuned import fringe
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
# Up to HIGH_ALPHA, hardly any graph needs more.
_USUAL_SWEEPS = 80
_NO_STARTS: Floats2D = np.empty((LANES, 0))


@kernel
def _solve_stages(
    control: Control,
    edges: InEdges,
    around: Fringe,
    matrix: CoreMatrix,
    goal: Goal,
    for_core: Flags,
    for_sccs: fringe.SccMemory,
    queries: Queries,
) -> tuple[int, int]:
    """Return the sweeps taken, and a bit for each query that reached its target."""
    ranks, alpha = queries.ranks, goal.alpha
    work = workspace.make_workspace(for_core, matrix, len(ranks), goal)
    # The small components' own sweeps are not counted, as they are mostly a small part of the work.
    budget, least_rank = int(goal.max_sweeps / SMALL_SCC_FRACTION), goal.least_norm / ranks.shape[1]
    each = small_sccs.Tolerances(
        alpha, budget, work.tolerances.tol / 8, least_rank, False, goal.rescales
    )
    fringe.solve_small_sccs(control, edges, around.upstream, each, for_sccs, queries)
    fringe.add_inflow(control, matrix.coupling.edges, matrix.coupling.rows, alpha, ranks)
    # Far from a seed the shares fade through the subnormal numbers, which are slow.
    flushing = machine.flush_subnormals(True)
    sweeps = solve_core(control, work, queries)
    machine.flush_subnormals(flushing)
    if barrier(control):
        fringe.solve_small_sccs(control, edges, around.downstream, each, for_sccs, queries)
        fringe.add_inflow(control, edges, around.sinks, alpha, ranks)
    if control.thread == 0 and sweeps == 0:
        finish_sweep(control, 1, 0.0)
    reached = 0
    for query in range(len(ranks)):
        reached |= (work.states[control.thread].monitor.reached_target[query] > 0) << query
    return max(sweeps, 1), reached


def usual_split(links: Links, alpha: float = 0.0) -> Split:
    return Split.BY_SIZE if alpha > HIGH_ALPHA or links.passes(cycles_seem_rare) else Split.NONE


def parallel_size(links: Links, split: Split) -> int:
    """What threads can share, in vertices plus edges. Only the core is read more than once."""
    stages = links.derived(decompose, split)
    core = stages.core_size + stages.core_edges
    return core + (links.size - core) // PASSES_PER_SOLVE


def _brief_if_enough(request: Request, max_sweeps: int, visits: int) -> int:
    """Supervision starts the threads twice more. If brief sweeps fall short, the solver resumes."""
    brief, is_easy = team.BRIEF_EDGE_VISITS // visits, request.problem.alpha <= HIGH_ALPHA
    suffices = is_easy and not request.is_slow and request.done < _USUAL_SWEEPS <= brief
    return brief if suffices else max_sweeps


def solve_triangular(request: Request, ranks: Floats2D, thorough: bool) -> tuple[int, int]:
    """Solve in place for 1 or ``LANES`` rows. A correction's ``start`` has as many.

    Return the sweeps taken, and a bit for each row that reached the target.
    """
    links, alpha, threads = request.problem.links, request.problem.alpha, request.options.threads
    split, count = Split.LARGEST if thorough else usual_split(links, alpha), len(ranks)
    around = links.derived(decompose, split).fringe
    if count == 1 < threads:
        threads = request.options.threads_for(parallel_size(links, split))
    parts = max(threads, links.least_parts) if count == 1 else threads
    matrix = links.derived(build_core_matrix, split, parts, LANES // count)

    if request.residual is None:
        starts, least_norm, rhs_norm = _NO_STARTS, 1 - alpha, 1 - alpha
    else:
        starts = request.start.reshape(ranks.shape)
        least_norm, rhs_norm = 1.0, max(1e-20, *(float(np.abs(row).sum()) for row in ranks))
    max_sweeps = request.patient_budget
    visits = count * links.size + _BARRIER_COST * (threads > 1)
    if thorough:
        visits = int(visits / SMALL_SCC_FRACTION)
    elif max_sweeps * visits > team.BRIEF_EDGE_VISITS:
        max_sweeps = _brief_if_enough(request, max_sweeps, visits)
    rhs_scale, rescales = links.n / rhs_norm, not request.is_signed
    goal = Goal(alpha, max_sweeps, request.target, least_norm, rhs_scale, rescales)

    for_sccs = fringe.allocate(around, links.n, threads, count)
    for_core, queries = workspace.allocate(matrix, count), Queries(ranks, starts)
    arguments = (links.edges, around, matrix, goal, for_core, for_sccs, queries)
    return team.execute(_solve_stages, threads, arguments, max_sweeps * visits, request.reporter)
