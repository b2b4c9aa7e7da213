"""The memory of the iteration."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import CACHE_LINE, Flags, Singles
from nbpr.base.records import Record
from nbpr.runtime.compiler.jit import inline
from nbpr.variants.tuned.iteration.anderson import HISTORY, SKETCH_SIZE, Anderson
from nbpr.variants.tuned.iteration.rescaling import Rescaling
from nbpr.variants.tuned.iteration.stopping import Goal, Monitor, Tolerances, make_tolerances
from nbpr.variants.tuned.iteration.system import LinearSystem, Sums
from nbpr.variants.tuned.setup.matrix import CoreMatrix


class PartOutput(Record):
    """What a pass over one part of the rows leaves for all the threads."""

    sums: Sums
    sketch: Annotated[Singles, np.float32, SKETCH_SIZE]


class ThreadState(Record):
    """Every thread has its own copy. All decide alike from the same sums, with no more waiting."""

    totals: Sums
    monitor: Monitor
    anderson: Anderson
    rescaling: Rescaling


class Workspace(NamedTuple):
    system: LinearSystem
    tolerances: Tolerances
    queries: int
    rescales: bool
    history: Singles
    outputs: Annotated[NDArray[Any], PartOutput.dtype]
    states: Annotated[NDArray[Any], ThreadState.dtype]


_OUTPUT, _STATE = PartOutput.dtype, ThreadState.dtype
_OUTPUT_SIZE, _STATE_SIZE = _OUTPUT.itemsize, _STATE.itemsize
# For each query: the shares, their ghost copy, the right-hand side and x0; then the history.
_VECTORS = 4 + HISTORY


def allocate(matrix: CoreMatrix, queries: int) -> Flags:
    """One block, for a kernel to divide: Python would take as long as a small graph's sweeps."""
    records = (len(matrix.cuts) - 1) * (_OUTPUT_SIZE + _STATE_SIZE)
    floats = (_VECTORS * queries + 2) * len(matrix.order)
    return np.empty(CACHE_LINE + records + 4 * floats, np.uint8)


@inline
def make_workspace(memory: Flags, matrix: CoreMatrix, queries: int, goal: Goal) -> Workspace:
    """Every piece but the last starts a cache line."""
    parts, rows = matrix.cuts.size - 1, matrix.order.size
    skipped, size = -np.int64(memory.ctypes.data) % CACHE_LINE, queries * rows
    outputs, rest = _split(memory[skipped : skipped - CACHE_LINE], parts * _OUTPUT_SIZE)
    states, rest = _split(rest, parts * _STATE_SIZE)
    shares, floats = _split(rest.view(np.float32), 2 * size)
    rhs, floats = _split(floats, size)
    x0, floats = _split(floats, size)
    history, floats = _split(floats, HISTORY * size)
    diagonal, column_sums = _split(floats, rows)
    system = LinearSystem(
        matrix, goal.alpha, queries > 1, shares, rhs, goal.rhs_scale, x0, x0, diagonal, column_sums
    )
    records = outputs.view(_OUTPUT), states.view(_STATE)
    return Workspace(system, make_tolerances(goal), queries, goal.rescales, history, *records)


@inline
def _split(array: NDArray[Any], size: int) -> tuple[NDArray[Any], NDArray[Any]]:
    return array[:size], array[size:]
