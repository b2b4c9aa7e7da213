"""Move the core between the graph's order in float64 and the layout's order in float32.

``ranks`` has a row for each query, which holds its source until the core is unloaded.
"""

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.iteration.gauss_seidel import (
    AX0_SUM,
    RHS_SUM,
    SLICES_PER_PARTIAL_SUM,
    UPDATE_NORM,
    LinearSystem,
    accumulate_norms,
    add_to,
    clear,
    of_rows,
)
from nbpr.variants.tuned.iteration.spmv import spmv_float64
from nbpr.variants.tuned.setup.matrix import CoreMatrix


@inline
def _fetch(ranks: Floats2D, matrix: CoreMatrix, slice_id: int, block: bool) -> Lanes:
    if block:
        return vectors.column(ranks, matrix.order[slice_id])
    found = vectors.gather(ranks[0], matrix.order, slice_id * LANES)
    filled = matrix.rows - slice_id * LANES
    if filled < LANES:
        return vectors.add_where(vectors.doubles(0), found, (1 << filled) - 1)
    return found


@inline
def _begin(slice_ids: range, system: LinearSystem, based: bool, sums: Floats) -> None:
    """Take the first step from zero, and make the sums that steering starts from."""
    clear(sums)
    for first in range(slice_ids.start, slice_ids.stop, SLICES_PER_PARTIAL_SUM):
        end = min(first + SLICES_PER_PARTIAL_SUM, slice_ids.stop)
        supply = norm = leaked = vectors.singles(0)
        for slice_id in range(first, end):
            at = slice_id * LANES
            rhs = vectors.load(system.rhs, at)
            vectors.store(system.shares, at, rhs / of_rows(system.diagonal, slice_id, system.block))
            supply += rhs
            norm += vectors.magnitude(rhs)
            if based:
                leaked += vectors.load(system.x0, at) * of_rows(
                    system.column_sums, slice_id, system.block
                )
        add_to(sums, RHS_SUM, supply)
        add_to(sums, UPDATE_NORM, norm)
        add_to(sums, AX0_SUM, leaked)
        accumulate_norms(system, first, end, sums)


@inline
def permute_in(
    slice_ids: range,
    matrix: CoreMatrix,
    system: LinearSystem,
    ranks: Floats2D,
    starts: Floats2D,
    rhs_scale: float,
    sums: Floats,
) -> None:
    """Set up some slices, magnified so that float32 can square them. ``starts`` may be empty."""
    first, end, block = slice_ids.start, slice_ids.stop, system.block
    height, alpha = 1 if block else LANES, system.alpha
    out_weight, self_weight, exit_weight = (
        matrix.out_weight[first * height : end * height],
        matrix.self_weight[first * height : end * height],
        matrix.exit_weight[first * height : end * height],
    )
    diagonal, column_sums = system.diagonal[first * height :], system.column_sums[first * height :]
    for row in range(out_weight.size):
        diagonal[row] = out_weight[row] - alpha * self_weight[row]
        column_sums[row] = (1 - alpha) * out_weight[row] + alpha * exit_weight[row]
    for slice_id in range(first, end):
        rhs = _fetch(ranks, matrix, slice_id, block) * vectors.doubles(rhs_scale)
        rounded = vectors.narrow(rhs)
        vectors.store(system.rhs, slice_id * LANES, rounded)
        if starts.size:
            start = _fetch(starts, matrix, slice_id, block) * vectors.doubles(rhs_scale)
            x0 = vectors.narrow(start / of_rows(matrix.out_weight, slice_id, block))
        else:
            x0 = vectors.narrow(rhs - vectors.widen(rounded))
        vectors.store(system.x0, slice_id * LANES, x0)
    if first == 0 < end:
        for size in (system.rhs.size, system.shares.size):
            vectors.store(system.shares, size - LANES, vectors.singles(0))
    _begin(slice_ids, system, starts.size > 0, sums)


@inline
def refine(part: int, matrix: CoreMatrix, system: LinearSystem, sums: Floats) -> None:
    """Make the shares the base, and their residual in float64 the source of a correction."""
    first, end, block = matrix.cuts[part], matrix.cuts[part + 1], system.block
    alpha = vectors.doubles(system.alpha)
    for slice_id in range(first, end):
        share = vectors.load(system.shares, slice_id * LANES)
        rhs = vectors.widen(vectors.load(system.rhs, slice_id * LANES))
        rhs += vectors.widen(vectors.load(system.x0, slice_id * LANES))
        vectors.store(system.x0, slice_id * LANES, share)
        inflow = spmv_float64(matrix.slices, system.shares, slice_id, block, sums[UPDATE_NORM])
        out_weight = of_rows(matrix.out_weight, slice_id, block)
        diagonal = out_weight - alpha * of_rows(matrix.self_weight, slice_id, block)
        residual = rhs + alpha * inflow - diagonal * vectors.widen(share)
        vectors.store(system.rhs, slice_id * LANES, vectors.narrow(residual))
    _begin(range(first, end), system, True, sums)


@inline
def permute_out(
    slice_ids: range,
    matrix: CoreMatrix,
    system: LinearSystem,
    ranks: Floats2D,
    rhs_scale: float,
    refined: bool,
    scratch: Floats,
) -> None:
    """Write some slices' ranks over their sources."""
    for slice_id in slice_ids:
        shares = vectors.widen(vectors.load(system.shares, slice_id * LANES))
        if refined:
            shares += vectors.widen(vectors.load(system.x0, slice_id * LANES))
        out_weight = of_rows(matrix.out_weight, slice_id, system.block)
        vectors.store(scratch, 0, shares * out_weight * vectors.doubles(1 / rhs_scale))
        if system.block:
            for query in range(LANES):
                ranks[query, matrix.order[slice_id]] = scratch[query]
        else:
            for lane in range(min(matrix.rows - slice_id * LANES, LANES)):
                ranks[0, matrix.order[np.uint64(slice_id * LANES + lane)]] = scratch[lane]
