"""Between float64 and float32: into the system, a step of iterative refinement, and out again."""

import numpy as np

from nbpr.base.arrays import LANES, Floats2D
from nbpr.runtime.compiler.jit import Lanes, inline, subroutine, vectors
from nbpr.variants.tuned.iteration.spmv import spmv
from nbpr.variants.tuned.iteration.system import (
    PARTIAL_SUM,
    LinearSystem,
    Sums,
    add_to,
    clear,
    measure_iterate,
    of_rows,
)


@inline
def _permuted(ranks: Floats2D, system: LinearSystem, slice_id: int) -> Lanes:
    matrix, scale = system.matrix, vectors.doubles(system.rhs_scale)
    if system.is_block:
        return vectors.column(ranks, matrix.order[slice_id]) * scale
    found = vectors.gather(ranks[0], matrix.order, slice_id * LANES) * scale
    filled = matrix.rows - slice_id * LANES
    if filled < LANES:
        return vectors.add_where(vectors.doubles(0), found, (1 << filled) - 1)
    return found


@inline
def permute_in(slice_ids: range, system: LinearSystem, ranks: Floats2D) -> None:
    matrix, alpha, height = system.matrix, system.alpha, 1 if system.is_block else LANES
    for row in range(np.uint64(slice_ids.start * height), np.uint64(slice_ids.stop * height)):
        out_weight = matrix.out_weight[row]
        system.diagonal[row] = out_weight - alpha * matrix.self_weight[row]
        system.column_sums[row] = (1 - alpha) * out_weight + alpha * matrix.exit_weight[row]
    for slice_id in slice_ids:
        rhs = _permuted(ranks, system, slice_id)
        rounded = vectors.narrow(rhs)
        vectors.store(system.rhs, slice_id * LANES, rounded)
        vectors.store(system.rhs_lo, slice_id * LANES, vectors.narrow(rhs - vectors.widen(rounded)))
    if slice_ids.start == 0 < slice_ids.stop:
        # The share to which padding points, and its ghost.
        vectors.store(system.shares, system.rhs.size - LANES, vectors.singles(0))
        vectors.store(system.shares, system.shares.size - LANES, vectors.singles(0))


@inline
def load_x0(slice_ids: range, system: LinearSystem, starts: Floats2D) -> None:
    """For a right-hand side that is already the residual of ``starts``."""
    for slice_id in slice_ids:
        out_weight = of_rows(system.matrix.out_weight, slice_id, system.is_block)
        x0 = _permuted(starts, system, slice_id) / out_weight
        vectors.store(system.x0, slice_id * LANES, vectors.narrow(x0))


@subroutine
def first_iterate(slice_ids: range, system: LinearSystem, has_x0: bool, sums: Sums) -> None:
    """Take a Jacobi step from zero, which reads no edge."""
    clear(sums)
    for first in range(slice_ids.start, slice_ids.stop, PARTIAL_SUM):
        end = min(first + PARTIAL_SUM, slice_ids.stop)
        rhs_sum = rhs_norm = ax0_sum = vectors.singles(0)
        for slice_id in range(first, end):
            at = slice_id * LANES
            rhs = vectors.load(system.rhs, at)
            diagonal = of_rows(system.diagonal, slice_id, system.is_block)
            vectors.store(system.shares, at, rhs / diagonal)
            rhs_sum += rhs
            rhs_norm += vectors.magnitude(rhs)
            if has_x0:
                column_sums = of_rows(system.column_sums, slice_id, system.is_block)
                ax0_sum += vectors.load(system.x0, at) * column_sums
        add_to(sums.rhs_sum, rhs_sum)
        add_to(sums.update_norm, rhs_norm)
        add_to(sums.ax0_sum, ax0_sum)
        measure_iterate(system, first, end, sums)


@inline
def refine(slice_ids: range, system: LinearSystem) -> None:
    """Save the iterate as x0, and replace the right-hand side by its residual in float64."""
    matrix, alpha, is_block = system.matrix, vectors.doubles(system.alpha), system.is_block
    for slice_id in slice_ids:
        at = slice_id * LANES
        share = vectors.load(system.shares, at)
        rhs = vectors.widen(vectors.load(system.rhs, at))
        rhs += vectors.widen(vectors.load(system.rhs_lo, at))
        inflow = spmv(matrix.slices, system.shares, slice_id, is_block, vectors.doubles(0))
        out_weight = of_rows(matrix.out_weight, slice_id, is_block)
        diagonal = out_weight - alpha * of_rows(matrix.self_weight, slice_id, is_block)
        residual = rhs + alpha * inflow - diagonal * vectors.widen(share)
        vectors.store(system.x0, at, share)
        vectors.store(system.rhs, at, vectors.narrow(residual))


@inline
def permute_out(slice_ids: range, system: LinearSystem, refined: bool, ranks: Floats2D) -> None:
    """Write the ranks of some slices over their right-hand sides."""
    matrix = system.matrix
    for slice_id in slice_ids:
        shares = vectors.widen(vectors.load(system.shares, slice_id * LANES))
        if refined:
            shares += vectors.widen(vectors.load(system.x0, slice_id * LANES))
        out_weight = of_rows(matrix.out_weight, slice_id, system.is_block)
        found = shares * out_weight * vectors.doubles(1 / system.rhs_scale)
        if system.is_block:
            for query in range(LANES):
                ranks[query, matrix.order[slice_id]] = vectors.lane(found, query)
        else:
            # A loop of fixed length is unrolled, so that the lanes can stay in registers.
            for lane in range(LANES):
                row = slice_id * LANES + lane
                if row < matrix.rows:
                    ranks[0, matrix.order[np.uint64(row)]] = vectors.lane(found, lane)
