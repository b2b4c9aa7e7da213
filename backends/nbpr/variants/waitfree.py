"""The power method, in which no thread ever waits for another.

Sweep k reads the cells tagged k - 1 and writes those of the other array. A thread does its own
chunks, then every chunk that is still unfinished, then moves the clock on. Cells tagged k - 1
are overwritten only after all of sweep k is written, so a thread that has read a newer input
finds its own tag stale, and writes nothing.

The first n cells hold shares, or a sink's rank. Two more for each chunk hold its change and its
sink mass, and the second marks the chunk as finished.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base import summation
from nbpr.base.arrays import Ints, Ints2D
from nbpr.equation.choices import PUBLISH, FaultTable
from nbpr.equation.problem import Walk
from nbpr.equation.request import Proposal, Request
from nbpr.graph.links import InEdges, along, sinks
from nbpr.runtime.compiler.jit import atomics, inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, finish_sweep, stop, stopped, thread_range
from nbpr.variants.parts import cells
from nbpr.variants.parts.cells import ADVANCE, READ_INPUTS, SUMMARISE, Probe, reach
from nbpr.variants.parts.chunks import chunk_cuts
from nbpr.variants.parts.job import NOTHING, count
from nbpr.variants.parts.rows import add_split, new_rank, row_sum_of


class _Shared(NamedTuple):
    clock: Ints
    """The sweep in progress, or minus the last one."""
    arrays: Ints2D
    """The cells of the even sweeps and of the odd ones."""
    cuts: Ints
    faults: FaultTable
    done: int
    budget: int
    target: float


@inline
def _flow(edges: InEdges, old: Ints, edge: int) -> float:
    return along(edges, edge, cells.read(old, edges.sources[edge]))


_inflow = row_sum_of(_flow)


@inline
def _total(array: Ints, first: int) -> float:
    """Add up one of the two sums over all chunks."""
    total = 0.0, 0.0
    for cell in range(first, array.size // 2, 2):
        total = add_split(total, cells.read(array, cell))
    return total[0] + total[1]


@inline
def _do_chunk(
    walk: Walk, shared: _Shared, sweep: int, chunk: int, sink_mass: float, probe: Probe
) -> bool:
    """Compute and publish a chunk. False if the thread has crashed."""
    old, new = shared.arrays[(sweep - 1) % 2], shared.arrays[sweep % 2]
    first, end = shared.cuts[chunk], shared.cuts[chunk + 1]
    unwatched = Probe(probe.control, probe.faults[:0], probe.sweep)
    tally = NOTHING
    for vertex in range(first, end):
        scale = walk.edges.scale[vertex]
        rank = new_rank(walk, vertex, _inflow(walk.edges, old, vertex), sink_mass)
        watch = probe if vertex == (first + end) // 2 else unwatched
        if not reach(watch, PUBLISH):
            return False
        cells.write(new, vertex, sweep, rank * (scale or 1.0), watch)
        tally = count(tally, abs(rank - cells.read(old, vertex) / (scale or 1.0)), rank, scale)
    reach(probe, SUMMARISE)
    summary = walk.teleport.size + 2 * chunk
    cells.write(new, summary, sweep, tally[0], probe)
    cells.write(new, summary + 1, sweep, tally[1][0] + tally[1][1], probe)
    return True


@kernel
def _iterate(control: Control, walk: Walk, shared: _Shared) -> None:
    n, chunks = walk.teleport.size, shared.cuts.size - 1
    own = thread_range(chunks, control)
    first, end = own.start, own.stop
    while True:
        sweep = atomics.load(shared.clock, 0)
        if sweep < 0:
            break
        probe = Probe(control, shared.faults, shared.done + sweep)
        if not reach(probe, READ_INPUTS):
            return
        new, sink_mass = shared.arrays[sweep % 2], _total(shared.arrays[(sweep - 1) % 2], n + 1)
        for turn in range(chunks):
            # Help from the far end of the others' shares, so as to meet their owners only once.
            chunk = first + turn if first + turn < end else (end - 1 - turn) % chunks
            if cells.is_written(new, n + 2 * chunk + 1, sweep):
                continue
            if stopped(control) or not _do_chunk(walk, shared, sweep, chunk, sink_mass, probe):
                return
        change = _total(new, n)
        if atomics.load(shared.clock, 0) == sweep:
            finish_sweep(control, sweep, change)
        reach(probe, ADVANCE)
        last = change < shared.target or sweep == shared.budget
        atomics.compare_and_swap(shared.clock, 0, sweep, -sweep if last else sweep + 1)
    stop(control)


def propose(request: Request) -> Proposal:
    links, options = request.problem.links, request.options
    n, cuts = links.n, links.derived(chunk_cuts)
    scale = np.where(links.edges.scale > 0, links.edges.scale, 1.0)
    values = np.concatenate([request.start * scale, np.zeros(2 * (len(cuts) - 1))])
    values[-1] = summation.total(request.start[links.derived(sinks)])
    arrays, clock = np.tile(cells.pack(values), (2, 1)), np.ones(1, np.int64)
    limits = request.done, request.budget, request.target
    arguments = request.problem.walk, _Shared(clock, arrays, cuts, options.faults, *limits)

    team.supervise(_iterate, options.threads, arguments, request.report, wait_for_all=False)
    # The clock is left running only if every thread has crashed.
    failed = bool(clock[0] > 0)
    sweeps = int(clock[0] - 1 if failed else -clock[0])
    values = cells.unpack(arrays[sweeps % 2])
    converged = not failed and bool(values[n::2].sum() < request.target)
    return Proposal(values[:n] / scale, sweeps, converged, failed=failed)
