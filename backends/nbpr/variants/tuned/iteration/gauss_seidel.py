"""One in-place sweep in float32, over one thread's slices of the core.

Row v is solved for its own share s, which puts self-loops on the diagonal:

    s = (alpha * inflow + source) / (degree - alpha * loop)

With one query the lanes hold 16 rows; with a block, one row of 16 queries.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.iteration.anderson import add_to_sketch
from nbpr.variants.tuned.iteration.spmv import spmv_block, spmv_slice
from nbpr.variants.tuned.setup.matrix import CoreMatrix

# Rows of a thread's sums, which are kept lane by lane: a sweep's L1 change; the shares' L1 size and
# their leak; the source; the base's leak.
UPDATE_NORM, SIZE, AX_SUM, RHS_SUM, AX0_SUM, SUMS = range(6)
# So many slices are swept together, and then their sums move to float64.
SLICES_PER_PARTIAL_SUM = 8


class LinearSystem(NamedTuple):
    """The equations in the layout's order, with the queries of a row side by side."""

    alpha: float
    block: bool
    shares: Singles
    """The working shares, then the published copy."""
    rhs: Singles
    x0: Singles
    """What the shares correct. Until they are a correction, what the source lost to rounding."""
    diagonal: Singles
    column_sums: Singles
    """The rank that the core loses for each unit of a row's share."""


@inline
def of_rows(values: Singles | Floats, slice_id: int, block: bool) -> Lanes:
    if block:
        return vectors.repeated(values[np.uint64(slice_id)])
    return vectors.load(values, slice_id * LANES)


@inline
def add_to(sums: Floats, row: int, lanes: Lanes) -> None:
    vectors.store(sums[row], 0, vectors.load(sums[row], 0) + vectors.widen(lanes))


@inline
def accumulate_norms(system: LinearSystem, first: int, end: int, sums: Floats) -> None:
    """Add the size and the leak of at most ``SLICES_PER_PARTIAL_SUM`` slices."""
    size = leaked = vectors.singles(0)
    for slice_id in range(first, end):
        share = vectors.load(system.shares, slice_id * LANES)
        size += vectors.magnitude(share) * of_rows(system.diagonal, slice_id, system.block)
        leaked += share * of_rows(system.column_sums, slice_id, system.block)
    add_to(sums, SIZE, size)
    add_to(sums, AX_SUM, leaked)


@inline
def clear(sums: Floats) -> None:
    for row in range(SUMS):
        vectors.store(sums[row], 0, vectors.doubles(0))


@inline
def _sweep_run(
    matrix: CoreMatrix,
    system: LinearSystem,
    sketch: Singles,
    slice_ids: range,
    block: bool,
    scratch: Singles,
) -> Lanes:
    alpha, change = vectors.singles(system.alpha), vectors.singles(0)
    for slice_id in slice_ids:
        for values in (system.shares, system.rhs):
            vectors.prefetch(values, slice_id * LANES)
        vectors.prefetch(system.diagonal, slice_id if block else slice_id * LANES)
        if block:
            inflow = spmv_block(matrix.slices, system.shares, slice_id)
        else:
            inflow = spmv_slice(matrix.slices, system.shares, slice_id, scratch)
        at, diagonal = slice_id * LANES, of_rows(system.diagonal, slice_id, block)
        share = (alpha * inflow + vectors.load(system.rhs, at)) / diagonal
        step = share - vectors.load(system.shares, at)
        vectors.store(system.shares, at, share)
        change += vectors.magnitude(step) * diagonal
        if sketch.size:
            vectors.prefetch(system.column_sums, slice_id if block else at)
            # In this norm the walk on an undirected graph is symmetric.
            add_to_sketch(sketch, slice_id, step * vectors.root(diagonal))
    return change


@inline
def gauss_seidel_sweep(
    part: int,
    matrix: CoreMatrix,
    system: LinearSystem,
    sketch: Singles,
    scratch: Singles,
    sums: Floats,
) -> None:
    """Sweep once. Unless ``sketch`` is empty, make a record."""
    clear(sums)
    for at in range(sketch.size):
        sketch[at] = 0
    for first in range(matrix.cuts[part], matrix.cuts[part + 1], SLICES_PER_PARTIAL_SUM):
        end = min(first + SLICES_PER_PARTIAL_SUM, matrix.cuts[part + 1])
        # Each call is compiled for its own constant.
        if system.block:
            change = _sweep_run(matrix, system, sketch, range(first, end), True, scratch)
        else:
            change = _sweep_run(matrix, system, sketch, range(first, end), False, scratch)
        add_to(sums, UPDATE_NORM, change)
        if sketch.size:
            accumulate_norms(system, first, end, sums)
