"""Solve y = source + alpha * y P, for one source or a block: the head, core, tail and sinks.

Each stage ends with a barrier, and reads only what earlier stages wrote, and its own rows.
"""

from collections.abc import Sequence

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Ids
from nbpr.equation.request import Proposal, Request
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import inline, kernel, machine
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import (
    Control,
    barrier,
    finish_sweep,
    sweeps_finished,
    thread_range,
)
from nbpr.runtime.threads.cpus import has_cpu_each
from nbpr.variants.parts.rows import along, row_sum_of
from nbpr.variants.parts.small_sccs import ComponentTolerances, solve_components
from nbpr.variants.tuned.iteration.loop import solve_core
from nbpr.variants.tuned.iteration.stopping import SETTLED, Tolerances
from nbpr.variants.tuned.iteration.workspace import (
    Workspace,
    component_workspace_of,
    make_workspace,
    thread_workspace,
)
from nbpr.variants.tuned.probes import backward_walks_end
from nbpr.variants.tuned.setup.decomposition import SMALL_PART, Fringe, decompose
from nbpr.variants.tuned.setup.matrix import CoreMatrix, build_core_matrix

# The relative change at which the sweeps hand over to a correction, and the least that they reach.
_REFINE_AT = 1e-6
_FLOOR = 2e-7
# The residual after a sweep is at most alpha times its change, and is mostly below this part of it.
_RESIDUAL_PER_CHANGE = 0.75
# From here on sweeps are so many that finding the components is cheap beside them.
_SLOW_ALPHA = 0.9
_BRIEF_EDGE_VISITS = 400_000_000
_BRIEF_SWEEPS = 500


@inline
def _flow(edges: InEdges, ranks: Floats, edge: int) -> float:
    return along(edges, edge, ranks[edges.sources[edge]] * edges.scale[edges.sources[edge]])


_inflow = row_sum_of(_flow)


@inline
def _pull(
    thread: int, control: Control, edges: InEdges, vertices: Ids, ranks: Floats2D, alpha: float
) -> None:
    """Add what flows into vertices that are fed by none of themselves."""
    first, end = thread_range(vertices.size, thread, control.threads)
    for row in ranks:
        for vertex in vertices[first:end]:
            row[vertex] += alpha * _inflow(edges, row, vertex)
    barrier(control)


@inline
def _solve_small_sccs(
    thread: int,
    control: Control,
    edges: InEdges,
    components: Components,
    ranks: Floats2D,
    space: Workspace,
    tolerances: Tolerances,
) -> None:
    if not components.members.size:
        return
    least_rank = tolerances.least_mass / edges.scale.size
    # These components are so small a part of the graph that their own sweeps do not count.
    budget = SMALL_PART * tolerances.budget
    each = ComponentTolerances(tolerances.alpha, budget, tolerances.target / 8, least_rank, False)
    for query in range(thread, len(ranks), control.threads):
        work = component_workspace_of(space, thread, ranks[query])
        for vertex in range(edges.scale.size):
            work.shares[vertex] = work.ranks[vertex] * edges.scale[vertex]
        solve_components(control, edges, components, work, each)
    barrier(control)


@kernel
def _solve_block_triangular(
    thread: int,
    control: Control,
    edges: InEdges,
    fringe: Fringe,
    matrix: CoreMatrix,
    space: Workspace,
    ranks: Floats2D,
    starts: Floats2D,
    tolerances: Tolerances,
) -> None:
    """Each row of ``ranks`` holds a source, and in the end its answer."""
    _solve_small_sccs(thread, control, edges, fringe.upstream, ranks, space, tolerances)
    _pull(thread, control, fringe.coupling, fringe.coupled_rows, ranks, tolerances.alpha)
    # Far from a seed the shares fade through the subnormal numbers, which are slow.
    flushing = machine.flush_subnormals(True)
    sweeps = solve_core(
        thread, control, matrix, thread_workspace(space, thread), ranks, starts, tolerances
    )
    machine.flush_subnormals(flushing)
    if barrier(control):
        _solve_small_sccs(thread, control, edges, fringe.downstream, ranks, space, tolerances)
        _pull(thread, control, edges, fringe.sinks, ranks, tolerances.alpha)
    if thread == 0 and sweeps == 0:
        finish_sweep(control, 1, 0.0)


def solve_pseudorank(requests: Sequence[Request], ranks: Floats) -> list[Proposal]:
    """Solve in place for 1 or ``LANES`` rows. All the requests have a residual, or none has."""
    leader, count = requests[0], len(ranks)
    links, alpha, threads = leader.problem.links, leader.problem.alpha, leader.options.threads
    by_components = alpha > _SLOW_ALPHA or links.derived(backward_walks_end)
    fringe = links.derived(decompose, by_components).fringe
    matrix = links.derived(build_core_matrix, by_components, threads, LANES // count)
    space = make_workspace(fringe, matrix, alpha, count)

    starts, mass, norm = np.empty((count, 0)), 1 - alpha, 1 - alpha
    if leader.residual is not None:
        starts = np.stack([requests[k % len(requests)].start for k in range(count)])
        mass, norm = 1.0, max(float(np.abs(row).sum()) for row in ranks)
    target = min(request.target for request in requests) / (_RESIDUAL_PER_CHANGE * alpha + 1e-9)
    floor = _FLOOR if target > _FLOOR else _REFINE_AT
    budget = min(request.budget for request in requests)
    tolerances = Tolerances(alpha, budget, target, mass, floor, links.n / max(norm, 1e-20))

    arguments = (links.edges, fringe, matrix, space, ranks, starts, tolerances)
    if _runs_on_caller(leader, count):
        sweeps = sweeps_finished(team.run(_solve_block_triangular, threads, *arguments).flags)
    else:
        sweeps, _ = team.supervise(_solve_block_triangular, threads, arguments, leader.report)
    settled = space.states[0, :, SETTLED]
    return [Proposal(ranks[k], sweeps, bool(settled[k])) for k in range(len(requests))]


def _runs_on_caller(request: Request, count: int) -> bool:
    """Whether the round must end so soon that the caller can take part, deaf to Ctrl-C."""
    options, sweeps = request.options, request.budget
    return (
        options.progress is None
        and sweeps * count * request.problem.links.size < _BRIEF_EDGE_VISITS
        and (options.threads == 1 or (sweeps < _BRIEF_SWEEPS and has_cpu_each(options.threads)))
    )
