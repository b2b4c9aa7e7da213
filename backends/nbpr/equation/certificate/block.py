"""The certificate's step for a block of queries, which share the reading of each edge.

The queries of a vertex lie side by side, in the lanes. The sums are those of ``single``, and so
are the bits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats3D, aligned
from nbpr.base.summation import PIVOT, fine_pivot
from nbpr.equation.certificate import Certificate, certify, passes
from nbpr.equation.certificate.passes import BATCH, Query
from nbpr.equation.problem import Problem
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import Lanes, inline, kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier

_AHEAD = np.uint64(16)
# The row of a thread's spare space, after the passes' two, with each query's mass, then its sinks'.
_MASSES = 2


class _Block(NamedTuple):
    queries: tuple[*(Query,) * LANES]  # type: ignore[valid-type]
    used: int
    """The queries from here on only fill the tuple."""
    shares: Floats
    """[vertex * LANES + query]"""
    tiles: Floats3D
    """[thread, query, vertex of a batch]"""
    spare: Floats3D
    fine_pivot: float


@inline
def _spread(edges: InEdges, block: _Block, batch: int, thread: int) -> None:
    tile, spare = block.tiles[thread], block.spare[thread]
    rows = passes.rows_of(batch, edges.scale.size)
    for lane in range(block.used):
        query, mass = block.queries[lane], spare[_MASSES, lane]
        passes.spread(query, batch, mass, edges.scale[rows], tile[lane], spare)
    for vertex in range(rows.start, rows.stop):
        vectors.store(block.shares, vertex * LANES, vectors.column(tile, vertex - rows.start))


@inline
def inflow(edges: InEdges, shares: Floats, fine_pivot: float, vertex: int) -> Lanes:
    """By split sums; or by a plain one, if there is no pivot."""
    coarse_grid, fine_grid = vectors.doubles(PIVOT), vectors.doubles(fine_pivot)
    coarse = fine = vectors.doubles(0)
    last = np.uint64(edges.sources.size - 1)
    for edge in range(np.uint64(edges.offsets[vertex]), np.uint64(edges.offsets[vertex + 1])):
        coming = LANES * np.int64(edges.sources[min(edge + _AHEAD, last)])
        vectors.prefetch_at(shares, coming)
        vectors.prefetch_at(shares, coming + LANES // 2)
        flow = vectors.load(shares, LANES * np.int64(edges.sources[edge]))
        if edges.weights.size:
            flow *= vectors.doubles(edges.weights[edge])
        if fine_pivot:
            rounded = (flow + coarse_grid) - coarse_grid
            coarse += rounded
            fine += ((flow - rounded) + fine_grid) - fine_grid
        else:
            coarse += flow
    return coarse + fine


@inline
def _finish(edges: InEdges, alpha: float, block: _Block, batch: int, thread: int) -> None:
    tile, spare = block.tiles[thread], block.spare[thread]
    rows = passes.rows_of(batch, edges.scale.size)
    for vertex in range(rows.start, rows.stop):
        vectors.store(spare[0], 0, inflow(edges, block.shares, block.fine_pivot, vertex))
        for lane in range(LANES):
            tile[lane, vertex - rows.start] = spare[0, lane]
    for lane in range(block.used):
        query = block.queries[lane]
        stepped, inflows = query.stepped[rows], tile[lane]
        for at in range(stepped.size):
            stepped[at] = inflows[at]
        passes.finish(query, batch, alpha, spare[_MASSES, lane], spare)


@kernel
def _step(control: Control, edges: InEdges, alpha: float, block: _Block) -> None:
    own, spare = passes.own_batches(edges, control), block.spare[control.thread]
    for lane in range(block.used):
        for batch in own:
            passes.sum_positive(block.queries[lane], batch, spare)
    if not barrier(control):
        return
    for lane in range(block.used):
        spare[_MASSES, lane] = passes.mass_of(block.queries[lane])
    for batch in own:
        _spread(edges, block, batch, control.thread)
    if not barrier(control):
        return
    for lane in range(block.used):
        spare[_MASSES, lane] = passes.sink_mass_of(block.queries[lane])
    for batch in own:
        _finish(edges, alpha, block, batch, control.thread)


def certify_block(
    problems: Sequence[Problem], proposed: Sequence[Floats], threads: int
) -> list[Certificate]:
    """For up to ``LANES`` problems with one graph and alpha. It overwrites ``proposed``."""
    links, alpha, _, _ = problems[0]
    queries = [*map(passes.make_query, problems, proposed, proposed)]
    lanes = tuple(queries[lane % len(queries)] for lane in range(LANES))
    # Rows of an odd number of cache lines do not compete for the same places in the cache.
    tiles, spare = np.zeros((threads, LANES, BATCH + 8)), np.empty((threads, _MASSES + 1, BATCH))
    shares = aligned((links.n * LANES,), np.float64)
    block = _Block(lanes, len(queries), shares, tiles, spare, fine_pivot(links.max_degree))
    team.run(_step, threads, links.edges, alpha, block)
    summaries = map(passes.summary_of, queries)
    return [
        certify(problem, problem.teleport, threads)
        if math.isnan(residual_norm)
        else Certificate(query.scores, query.stepped, residual_norm, is_positive)
        for problem, query, (residual_norm, is_positive) in zip(
            problems, queries, summaries, strict=True
        )
    ]
