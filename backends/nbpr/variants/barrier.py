"""The power method with two arrays and a barrier.

A sweep reads one array of shares and writes the other, so nothing races. The rank, its share,
its change and the sink mass are all found in one fused loop, which leaves one barrier a sweep.
"""

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import span
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads.control import Control, barrier
from nbpr.variants.parts.chunks import Chunks, conclude, make_chunks, next_chunk, record
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import NOTHING, Job, accept, count, first_shares, is_frozen, run_job
from nbpr.variants.parts.rows import inflow, new_rank


@kernel
def _iterate(
    control: Control, walk: Walk, job: Job, chunks: Chunks, old: Floats, new: Floats
) -> None:
    scale, sink_mass = walk.edges.scale, chunks.sink_mass
    for sweep in range(1, job.budget + 1):
        chunk = next_chunk(control, chunks, -1)
        while chunk >= 0:
            tally = NOTHING
            for vertex in span(chunks.cuts, chunk):
                change = 0.0
                if not is_frozen(job, vertex):
                    rank = new_rank(walk, vertex, inflow(walk.edges, old, vertex), sink_mass)
                    change = accept(job, vertex, rank)
                new[vertex] = job.ranks[vertex] * scale[vertex]
                tally = count(tally, change, job.ranks[vertex], scale[vertex])
            record(chunks, sweep, chunk, tally)
            chunk = next_chunk(control, chunks, chunk)
        if fails(control, job.faults, job.done + sweep) or not barrier(control):
            return
        converged, sink_mass = conclude(control, job, chunks, sweep)
        if converged:
            return
        old, new = new, old


def propose(request: Request) -> Proposal:
    shares = first_shares(request)
    return run_job(_iterate, request, make_chunks(request), shares, np.empty_like(shares))
