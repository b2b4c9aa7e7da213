"""The memory of the iteration."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Singles, Singles2D, aligned
from nbpr.base.records import Record
from nbpr.variants.tuned.iteration.anderson import HISTORY, SKETCH_SIZE, Anderson
from nbpr.variants.tuned.iteration.rescaling import Rescaling
from nbpr.variants.tuned.iteration.stopping import Monitor, Tolerances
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
    history: Singles2D
    outputs: Annotated[NDArray[Any], PartOutput.dtype]
    states: Annotated[NDArray[Any], ThreadState.dtype]


def make_workspace(
    matrix: CoreMatrix,
    alpha: float,
    queries: int,
    rhs_scale: float,
    tolerances: Tolerances,
    rescales: bool,
) -> Workspace:
    parts, rows = len(matrix.cuts) - 1, len(matrix.order)
    memory = aligned(((4 + HISTORY) * queries + 2, rows), np.float32)
    vectors, diagonals = memory[:-2].reshape(4 + HISTORY, -1), (memory[-2], memory[-1])
    shares, rhs, x0 = vectors[:2].reshape(-1), vectors[2], vectors[3]
    system = LinearSystem(matrix, alpha, queries > 1, shares, rhs, rhs_scale, x0, x0, *diagonals)
    outputs, states = aligned((parts,), PartOutput.dtype), aligned((parts,), ThreadState.dtype)
    return Workspace(system, tolerances, queries, rescales, vectors[4:], outputs, states)
