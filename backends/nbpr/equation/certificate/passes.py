"""The certificate's passes over the vertices, for one query or a block of them.

Sums go by fixed batches of the vertices, so no bit depends on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D
from nbpr.base.summation import PIVOT
from nbpr.equation.problem import LEAST_SCORE, Problem
from nbpr.graph.links import ROW_COST, InEdges
from nbpr.runtime.compiler.jit import inline, kernel, subroutine, vectors
from nbpr.runtime.threads.control import Control, thread_range

# So many vertices go through several loops while they are in the first cache.
BATCH = 256
# Rows of a query's sums, which have a column for each batch: the proposal; the two parts of the
# sinks' score; the residual; how many vertices the step leaves with no score.
_MASS, _SUNK_COARSE, _SUNK_FINE, _NORM, _ZEROS, _SUMS = range(6)


class Query(NamedTuple):
    """A proposal, the distribution x that is made of it, and the step Gx."""

    given: Floats
    scores: Floats
    stepped: Floats
    teleport: Floats
    dangling: Floats
    sums: Floats2D


def make_query(problem: Problem, given: Floats, scores: Floats) -> Query:
    stepped, sums = np.empty(len(scores)), np.empty((_SUMS, -(-len(scores) // BATCH)))
    return Query(given, scores, stepped, problem.teleport, problem.dangling, sums)


@subroutine
def own_batches(edges: InEdges, control: Control) -> range:
    """A run of batches with this thread's part of the work."""
    n, first, end = edges.offsets.size - 1, 0, 0
    own = thread_range(edges.offsets[n] + ROW_COST * n, control)
    for row in range(0, n, BATCH):
        first += edges.offsets[row] + ROW_COST * row < own.start
        end += edges.offsets[row] + ROW_COST * row < own.stop
    return range(first, end)


@inline
def rows_of(batch: int, n: int) -> slice:
    return slice(batch * BATCH, min(batch * BATCH + BATCH, n))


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


@subroutine
def mass_of(query: Query) -> float:
    """Once every batch is summed."""
    return _total(query.sums[_MASS])


@subroutine
def sink_mass_of(query: Query) -> float:
    """Once every batch is spread."""
    return _total(query.sums[_SUNK_COARSE]) + _total(query.sums[_SUNK_FINE], True)


@inline
def sum_positive(query: Query, batch: int, spare: Floats2D) -> None:
    given, kept = query.given[rows_of(batch, query.given.size)], spare[0]
    for at in range(given.size):
        kept[at] = given[at] if given[at] > 0 else 0.0
    query.sums[_MASS, batch] = _total(kept[: given.size])


@inline
def spread(
    query: Query, batch: int, mass: float, scale: Floats, shares: Floats, spare: Floats2D
) -> None:
    """Fill in a batch of the scores. ``scale`` and ``shares`` cover that batch alone."""
    rows = rows_of(batch, query.scores.size)
    given, scores, coarse, fine = query.given[rows], query.scores[rows], spare[0], spare[1]
    for at in range(scores.size):
        coarse[at] = (given[at] if given[at] > 0 else 0.0) / mass
    # Apart from the loop above, which could not be vectorised if the scores replace the proposal.
    for at in range(scores.size):
        scores[at], shares[at] = coarse[at], coarse[at] * scale[at]
    for at in range(scores.size):
        sunk = scores[at] * (scale[at] == 0)
        coarse[at] = (sunk + PIVOT) - PIVOT
        fine[at] = sunk - coarse[at]
    query.sums[_SUNK_COARSE, batch] = _total(coarse[: scores.size])
    query.sums[_SUNK_FINE, batch] = _total(fine[: scores.size], True)


@inline
def finish(query: Query, batch: int, alpha: float, sink_mass: float, spare: Floats2D) -> None:
    """Turn a batch of ``stepped`` from inflows into the step, and add up its residual."""
    rows = rows_of(batch, query.scores.size)
    scores, stepped, residual = query.scores[rows], query.stepped[rows], spare[0]
    teleport, dangling = query.teleport[rows], query.dangling[rows]
    for at in range(scores.size):
        followed = stepped[at] + sink_mass * dangling[at]
        stepped[at] = alpha * followed + (1 - alpha) * teleport[at]
    zeros = 0
    for at in range(scores.size):
        residual[at] = stepped[at] - scores[at]
        zeros += stepped[at] < LEAST_SCORE
    query.sums[_NORM, batch], query.sums[_ZEROS, batch] = _total(residual[: scores.size]), zeros


@kernel
def summary_of(query: Query) -> tuple[float, bool]:
    """After the last pass: |Gx - x|, and whether Gx is positive throughout.

    The norm is NaN if no distribution could be made of the proposal.
    """
    usable = not query.given.size or 0 < mass_of(query) < np.inf
    return _total(query.sums[_NORM]) if usable else np.nan, not _total(query.sums[_ZEROS])
