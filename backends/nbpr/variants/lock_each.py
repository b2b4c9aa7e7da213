"""One array; a boundary vertex locks each in-neighbour to read it, then itself to write.

A thread never holds two locks, so no cycle of waiting threads can form. Without the writer's
lock the readers' would exclude nothing. An internal vertex needs none.
"""

import math

from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import InEdges, along, span
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads.control import Control
from nbpr.variants.parts.board import Board, begin_turn, claim_part, end_turn, make_board, run_parts
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import NOTHING, Job, accept, count
from nbpr.variants.parts.locks import Guarded, acquire, make_guarded, release
from nbpr.variants.parts.rows import inflow, new_rank, row_sum_of


@inline
def _locked_flow(edges: InEdges, run: tuple[Control, Guarded], edge: int) -> float:
    """Not a number if the run was called off during the wait."""
    control, guarded = run
    source = edges.sources[edge]
    if not acquire(control, guarded.locks, source):
        return math.nan
    share = guarded.shares[source]
    release(guarded.locks, source)
    return along(edges, edge, share)


_locked_inflow = row_sum_of(_locked_flow)


@kernel
def _iterate(control: Control, walk: Walk, job: Job, board: Board, guarded: Guarded) -> None:
    scale, part = walk.edges.scale, claim_part(control, board, job)
    while part >= 0:
        turn, tally = begin_turn(job, board, part), NOTHING
        for vertex in span(board.cuts, part):
            if guarded.boundary[vertex]:
                arriving = _locked_inflow(walk.edges, (control, guarded), vertex)
                if math.isnan(arriving) or not acquire(control, guarded.locks, vertex):
                    return
            else:
                arriving = inflow(walk.edges, guarded.shares, vertex)
            rank = new_rank(walk, vertex, arriving, turn.sink_mass, turn.mass)
            if vertex == turn.middle and fails(control, job.faults, turn.sweep):
                return
            guarded.shares[vertex] = rank * scale[vertex]
            if guarded.boundary[vertex]:
                release(guarded.locks, vertex)
            tally = count(tally, accept(job, vertex, rank), rank, scale[vertex])
        end_turn(control, job, board, turn, tally)
        part = claim_part(control, board, job)


def propose(request: Request) -> Proposal:
    board = make_board(request)
    return run_parts(_iterate, request, board, make_guarded(request, len(board.pending)))
