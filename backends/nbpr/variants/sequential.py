"""The plain power method on one thread: the baseline for every speed-up.

Each sweep reads the old vector and writes the new one, so the error shrinks by at least alpha.
"""

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads.control import Control, finish_sweep, stopped
from nbpr.variants.parts.job import Job, run_job
from nbpr.variants.parts.rows import add_split, inflow, new_rank


@kernel
def _iterate(control: Control, walk: Walk, job: Job, shares: Floats) -> None:
    ranks = job.ranks
    for sweep in range(1, job.budget + 1):
        sunk = 0.0, 0.0
        for vertex in range(ranks.size):
            shares[vertex] = ranks[vertex] * walk.edges.scale[vertex]
            sunk = add_split(sunk, ranks[vertex] * (walk.edges.scale[vertex] == 0))
        change = 0.0
        for vertex in range(ranks.size):
            rank = new_rank(walk, vertex, inflow(walk.edges, shares, vertex), sunk[0] + sunk[1])
            change += abs(rank - ranks[vertex])
            ranks[vertex] = rank
        finish_sweep(control, sweep, change)
        if change < job.target or stopped(control):
            return


def propose(request: Request) -> Proposal:
    alone = request._replace(options=request.options._replace(threads=1))
    return run_job(_iterate, alone, np.empty_like(request.start))
