"""The step G(y) = (1 - alpha) x + alpha M y, with the split sums of PageRank's own certificate.

M has norm at most 1, so the bound is the same too: |Gy - y*| <= alpha |Gy - y| / (1 - alpha).
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats3D
from nbpr.base.summation import fine_pivot
from nbpr.equation.certificate import ROUNDING, block, single
from nbpr.equation.certificate.passes import BATCH, own_batches
from nbpr.propagation.lanes import empty_lanes, no_norms, store_norms, with_terms
from nbpr.propagation.operators import Matrix, Operator
from nbpr.runtime.compiler.jit import Lanes, inline, kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, thread_range
from nbpr.variants.tuned.iteration.system import of_rows

# The step is certified from a column whose norm is at most this times the signal's.
MOST_GROWTH = 2
# No term passes through more than 18 roundings. The manual's page on propagation counts them.
ROUNDINGS = 32 * ROUNDING * MOST_GROWTH


class _Vectors(NamedTuple):
    signal: Floats
    values: Floats
    stepped: Floats
    is_block: bool


@inline
def _updated(matrix: Matrix, alpha: float, of: _Vectors, slice_id: int, inflow: Lanes) -> Lanes:
    followed = vectors.doubles(alpha) * (of_rows(matrix.left, slice_id, of.is_block) * inflow)
    return followed + vectors.doubles(1 - alpha) * vectors.load(of.signal, slice_id * LANES)


@inline
def _own_rows(matrix: Matrix, control: Control) -> slice:
    own, n = own_batches(matrix.edges, control), matrix.edges.scale.size
    return slice(min(own.start * BATCH, n), min(own.stop * BATCH, n))


@kernel
def _step(
    control: Control,
    matrix: Matrix,
    alpha: float,
    of: _Vectors,
    scratch: single.Scratch,
    parts: Floats3D,
) -> None:
    """Leave each thread's norms of the values, and after all those, of the residual."""
    norms, rows = no_norms(), _own_rows(matrix, control)
    for slice_id in thread_range(of.values.size // LANES, control):
        values = vectors.load(of.values, slice_id * LANES)
        shares = values * of_rows(matrix.right, slice_id, of.is_block)
        vectors.store(scratch.shares, slice_id * LANES, shares)
        norms = with_terms(norms, values)
    store_norms(norms, parts[control.thread])
    if not barrier(control) or rows.start == rows.stop:
        return
    norms, height = no_norms(), 1 if of.is_block else LANES
    if not of.is_block:
        single.sum_rows(matrix.edges, of.stepped, rows, scratch, control.thread)
    for slice_id in range(rows.start // height, -(-rows.stop // height)):
        if of.is_block:
            inflow = block.inflow(matrix.edges, scratch.shares, scratch.fine_pivot, slice_id)
        else:
            inflow = vectors.load(of.stepped, slice_id * LANES)
        stepped = _updated(matrix, alpha, of, slice_id, inflow)
        vectors.store(of.stepped, slice_id * LANES, stepped)
        norms = with_terms(norms, stepped - vectors.load(of.values, slice_id * LANES))
    store_norms(norms, parts[len(parts) // 2 + control.thread])


def take_step(
    operator: Operator, alpha: float, signal: Floats, values: Floats, is_block: bool, threads: int
) -> tuple[Floats, Floats3D, Floats3D]:
    """Return the step, and the parts of the norms of the values and of the residual."""
    n, parts = operator.links.n, np.zeros((2 * threads, 3, LANES))
    stepped, shares = empty_lanes(n, is_block), empty_lanes(n, is_block)
    scratch = single.make_scratch(shares, fine_pivot(operator.links.max_degree), threads)
    arrays = _Vectors(signal, values, stepped, is_block)
    team.run(_step, threads, operator.matrix, alpha, arrays, scratch, parts)
    return stepped, parts[:threads], parts[threads:]


@kernel
def _plain_steps(
    control: Control, matrix: Matrix, alpha: float, of: _Vectors, spare: Floats, steps: int
) -> None:
    """The shares alternate between two arrays, so that the last values end in ``stepped``."""
    rows = _own_rows(matrix, control)
    now, later = (spare, of.stepped) if steps % 2 else (of.stepped, spare)
    for vertex in range(rows.start, rows.stop):
        values = vectors.load(of.values, vertex * LANES)
        vectors.store(now, vertex * LANES, values * vectors.doubles(matrix.right[vertex]))
    for left in range(steps - 1, -1, -1):
        if not barrier(control):
            return
        for vertex in range(rows.start, rows.stop):
            values = _updated(
                matrix, alpha, of, vertex, block.inflow(matrix.edges, now, 0.0, vertex)
            )
            factor = vectors.doubles(matrix.right[vertex] if left else 1.0)
            vectors.store(later, vertex * LANES, values * factor)
        now, later = later, now


def take_steps(
    operator: Operator,
    alpha: float,
    signal: Floats,
    values: Floats,
    is_block: bool,
    threads: int,
    steps: int,
) -> Floats:
    """Nothing is proved of these, so a block does without the split sums."""
    if not (is_block and steps):
        for _ in range(steps):
            values = take_step(operator, alpha, signal, values, is_block, threads)[0]
        return values
    stepped, spare = (empty_lanes(operator.links.n, is_block) for _ in range(2))
    arguments = operator.matrix, alpha, _Vectors(signal, values, stepped, True), spare, steps
    team.execute(_plain_steps, threads, arguments, LANES * steps * operator.links.size)
    return stepped
