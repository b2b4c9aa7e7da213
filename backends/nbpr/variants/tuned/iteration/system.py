"""The core's linear system A x = b, in float32 and in the matrix's order of rows.

An unknown is a *share*: a vertex's rank over its out-weight, which is what it sends along a unit of
weight. So an unweighted matrix needs no values, and row v reads

    (out_weight - alpha * self_weight) * x[v] - alpha * (sum of weight * x[u] over u -> v) = b[v]

With one query the SIMD lanes hold a slice of 16 rows. With a block they hold one row of 16 queries.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Singles
from nbpr.base.records import PerQuery, Record
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.setup.matrix import CoreMatrix

# So many slices are summed in float32, and then the sums move to float64.
PARTIAL_SUM = 8


class Queries(NamedTuple):
    """A row for each, in float64 and in the graph's order."""

    ranks: Floats2D
    """A right-hand side, until the solution is written over it."""
    starts: Floats2D
    """What the solutions will correct. Empty, if they are no corrections."""


class LinearSystem(NamedTuple):
    matrix: CoreMatrix
    alpha: float
    is_block: bool
    shares: Singles
    """The iterate x, and then its ghost copy, which the other threads read."""
    rhs: Singles
    rhs_scale: float
    """The system is magnified by this, so that float32 can square its entries."""
    rhs_lo: Singles
    """What the right-hand side lost to rounding. ``x0`` takes over its memory."""
    x0: Singles
    """The shares that x corrects, if it is a correction."""
    diagonal: Singles
    column_sums: Singles
    """1^T A: the rank that the core loses for each unit of a share."""


class Sums(Record):
    """Sums over some rows, lane by lane."""

    update_norm: PerQuery
    """The L1 norm of a sweep's change in rank. Before the first, that of b."""
    x_norm: PerQuery
    ax_sum: PerQuery
    ax0_sum: PerQuery
    rhs_sum: PerQuery


@inline
def of_rows(values: Singles | Floats, slice_id: int, is_block: bool) -> Lanes:
    """The value of each lane's row."""
    if is_block:
        return vectors.repeated(values[np.uint64(slice_id)])
    return vectors.load(values, slice_id * LANES)


@inline
def per_query(lanes: Lanes, is_block: bool) -> Lanes:
    """A single query is spread over all the lanes, and gets their total in each."""
    return lanes if is_block else vectors.repeated(vectors.total(lanes))


@inline
def add_to(total: PerQuery, lanes: Lanes) -> None:
    vectors.store(total, 0, vectors.load(total, 0) + vectors.widen(lanes))


@inline
def clear(sums: Sums) -> None:
    for total in (sums.update_norm, sums.x_norm, sums.ax_sum, sums.ax0_sum, sums.rhs_sum):
        vectors.store(total, 0, vectors.doubles(0))


@inline
def accumulate(total: Sums, part: Sums, is_block: bool) -> None:
    for into, lanes in (
        (total.update_norm, part.update_norm),
        (total.x_norm, part.x_norm),
        (total.ax_sum, part.ax_sum),
        (total.ax0_sum, part.ax0_sum),
        (total.rhs_sum, part.rhs_sum),
    ):
        vectors.store(into, 0, vectors.load(into, 0) + per_query(vectors.load(lanes, 0), is_block))


@inline
def measure_iterate(system: LinearSystem, first: int, end: int, sums: Sums) -> None:
    """Add the slices of one partial sum to ``x_norm`` and ``ax_sum``."""
    norm = lost = vectors.singles(0)
    for slice_id in range(first, end):
        share = vectors.load(system.shares, slice_id * LANES)
        norm += vectors.magnitude(share) * of_rows(system.diagonal, slice_id, system.is_block)
        lost += share * of_rows(system.column_sums, slice_id, system.is_block)
    add_to(sums.x_norm, norm)
    add_to(sums.ax_sum, lost)
