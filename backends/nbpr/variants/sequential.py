"""The plain power method on one thread: the baseline for every speed-up.

Each sweep reads the old vector and writes the new one, so the error shrinks by at least alpha.
"""

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, finish_sweep, stopped
from nbpr.variants.parts.rows import add_split, inflow, new_rank


@kernel
def _iterate(
    control: Control, walk: Walk, ranks: Floats, shares: Floats, budget: int, target: float
) -> None:
    for sweep in range(1, budget + 1):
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
        if change < target or stopped(control):
            return


def propose(request: Request) -> Proposal:
    ranks = request.start.copy()
    arguments = (request.problem.walk, ranks, np.empty_like(ranks), request.budget, request.target)
    sweeps, change, _ = team.supervise(_iterate, 1, arguments, request.report)
    return Proposal(ranks, sweeps, change < request.target)
