"""How the synchronous variants share out a phase, and add up its results.

The chunks depend on the graph alone, and their sums are added in order. So the bits do not
depend on which thread had which chunk.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Floats3D, Ints
from nbpr.equation.request import Request
from nbpr.graph.links import Links, balanced_rows, sinks
from nbpr.runtime.compiler.jit import atomics, inline
from nbpr.runtime.threads.control import LINE, Control, finish_sweep, thread_range
from nbpr.variants.parts.job import Job, Tally
from nbpr.variants.parts.rows import add_split

# Vertices plus edges: enough to hide the cost of claiming a chunk.
_CHUNK_SIZE = 4096
_FEWEST, _MOST = 32, 1024


class Chunks(NamedTuple):
    cuts: Ints
    dynamic: bool
    tickets: Ints
    sums: Floats3D
    """Each chunk's change and sink mass, kept apart for odd and even sweeps."""
    sink_mass: float
    """That of the start vector."""


def chunk_cuts(links: Links) -> Ints:
    return balanced_rows(links, min(max(links.size // _CHUNK_SIZE, _FEWEST), _MOST))


def make_chunks(request: Request) -> Chunks:
    links, tickets = request.problem.links, np.zeros(LINE, np.int64)
    cuts, sunk = links.derived(chunk_cuts), summation.total(request.start[links.derived(sinks)])
    return Chunks(cuts, request.options.dynamic, tickets, np.zeros((2, len(cuts) - 1, 2)), sunk)


@inline
def next_chunk(control: Control, chunks: Chunks, previous: int) -> int:
    """The thread's next chunk, or -1 at the end of the phase. Begin with ``previous`` at -1."""
    total = chunks.cuts.size - 1
    if chunks.dynamic:
        # Every thread draws one ticket too many, so each phase uses the same number of them.
        chunk: int = atomics.fetch_add(chunks.tickets, 0, 1) % (total + control.threads)
        return chunk if chunk < total else -1
    own = thread_range(total, control)
    chunk = max(own.start, previous + 1)
    return chunk if chunk < own.stop else -1


@inline
def record(chunks: Chunks, sweep: int, chunk: int, tally: Tally) -> None:
    """Leave a chunk's sums for after the barrier."""
    chunks.sums[sweep % 2, chunk, 0] = tally[0]
    chunks.sums[sweep % 2, chunk, 1] = tally[1][0] + tally[1][1]


@inline
def conclude(control: Control, job: Job, chunks: Chunks, sweep: int) -> tuple[bool, float]:
    """After a sweep's last barrier: whether it met the target, and the new sink mass."""
    change, sunk = 0.0, (0.0, 0.0)
    for chunk in range(chunks.cuts.size - 1):
        change += chunks.sums[sweep % 2, chunk, 0]
        sunk = add_split(sunk, chunks.sums[sweep % 2, chunk, 1])
    # Every thread logs the same, so the count is right whichever of them fails next.
    finish_sweep(control, sweep, change)
    return change < job.target, sunk[0] + sunk[1]
