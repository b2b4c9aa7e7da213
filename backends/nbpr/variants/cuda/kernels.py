"""The three kernels of a sweep, and float addition by atomic exchange.

A thread for each edge keeps the load even, however skewed the degrees. The price is that many
threads add to one vertex. Numba exchanges only integers, so a cell that threads add to is an
int64 that holds the bits of a float64; zero is the same in both.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import cuda, float64

from nbpr.base.arrays import Floats, Ids, Ints

LARGEST_BLOCK = 256
# The cells of ``totals``.
SINK_MASS, CHANGE = range(2)

_kernel: Callable[[Callable[..., None]], Any] = cuda.jit
_device: Callable[[Callable[..., Any]], Any] = cuda.jit(device=True)


@_device
def _as_float(bits: int) -> np.float64:
    return np.int64(bits).view(np.float64)


@_device
def add(cells: Ints, cell: int, amount: float) -> None:
    """Take what the cell holds, and put back the sum. If that displaces a value, add it in turn.

    Every value is at all times either in the cell or carried by one thread, so none is lost.
    """
    while amount != 0:
        total = amount + _as_float(cuda.atomic.exch(cells, cell, 0))
        amount = _as_float(cuda.atomic.exch(cells, cell, np.float64(total).view(np.int64)))


@_device
def _add_from_block(cells: Ints, cell: int, amount: float) -> None:
    """Add every thread's amount, summed within the block first so that few contend."""
    amounts = cuda.shared.array(LARGEST_BLOCK, float64)
    thread, half = cuda.threadIdx.x, cuda.blockDim.x // 2
    amounts[thread] = amount
    while half:
        cuda.syncthreads()
        if thread < half:
            amounts[thread] += amounts[thread + half]
        half //= 2
    if thread == 0:
        add(cells, cell, amounts[0])


@_kernel
def spread(ranks: Floats, scale: Floats, shares: Floats, inflows: Ints, totals: Ints) -> None:
    """For each vertex: set its share, clear its inflow, and count a sink's rank once."""
    vertex, sunk = cuda.grid(1), 0.0
    if vertex < ranks.size:
        shares[vertex], inflows[vertex] = ranks[vertex] * scale[vertex], 0
        if scale[vertex] == 0:
            sunk = ranks[vertex]
    _add_from_block(totals, SINK_MASS, sunk)


@_kernel
def push(sources: Ids, targets: Ids, weights: Floats, shares: Floats, inflows: Ints) -> None:
    """For each edge: add its flow to its row, which the row-index array ``targets`` names."""
    edge = cuda.grid(1)
    if edge < sources.size:
        flow = shares[sources[edge]]
        add(inflows, targets[edge], flow * weights[edge] if weights.size else flow)


@_kernel
def update(
    alpha: float, teleport: Floats, dangling: Floats, inflows: Ints, ranks: Floats, totals: Ints
) -> None:
    """For each vertex: apply its row of the PageRank equation, and count the change."""
    vertex, change = cuda.grid(1), 0.0
    if vertex < ranks.size:
        followed = _as_float(inflows[vertex]) + _as_float(totals[SINK_MASS]) * dangling[vertex]
        rank = alpha * followed + (1 - alpha) * teleport[vertex]
        change, ranks[vertex] = abs(rank - ranks[vertex]), rank
    _add_from_block(totals, CHANGE, change)
