"""One array, with no barrier and no lock.

A share has one writer at a time. A reader may see its old value or its new one, and either will
do: the iteration converges under any bounded delay. The accesses are atomic so that no value
tears and the compiler keeps none in a register.
"""

from nbpr.base.arrays import Floats
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import InEdges, along, span
from nbpr.runtime.compiler.jit import atomics, inline, kernel
from nbpr.runtime.threads.control import Control
from nbpr.variants.parts.board import Board, begin_turn, claim_part, end_turn, make_board, run_parts
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import NOTHING, Job, accept, count, first_shares, is_frozen
from nbpr.variants.parts.rows import new_rank, row_sum_of


@inline
def _racing_flow(edges: InEdges, shares: Floats, edge: int) -> float:
    return along(edges, edge, atomics.load_relaxed(shares, edges.sources[edge]))


_inflow = row_sum_of(_racing_flow)


@kernel
def _iterate(control: Control, walk: Walk, job: Job, board: Board, shares: Floats) -> None:
    scale, part = walk.edges.scale, claim_part(control, board, job)
    while part >= 0:
        turn, tally = begin_turn(job, board, part), NOTHING
        for vertex in span(board.cuts, part):
            change = 0.0
            if not is_frozen(job, vertex):
                arriving = _inflow(walk.edges, shares, vertex)
                rank = new_rank(walk, vertex, arriving, turn.sink_mass, turn.mass)
                if vertex == turn.middle and fails(control, job.faults, turn.sweep):
                    return
                change = accept(job, vertex, rank, int(turn.informed))
                atomics.store_relaxed(shares, vertex, job.ranks[vertex] * scale[vertex])
            tally = count(tally, change, job.ranks[vertex], scale[vertex])
        end_turn(control, job, board, turn, tally)
        part = claim_part(control, board, job)


def propose(request: Request) -> Proposal:
    return run_parts(_iterate, request, make_board(request), first_shares(request))
