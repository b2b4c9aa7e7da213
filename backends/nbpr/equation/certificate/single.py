"""The certificate's step on a large graph, with the split sums of ``nbpr.base.summation``.

A loop over each row would mispredict a branch at every row's end. So a run of edges is summed
cumulatively, each lane taking a stretch of it, and a row's inflow is the difference of two totals.
Both parts of every term add exactly, so a row's bits depend on nothing but its terms.
"""

import math
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Floats3D, Ids, Ids2D
from nbpr.base.summation import PIVOT, PREFIX_SUM_LENGTH, fine_pivot
from nbpr.equation.certificate import Certificate, passes
from nbpr.equation.certificate.passes import BATCH, Query
from nbpr.equation.problem import Problem
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import inline, kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier

_STRETCH = PREFIX_SUM_LENGTH // LANES
# Rows of a thread's buffer: the two parts within each lane, and before each lane; spare weights.
_COARSE, _FINE, _COARSE_BEFORE, _FINE_BEFORE, _WEIGHTS = range(5)


class Scratch(NamedTuple):
    shares: Floats
    sink_mass: float
    buffers: Floats3D
    sources: Ids2D
    fine_pivot: float


def make_scratch(
    shares: Floats, fine_pivot: float, threads: int, sink_mass: float = 0.0
) -> Scratch:
    buffers = np.zeros((threads, 5, PREFIX_SUM_LENGTH))
    sources = np.zeros((threads, PREFIX_SUM_LENGTH), np.uint32)
    return Scratch(shares, sink_mass, buffers, sources, fine_pivot)


@inline
def _accumulate(
    sources: Ids, weights: Floats, shares: Floats, fine_pivot: float, buffer: Floats2D
) -> None:
    """Fill the buffer with the two parts of the flow along the edges before each of a run."""
    coarse_grid, fine_grid = vectors.doubles(PIVOT), vectors.doubles(fine_pivot)
    coarse = fine = vectors.doubles(0)
    for step in range(_STRETCH):
        vectors.prefetch(sources, PREFIX_SUM_LENGTH + step * LANES)
        vectors.store(buffer[_COARSE], step * LANES, coarse)
        vectors.store(buffer[_FINE], step * LANES, fine)
        flow = vectors.gather_apart(shares, sources, step, _STRETCH)
        if weights.size:
            flow *= vectors.load_apart(weights, step, _STRETCH)
        rounded = (flow + coarse_grid) - coarse_grid
        coarse += rounded
        fine += ((flow - rounded) + fine_grid) - fine_grid
    for before, lanes in ((buffer[_COARSE_BEFORE], coarse), (buffer[_FINE_BEFORE], fine)):
        vectors.store(before, 1, lanes)
        for lane in range(LANES):
            before[lane + 1] += before[lane]


@inline
def sum_rows(edges: InEdges, inflows: Floats, rows: slice, scratch: Scratch, thread: int) -> None:
    vertex, end, coarse, fine = rows.start, rows.stop, 0.0, 0.0
    buffer, first = scratch.buffers[thread], edges.offsets[vertex]
    while vertex < end:
        run = slice(first, first + PREFIX_SUM_LENGTH)
        sources, weights = edges.sources[run], edges.weights[run]
        if sources.size < PREFIX_SUM_LENGTH:
            for edge in range(sources.size):
                scratch.sources[thread, edge] = sources[edge]
                buffer[_WEIGHTS, edge] = weights[edge] if weights.size else 1.0
            sources, weights = scratch.sources[thread], buffer[_WEIGHTS]
        _accumulate(sources, weights, scratch.shares, scratch.fine_pivot, buffer)
        for row in range(np.uint64(vertex), np.uint64(end)):
            taken = np.uint64(edges.offsets[row + np.uint64(1)] - first)
            if taken >= PREFIX_SUM_LENGTH:
                break
            lane = taken // np.uint64(_STRETCH)
            at = taken % np.uint64(_STRETCH) * np.uint64(LANES) + lane
            coarse_now = buffer[_COARSE_BEFORE, lane] + buffer[_COARSE, at]
            fine_now = buffer[_FINE_BEFORE, lane] + buffer[_FINE, at]
            inflows[row] = (coarse_now - coarse) + (fine_now - fine)
            coarse, fine, vertex = coarse_now, fine_now, vertex + 1
        # A row that goes on into the next run carries what it has gathered.
        coarse -= buffer[_COARSE_BEFORE, LANES]
        fine -= buffer[_FINE_BEFORE, LANES]
        first += PREFIX_SUM_LENGTH


@inline
def _step(control: Control, edges: InEdges, alpha: float, query: Query, scratch: Scratch) -> None:
    own, n = passes.own_batches(edges, control), query.scores.size
    spare, sink_mass = scratch.buffers[control.thread], scratch.sink_mass
    if query.given.size:
        for batch in own:
            passes.sum_positive(query, batch, spare)
        if not barrier(control):
            return
        mass = passes.mass_of(query)
        for batch in own:
            rows = passes.rows_of(batch, n)
            passes.spread(query, batch, mass, edges.scale[rows], scratch.shares[rows], spare)
        if not barrier(control):
            return
        sink_mass = passes.sink_mass_of(query)
    # So many batches at a time, that their inflows are still in the cache.
    for first in range(own.start, own.stop, LANES):
        end = min(first + LANES, own.stop)
        rows = slice(first * BATCH, min(end * BATCH, n))
        sum_rows(edges, query.stepped, rows, scratch, control.thread)
        for batch in range(first, end):
            passes.finish(query, batch, alpha, sink_mass, spare)


@kernel
def _summarised_step(
    control: Control, edges: InEdges, alpha: float, query: Query, scratch: Scratch
) -> tuple[float, bool]:
    _step(control, edges, alpha, query, scratch)
    return passes.summary_of(query) if barrier(control) else (np.nan, False)


def take_step(
    problem: Problem, query: Query, shares: Floats, threads: int, sink_mass: float = 0.0
) -> tuple[float, bool]:
    """Return the query's summary. With no proposal, its scores and the rest are taken as given."""
    scratch = make_scratch(shares, fine_pivot(problem.links.max_degree), threads, sink_mass)
    return team.run(_summarised_step, threads, problem.links.edges, problem.alpha, query, scratch)


def certify(problem: Problem, proposed: Floats, threads: int) -> Certificate:
    """The teleport stands in for a proposal of which no distribution can be made."""
    query = passes.make_query(problem, proposed, np.empty(len(proposed)))
    residual_norm, is_positive = take_step(problem, query, np.empty(len(proposed)), threads)
    if math.isnan(residual_norm):
        return certify(problem, problem.teleport, threads)
    return Certificate(query.scores, query.stepped, residual_norm, is_positive)
