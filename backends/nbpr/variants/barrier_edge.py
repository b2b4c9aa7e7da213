"""The power method in three phases over a contribution list: gather, scatter, conclude.

A barrier keeps the readers of the slots apart from their writers. The list starts full, so a
sweep begins with its gather.
"""

from nbpr.base.arrays import Ints
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import balanced_cuts, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads.control import Control, barrier
from nbpr.variants.parts.chunks import Chunks, conclude, make_chunks, next_chunk, record
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import NOTHING, Job, accept, count, is_frozen, run_job
from nbpr.variants.parts.rows import new_rank
from nbpr.variants.parts.slots import Slots, gather, make_slots, scatter


@kernel
def _iterate(
    control: Control, walk: Walk, job: Job, chunks: Chunks, slots: Slots, out_cuts: Ints
) -> None:
    scale, sink_mass = walk.edges.scale, chunks.sink_mass
    for sweep in range(1, job.budget + 1):
        chunk = next_chunk(control, chunks, -1)
        while chunk >= 0:
            tally = NOTHING
            for vertex in span(chunks.cuts, chunk):
                change = 0.0
                if not is_frozen(job, vertex):
                    rank = new_rank(walk, vertex, gather(walk.edges, slots, vertex), sink_mass)
                    change = accept(job, vertex, rank)
                tally = count(tally, change, job.ranks[vertex], scale[vertex])
            record(chunks, sweep, chunk, tally)
            chunk = next_chunk(control, chunks, chunk)
        if fails(control, job.faults, job.done + sweep) or not barrier(control):
            return

        chunk = next_chunk(control, chunks, -1)
        while chunk >= 0:
            for vertex in span(out_cuts, chunk):
                if not is_frozen(job, vertex):
                    scatter(slots, vertex, job.ranks[vertex] * scale[vertex])
            chunk = next_chunk(control, chunks, chunk)
        if not barrier(control):
            return

        converged, sink_mass = conclude(control, job, chunks, sweep)
        if converged:
            return


def propose(request: Request) -> Proposal:
    chunks, slots = make_chunks(request), make_slots(request)
    out_cuts = balanced_cuts(slots.offsets, len(chunks.cuts) - 1)
    return run_job(_iterate, request, chunks, slots, out_cuts)
