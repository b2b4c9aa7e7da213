"""The three phases over a contribution list, with no barrier between them.

A slot holds some recent share of its source, so this is the no-sync iteration with one more
delay. A change is reported only after it has been scattered, so no thread can settle on slots
that are about to move.
"""

from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import span
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads.control import Control
from nbpr.variants.parts.board import Board, begin_turn, claim_part, end_turn, make_board, run_parts
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import NOTHING, Job, accept, count, is_frozen
from nbpr.variants.parts.rows import new_rank
from nbpr.variants.parts.slots import Slots, gather, make_slots, scatter


@kernel
def _iterate(control: Control, walk: Walk, job: Job, board: Board, slots: Slots) -> None:
    scale, part = walk.edges.scale, claim_part(control, board, job)
    while part >= 0:
        turn, tally = begin_turn(job, board, part), NOTHING
        for vertex in span(board.cuts, part):
            change = 0.0
            if not is_frozen(job, vertex):
                arriving = gather(walk.edges, slots, vertex)
                rank = new_rank(walk, vertex, arriving, turn.sink_mass, turn.mass)
                change = accept(job, vertex, rank, int(turn.informed))
            tally = count(tally, change, job.ranks[vertex], scale[vertex])
        if fails(control, job.faults, turn.sweep):
            return

        for vertex in span(board.cuts, part):
            if not is_frozen(job, vertex):
                scatter(slots, vertex, job.ranks[vertex] * scale[vertex])

        end_turn(control, job, board, turn, tally)
        part = claim_part(control, board, job)


def propose(request: Request) -> Proposal:
    return run_parts(_iterate, request, make_board(request), make_slots(request))
