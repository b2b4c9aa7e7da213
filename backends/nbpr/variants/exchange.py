"""The power method with one task for each edge, adding floats by atomic exchange.

A row-index array tells each edge where its flow goes. The edges are shared out with no regard
for rows, so even one hub keeps every thread busy, and threads meet at the same sum.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ids
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import along, edge_targets, span
from nbpr.runtime.compiler.jit import atomics, inline, kernel
from nbpr.runtime.threads.control import Control, barrier, equal_part
from nbpr.variants.parts.chunks import Chunks, conclude, make_chunks, next_chunk, record
from nbpr.variants.parts.injection import fails
from nbpr.variants.parts.job import NOTHING, Job, accept, count, first_shares, run_job
from nbpr.variants.parts.rows import TERMS_PER_PARTIAL_SUM, add_split, new_rank


class _Flows(NamedTuple):
    rows: Ids
    shares: Floats
    sums: Floats
    remainders: Floats
    """A long row is added in two parts, so that a hub's error does not grow with it."""


@inline
def add_by_exchange(sums: Floats, index: int, amount: float) -> None:
    """Take the sum out, and put it back increased; what that displaces is added in turn.

    Every amount is in the array or in one thread's hands, so none is lost or counted twice.
    """
    while amount != 0:
        amount = atomics.exchange(sums, index, atomics.exchange(sums, index, 0.0) + amount)


@kernel
def _iterate(control: Control, walk: Walk, job: Job, chunks: Chunks, flows: _Flows) -> None:
    edges, sink_mass = walk.edges, chunks.sink_mass
    for sweep in range(1, job.budget + 1):
        chunk = next_chunk(control, chunks, -1)
        while chunk >= 0:
            own = equal_part(flows.rows.size, chunk, chunks.cuts.size - 1)
            for edge in range(np.uint64(own.start), np.uint64(own.stop)):
                row, flow = flows.rows[edge], along(edges, edge, flows.shares[edges.sources[edge]])
                if edges.offsets[row + 1] - edges.offsets[row] > TERMS_PER_PARTIAL_SUM:
                    flow, remainder = add_split((0.0, 0.0), flow)
                    add_by_exchange(flows.remainders, row, remainder)
                add_by_exchange(flows.sums, row, flow)
            chunk = next_chunk(control, chunks, chunk)
        if fails(control, job.faults, job.done + sweep) or not barrier(control):
            return

        chunk = next_chunk(control, chunks, -1)
        while chunk >= 0:
            tally = NOTHING
            for vertex in span(chunks.cuts, chunk):
                arriving = flows.sums[vertex] + flows.remainders[vertex]
                flows.sums[vertex] = flows.remainders[vertex] = 0.0
                rank = new_rank(walk, vertex, arriving, sink_mass)
                flows.shares[vertex] = rank * edges.scale[vertex]
                tally = count(tally, accept(job, vertex, rank), rank, edges.scale[vertex])
            record(chunks, sweep, chunk, tally)
            chunk = next_chunk(control, chunks, chunk)
        if not barrier(control):
            return

        converged, sink_mass = conclude(control, job, chunks, sweep)
        if converged:
            return


def propose(request: Request) -> Proposal:
    links = request.problem.links
    flows = _Flows(links.derived(edge_targets), first_shares(request), *np.zeros((2, links.n)))
    return run_job(_iterate, request, make_chunks(request), flows)
