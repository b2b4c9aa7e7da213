"""The certificate's passes over the vertices, for one query or a block of them.

Sums go by fixed pieces of the vertices, so no bit depends on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Ints
from nbpr.base.summation import PIVOT, PREFIX_SUM_LENGTH
from nbpr.equation.problem import Problem
from nbpr.graph.links import Links, balanced_rows
from nbpr.runtime.compiler.jit import inline, subroutine, vectors

_PIECE = 16 * PREFIX_SUM_LENGTH
# So many vertices go through several loops while they are in the first cache.
BATCH = 256
# Rows of a query's sums, which have a column for each piece: the proposal; the two parts of the
# sinks' score; the residual.
_MASS, _SUNK_COARSE, _SUNK_FINE, _NORM, _SUMS = range(5)


class Query(NamedTuple):
    """A proposal, the distribution x that is made of it, and the step Gx."""

    given: Floats
    scores: Floats
    stepped: Floats
    teleport: Floats
    dangling: Floats
    sums: Floats2D


def make_query(problem: Problem, given: Floats, scores: Floats) -> Query:
    sums = np.zeros((_SUMS, len(problem.links.derived(pieces)) - 1))
    return Query(given, scores, np.empty_like(scores), problem.teleport, problem.dangling, sums)


def residual_norm_of(query: Query) -> float:
    """|Gx - x| after the last pass. It is NaN if no distribution could be made of the proposal."""
    mass, _, _, norm = query.sums.sum(axis=1).tolist()
    return float(norm) if not query.given.size or 0 < mass < np.inf else np.nan


def pieces(links: Links) -> Ints:
    """Piece p is the rows ``cuts[p]:cuts[p + 1]``."""
    return balanced_rows(links, links.size // _PIECE + 1)


@inline
def batch(cuts: Ints, piece: int, first: int) -> slice:
    return slice(first, min(first + BATCH, cuts[piece + 1]))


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
    """Once every piece is summed."""
    return _total(query.sums[_MASS])


@subroutine
def sink_mass_of(query: Query) -> float:
    """Once every piece is spread."""
    return _total(query.sums[_SUNK_COARSE]) + _total(query.sums[_SUNK_FINE], True)


@inline
def sum_positive(query: Query, piece: int, rows: slice, spare: Floats2D) -> None:
    """Add up the positive entries of a batch."""
    given, kept = query.given[rows], spare[0]
    for at in range(given.size):
        kept[at] = given[at] if given[at] > 0 else 0.0
    query.sums[_MASS, piece] += _total(kept[: given.size])


@inline
def spread(
    query: Query,
    piece: int,
    rows: slice,
    mass: float,
    scale: Floats,
    shares: Floats,
    spare: Floats2D,
) -> None:
    """Fill in a batch of the scores. ``scale`` and ``shares`` cover that batch alone."""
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
    query.sums[_SUNK_COARSE, piece] += _total(coarse[: scores.size])
    query.sums[_SUNK_FINE, piece] += _total(fine[: scores.size], True)


@inline
def finish(
    query: Query, piece: int, rows: slice, alpha: float, sink_mass: float, spare: Floats2D
) -> None:
    """Turn a batch of ``stepped`` from inflows into the step, and add up its residual."""
    scores, stepped, residual = query.scores[rows], query.stepped[rows], spare[0]
    teleport, dangling = query.teleport[rows], query.dangling[rows]
    for at in range(scores.size):
        followed = stepped[at] + sink_mass * dangling[at]
        stepped[at] = alpha * followed + (1 - alpha) * teleport[at]
    for at in range(scores.size):
        residual[at] = stepped[at] - scores[at]
    query.sums[_NORM, piece] += _total(residual[: scores.size])
