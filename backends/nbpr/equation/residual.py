"""The certificate's step on a large graph, with the split sums of ``nbpr.base.summation``.

A loop over each row would mispredict a branch at every row's end. So a run of edges is summed
cumulatively, each lane taking a stretch of it, and a row's inflow is the difference of two totals.
Both parts of every term add exactly, so a row's bits depend on nothing but its terms. The other
sums go by fixed pieces of the vertices, so no bit depends on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Floats3D, Ids, Ids2D, Ints
from nbpr.base.summation import PIVOT, RUN, fine_pivot
from nbpr.equation.problem import Problem, Walk
from nbpr.graph.links import InEdges, Links, balanced_rows
from nbpr.runtime.compiler.jit import inline, kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, share_of

_STRETCH = RUN // LANES
_PIECE = 16 * RUN
# A pass over fewer takes less time than a thread does to start.
_VERTICES_PER_THREAD = 100_000
# Rows of a thread's buffer: the two parts within each lane, and before each lane; spare weights.
_COARSE, _FINE, _COARSE_BEFORE, _FINE_BEFORE, _WEIGHTS = range(5)


class Step(NamedTuple):
    """``scores`` has an entry for each row, and ``shares`` for each source."""

    scores: Floats
    shares: Floats
    sink_mass: float
    stepped: Floats
    residual: Floats


class _Scratch(NamedTuple):
    buffers: Floats3D
    sources: Ids2D
    norms: Floats
    fine_pivot: float


def _pieces(links: Links) -> Ints:
    return balanced_rows(links, links.size // _PIECE + 1)


@inline
def _total(values: Floats, signed: bool = False) -> float:
    """The sum of the magnitudes, unless ``signed``."""
    whole, lanes = values.size - values.size % LANES, vectors.doubles(0)
    # In short runs, or the rounding of many equal terms would add up.
    for first in range(0, whole, 8 * LANES):
        run = vectors.doubles(0)
        for at in range(first, min(first + 8 * LANES, whole), LANES):
            terms = vectors.load(values, at)
            run += terms if signed else vectors.magnitude(terms)
        lanes += run
    total: float = vectors.total(lanes)
    for at in range(whole, values.size):
        total += values[at] if signed else abs(values[at])
    return total


@kernel
def _spread(
    thread: int,
    control: Control,
    given: Floats,
    scale: Floats,
    step: Step,
    cuts: Ints,
    sums: Floats2D,
) -> None:
    first, end = share_of(cuts.size - 1, thread, control.threads)
    for piece in range(first, end):
        rows = slice(cuts[piece], cuts[piece + 1])
        proposed, scores = given[rows], step.scores[rows]
        for at in range(scores.size):
            scores[at] = proposed[at] if proposed[at] > 0 else 0.0
        sums[0, piece] = _total(scores)
    if not barrier(control):
        return
    mass = _total(sums[0])
    for piece in range(first, end):
        rows = slice(cuts[piece], cuts[piece + 1])
        scores, shares, scales = step.scores[rows], step.shares[rows], scale[rows]
        for at in range(scores.size):
            scores[at] /= mass
            shares[at] = (scores[at] + PIVOT) - PIVOT if scales[at] == 0 else 0.0
        sums[1, piece] = _total(shares)
        for at in range(scores.size):
            shares[at] = scores[at] - shares[at] if scales[at] == 0 else 0.0
        sums[2, piece] = _total(shares, True)
        for at in range(scores.size):
            shares[at] = scores[at] * scales[at]


@inline
def _accumulate(
    sources: Ids, weights: Floats, shares: Floats, fine_pivot: float, buffer: Floats2D
) -> None:
    """Fill the buffer with the two parts of the flow along the edges before each of a run."""
    coarse_grid, fine_grid = vectors.doubles(PIVOT), vectors.doubles(fine_pivot)
    coarse = fine = vectors.doubles(0)
    for step in range(_STRETCH):
        vectors.prefetch(sources, RUN + step * LANES)
        vectors.store(buffer[_COARSE], step * LANES, coarse)
        vectors.store(buffer[_FINE], step * LANES, fine)
        flow = vectors.gather(shares, sources, step, _STRETCH)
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
def _sum_rows(
    edges: InEdges, step: Step, vertex: int, end: int, scratch: _Scratch, thread: int
) -> None:
    buffer, first, coarse, fine = scratch.buffers[thread], edges.offsets[vertex], 0.0, 0.0
    while vertex < end:
        sources, weights = edges.sources[first : first + RUN], edges.weights[first : first + RUN]
        if sources.size < RUN:
            for edge in range(sources.size):
                scratch.sources[thread, edge] = sources[edge]
                buffer[_WEIGHTS, edge] = weights[edge] if weights.size else 1.0
            sources, weights = scratch.sources[thread], buffer[_WEIGHTS]
        _accumulate(sources, weights, step.shares, scratch.fine_pivot, buffer)
        for row in range(np.uint64(vertex), np.uint64(end)):
            taken = np.uint64(edges.offsets[row + np.uint64(1)] - first)
            if taken >= RUN:
                break
            lane = taken // np.uint64(_STRETCH)
            at = taken % np.uint64(_STRETCH) * np.uint64(LANES) + lane
            coarse_now = buffer[_COARSE_BEFORE, lane] + buffer[_COARSE, at]
            fine_now = buffer[_FINE_BEFORE, lane] + buffer[_FINE, at]
            step.stepped[row] = (coarse_now - coarse) + (fine_now - fine)
            coarse, fine, vertex = coarse_now, fine_now, vertex + 1
        # A row that goes on into the next run carries what it has gathered.
        coarse -= buffer[_COARSE_BEFORE, LANES]
        fine -= buffer[_FINE_BEFORE, LANES]
        first += RUN


@kernel
def _step(
    thread: int, control: Control, walk: Walk, step: Step, cuts: Ints, scratch: _Scratch
) -> None:
    first, end = share_of(cuts.size - 1, thread, control.threads)
    for piece in range(first, end):
        _sum_rows(walk.edges, step, cuts[piece], cuts[piece + 1], scratch, thread)
        rows = slice(cuts[piece], cuts[piece + 1])
        scores, stepped, residual = step.scores[rows], step.stepped[rows], step.residual[rows]
        teleport, dangling = walk.teleport[rows], walk.dangling[rows]
        for at in range(scores.size):
            followed = stepped[at] + step.sink_mass * dangling[at]
            stepped[at] = walk.alpha * followed + (1 - walk.alpha) * teleport[at]
            residual[at] = stepped[at] - scores[at]
        scratch.norms[piece] = _total(residual)


def spread(links: Links, proposed: Floats, threads: int) -> Step | None:
    """Make a distribution of the positive entries, ready for a step; or None if there is none."""
    scores, shares, stepped, residual = (np.empty(links.n) for _ in range(4))
    step, cuts = Step(scores, shares, 0.0, stepped, residual), links.derived(_pieces)
    sums = np.empty((3, len(cuts) - 1))
    threads = min(threads, links.n // _VERTICES_PER_THREAD + 1)
    team.run(_spread, threads, proposed, links.edges.scale, step, cuts, sums)
    mass, coarse, fine = sums.sum(axis=1).tolist()
    return step._replace(sink_mass=coarse + fine) if 0 < mass < np.inf else None


def take_step(problem: Problem, step: Step, threads: int) -> float:
    """Fill in Gx and the residual Gx - x, and return the residual's norm."""
    cuts = problem.links.derived(_pieces)
    scratch = _Scratch(
        np.zeros((threads, 5, RUN)),
        np.zeros((threads, RUN), np.uint32),
        np.empty(len(cuts) - 1),
        fine_pivot(problem.links.max_degree + RUN),
    )
    team.run(_step, threads, problem.walk, step, cuts, scratch)
    return float(scratch.norms.sum())
