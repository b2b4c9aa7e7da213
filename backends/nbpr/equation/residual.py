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
# So many vertices go through several loops while they are in the first cache.
_BATCH = 512
# Rows of a thread's buffer: the two parts within each lane, and before each lane; spare weights.
_COARSE, _FINE, _COARSE_BEFORE, _FINE_BEFORE, _WEIGHTS = range(5)
# Rows of the sums for each piece: the proposal; the two parts of the sinks' score; the residual.
_MASS, _SUNK_COARSE, _SUNK_FINE, _NORM = range(4)


class Step(NamedTuple):
    """``scores`` has an entry for each row, and ``shares`` for each source."""

    scores: Floats
    shares: Floats
    sink_mass: float
    stepped: Floats


class _Scratch(NamedTuple):
    buffers: Floats3D
    sources: Ids2D
    sums: Floats2D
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


@inline
def _weigh(given: Floats, spare: Floats) -> float:
    """The sum of the positive entries."""
    mass = 0.0
    for first in range(0, given.size, _BATCH):
        batch = given[first : first + _BATCH]
        for at in range(batch.size):
            spare[at] = batch[at] if batch[at] > 0 else 0.0
        mass += _total(spare[: batch.size])
    return mass


@inline
def _spread(
    given: Floats, mass: float, scale: Floats, step: Step, rows: range, buffer: Floats2D
) -> tuple[float, float]:
    """Fill in the scores and shares of some rows, and return the two parts of the sinks' score."""
    coarse, fine, sunk = buffer[_COARSE], buffer[_FINE], (0.0, 0.0)
    for first in range(rows.start, rows.stop, _BATCH):
        batch = slice(first, min(first + _BATCH, rows.stop))
        proposed, scales = given[batch], scale[batch]
        scores, shares = step.scores[batch], step.shares[batch]
        for at in range(scores.size):
            scores[at] = (proposed[at] if proposed[at] > 0 else 0.0) / mass
            shares[at] = scores[at] * scales[at]
        for at in range(scores.size):
            stuck = scores[at] * (scales[at] == 0)
            coarse[at] = (stuck + PIVOT) - PIVOT
            fine[at] = stuck - coarse[at]
        sunk = sunk[0] + _total(coarse[: scores.size]), sunk[1] + _total(fine[: scores.size], True)
    return sunk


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


@inline
def _finish(walk: Walk, step: Step, sink_mass: float, rows: range, residual: Floats) -> float:
    """Turn the inflows of some rows into their step, and return the norm of their residual."""
    norm = 0.0
    for first in range(rows.start, rows.stop, _BATCH):
        batch = slice(first, min(first + _BATCH, rows.stop))
        scores, stepped = step.scores[batch], step.stepped[batch]
        teleport, dangling = walk.teleport[batch], walk.dangling[batch]
        for at in range(scores.size):
            followed = stepped[at] + sink_mass * dangling[at]
            stepped[at] = walk.alpha * followed + (1 - walk.alpha) * teleport[at]
        for at in range(scores.size):
            residual[at] = stepped[at] - scores[at]
        norm += _total(residual[: scores.size])
    return norm


@kernel
def _step(
    thread: int,
    control: Control,
    walk: Walk,
    given: Floats,
    step: Step,
    cuts: Ints,
    scratch: _Scratch,
) -> None:
    """If ``given`` is empty, the step already has its scores, shares and sinks' mass."""
    first, end = share_of(cuts.size - 1, thread, control.threads)
    sums, buffer, sink_mass = scratch.sums, scratch.buffers[thread], step.sink_mass
    if given.size:
        for piece in range(first, end):
            sums[_MASS, piece] = _weigh(given[cuts[piece] : cuts[piece + 1]], buffer[_COARSE])
        if not barrier(control):
            return
        mass = _total(sums[_MASS])
        for piece in range(first, end):
            rows = range(cuts[piece], cuts[piece + 1])
            sunk = _spread(given, mass, walk.edges.scale, step, rows, buffer)
            sums[_SUNK_COARSE, piece], sums[_SUNK_FINE, piece] = sunk
        if not barrier(control):
            return
        sink_mass = _total(sums[_SUNK_COARSE]) + _total(sums[_SUNK_FINE], True)
    for piece in range(first, end):
        _sum_rows(walk.edges, step, cuts[piece], cuts[piece + 1], scratch, thread)
        rows = range(cuts[piece], cuts[piece + 1])
        sums[_NORM, piece] = _finish(walk, step, sink_mass, rows, buffer[_COARSE])


def _run(problem: Problem, given: Floats, step: Step, threads: int) -> list[float]:
    cuts = problem.links.derived(_pieces)
    scratch = _Scratch(
        np.zeros((threads, 5, RUN)),
        np.zeros((threads, RUN), np.uint32),
        np.zeros((4, len(cuts) - 1)),
        fine_pivot(problem.links.max_degree + RUN),
    )
    team.run(_step, threads, problem.walk, given, step, cuts, scratch)
    totals: list[float] = scratch.sums.sum(axis=1).tolist()
    return totals


def step_from(
    problem: Problem, proposed: Floats, threads: int
) -> tuple[Floats, Floats, float] | None:
    """Make x a distribution of the positive entries, if any. Return x, Gx and |Gx - x|."""
    scores, shares, stepped = (np.empty(problem.links.n) for _ in range(3))
    totals = _run(problem, proposed, Step(scores, shares, 0.0, stepped), threads)
    return (scores, stepped, totals[_NORM]) if 0 < totals[_MASS] < np.inf else None


def take_step(problem: Problem, step: Step, threads: int) -> float:
    """Fill in Gx from the shares of x, and return |Gx - x|."""
    return _run(problem, np.empty(0), step, threads)[_NORM]
