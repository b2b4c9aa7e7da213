"""One array; a boundary vertex holds its own lock and all its in-neighbours' while it updates.

So each update sees a consistent snapshot of its neighbourhood. Locks are taken in rising order
of id, which rules out a cycle of waiting threads. An internal vertex needs none.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Ids, Ints
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import Links, edge_targets, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads.control import Control
from nbpr.variants.parts.board import Board, begin_turn, claim_part, end_turn, make_board, run_parts
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import NOTHING, Job, accept, count
from nbpr.variants.parts.locks import Guarded, acquire, make_guarded, release
from nbpr.variants.parts.rows import inflow, new_rank


class LockSets(NamedTuple):
    """Compressed rows: the locks of each vertex, in the order in which to take them."""

    offsets: Ints
    vertices: Ids


def lock_sets(links: Links) -> LockSets:
    """List each lock once, or a self-loop or a parallel edge would make a thread await itself."""
    own = np.arange(links.n + 1, dtype=np.int64) << 32
    pairs = links.derived(edge_targets).astype(np.int64) << 32 | links.edges.sources
    pairs = np.concatenate([pairs, own[:-1] | np.arange(links.n)])
    pairs.sort()
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return LockSets(np.searchsorted(pairs, own).astype(np.int64), pairs.astype(np.uint32))


@kernel
def _iterate(
    control: Control, walk: Walk, job: Job, board: Board, guarded: Guarded, sets: LockSets
) -> None:
    scale, part = walk.edges.scale, claim_part(control, board, job)
    while part >= 0:
        turn, tally = begin_turn(job, board, part), NOTHING
        for vertex in span(board.cuts, part):
            first = sets.offsets[vertex]
            end = sets.offsets[np.int64(vertex) + 1] if guarded.boundary[vertex] else first
            for entry in range(first, end):
                if not acquire(control, guarded.locks, sets.vertices[entry]):
                    return
            arriving = inflow(walk.edges, guarded.shares, vertex)
            rank = new_rank(walk, vertex, arriving, turn.sink_mass, turn.mass)
            if vertex == turn.middle and fails(control, job.faults, turn.sweep):
                return
            guarded.shares[vertex] = rank * scale[vertex]
            for entry in range(end - 1, first - 1, -1):
                release(guarded.locks, sets.vertices[entry])
            tally = count(tally, accept(job, vertex, rank), rank, scale[vertex])
        end_turn(control, job, board, turn, tally)
        part = claim_part(control, board, job)


def propose(request: Request) -> Proposal:
    board = make_board(request)
    guarded = make_guarded(request, len(board.pending))
    return run_parts(_iterate, request, board, guarded, request.problem.links.derived(lock_sets))
