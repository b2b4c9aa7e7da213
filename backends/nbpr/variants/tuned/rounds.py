"""Solve y = source + alpha * y P, for one source or a block: the head, core, tail and sinks.

Each stage ends with a barrier, and reads only what earlier stages wrote, and its own rows.
"""

from collections.abc import Sequence

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Ids
from nbpr.equation.request import Proposal, Request
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import inline, kernel, system
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, finish_sweep, share_of, sweeps_finished
from nbpr.runtime.threads.cpus import has_core_each
from nbpr.variants.parts.rows import along, row_sum_of
from nbpr.variants.parts.settling import Demands, settle
from nbpr.variants.tuned.core import solve_core
from nbpr.variants.tuned.layout import Layout, build_layout
from nbpr.variants.tuned.looks import is_nearly_acyclic
from nbpr.variants.tuned.stages import SMALL_PART, Stages, make_plan
from nbpr.variants.tuned.steering import SETTLED, Limits
from nbpr.variants.tuned.workspace import Workspace, desk_of, ledger_of, make_workspace

# The relative change at which the sweeps hand over to a correction, and the least that they reach.
_HAND_OVER = 1e-6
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
    first, end = share_of(vertices.size, thread, control.threads)
    for row in ranks:
        for vertex in vertices[first:end]:
            row[vertex] += alpha * _inflow(edges, row, vertex)
    barrier(control)


@inline
def _settle_each(
    thread: int,
    control: Control,
    edges: InEdges,
    components: Components,
    ranks: Floats2D,
    space: Workspace,
    limits: Limits,
) -> None:
    if not components.members.size:
        return
    least_rank = limits.least_mass / edges.scale.size
    # These components are so small a part of the graph that their own sweeps do not count.
    budget = SMALL_PART * limits.budget
    demands = Demands(limits.alpha, budget, limits.target / 8, least_rank, False)
    for query in range(thread, len(ranks), control.threads):
        ledger = ledger_of(space, thread, ranks[query])
        for vertex in range(edges.scale.size):
            ledger.shares[vertex] = ledger.ranks[vertex] * edges.scale[vertex]
        settle(control, edges, components, ledger, demands)
    barrier(control)


@kernel
def _round(
    thread: int,
    control: Control,
    edges: InEdges,
    stages: Stages,
    layout: Layout,
    space: Workspace,
    ranks: Floats2D,
    starts: Floats2D,
    limits: Limits,
) -> None:
    """Each row of ``ranks`` holds a source, and in the end its answer."""
    _settle_each(thread, control, edges, stages.head, ranks, space, limits)
    _pull(thread, control, stages.feeding, stages.fed, ranks, limits.alpha)
    # Far from a seed the shares fade through the subnormal numbers, which are slow.
    flushing = system.flush_subnormals(True)
    sweeps = solve_core(thread, control, layout, desk_of(space, thread), ranks, starts, limits)
    system.flush_subnormals(flushing)
    if barrier(control):
        _settle_each(thread, control, edges, stages.tail, ranks, space, limits)
        _pull(thread, control, edges, stages.sinks, ranks, limits.alpha)
    if thread == 0 and sweeps == 0:
        finish_sweep(control, 1, 0.0)


def solve_sources(requests: Sequence[Request], ranks: Floats) -> list[Proposal]:
    """Solve in place for 1 or ``LANES`` rows. All the requests have a residual, or none has."""
    leader, count = requests[0], len(ranks)
    links, alpha, threads = leader.problem.links, leader.problem.alpha, leader.options.threads
    by_components = alpha > _SLOW_ALPHA or links.derived(is_nearly_acyclic)
    stages = links.derived(make_plan, by_components).stages
    layout = links.derived(build_layout, by_components, threads, LANES // count)
    space = make_workspace(stages, layout, alpha, count)

    starts, mass, norm = np.empty((count, 0)), 1 - alpha, 1 - alpha
    if leader.residual is not None:
        starts = np.stack([requests[k % len(requests)].start for k in range(count)])
        mass, norm = 1.0, max(float(np.abs(row).sum()) for row in ranks)
    target = min(request.target for request in requests) / (_RESIDUAL_PER_CHANGE * alpha + 1e-9)
    floor = _FLOOR if target > _FLOOR else _HAND_OVER
    budget = min(request.budget for request in requests)
    limits = Limits(alpha, budget, target, mass, floor, links.n / max(norm, 1e-20))

    arguments = (links.edges, stages, layout, space, ranks, starts, limits)
    if _is_brief(leader, count):
        sweeps = sweeps_finished(team.run(_round, threads, *arguments).flags)
    else:
        sweeps, _ = team.supervise(_round, threads, arguments, leader.report)
    settled = space.states[0, :, SETTLED]
    return [Proposal(ranks[k], sweeps, bool(settled[k])) for k in range(len(requests))]


def _is_brief(request: Request, count: int) -> bool:
    """Whether the round must end so soon that the caller can take part, deaf to Ctrl-C."""
    options, sweeps = request.options, request.budget
    return (
        options.progress is None
        and sweeps * count * request.problem.links.size < _BRIEF_EDGE_VISITS
        and (options.threads == 1 or (sweeps < _BRIEF_SWEEPS and has_core_each(options.threads)))
    )
