"""The memory of a solve, and each thread's view of it."""

from typing import Annotated, NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats3D, Singles2D, Singles3D, aligned
from nbpr.runtime.compiler.jit import inline
from nbpr.variants.parts.small_sccs import MAX_DENSE_SIZE, ComponentWorkspace
from nbpr.variants.tuned.iteration.anderson import BUCKETS, DEPTH, GUARD, KEPT, AndersonState
from nbpr.variants.tuned.iteration.gauss_seidel import SUMS, LinearSystem
from nbpr.variants.tuned.iteration.loop import ThreadWorkspace
from nbpr.variants.tuned.iteration.stopping import STATE, ControllerState
from nbpr.variants.tuned.setup.decomposition import Fringe
from nbpr.variants.tuned.setup.matrix import CoreMatrix


class Workspace(NamedTuple):
    """From ``sketches`` on, the first axis is the thread."""

    system: LinearSystem
    history: Singles2D
    sketches: Singles2D
    recorded: Singles3D
    sums: Floats3D
    states: Floats3D
    gram: Annotated[Floats, 4]
    guards: Floats3D
    equations: Floats3D
    lanes: Singles3D
    component_vectors: Floats3D
    matrices: Floats3D


def make_workspace(fringe: Fringe, matrix: CoreMatrix, alpha: float, queries: int) -> Workspace:
    threads, rows = len(matrix.cuts) - 1, len(matrix.order)
    wide = aligned((4 + KEPT, rows * queries), np.float32)
    diagonal, column_sums = aligned((2, rows), np.float32)
    direct = fringe.upstream.members.size or fringe.downstream.members.size
    return Workspace(
        LinearSystem(alpha, queries > 1, wide[:2].ravel(), wide[2], wide[3], diagonal, column_sums),
        wide[4:],
        aligned((threads, BUCKETS * LANES), np.float32),
        np.zeros((threads, DEPTH, BUCKETS * LANES), np.float32),
        aligned((threads, SUMS, LANES), np.float64),
        np.zeros((threads, queries, STATE)),
        np.zeros((threads, DEPTH, DEPTH, LANES)),
        np.zeros((threads, queries, GUARD)),
        np.zeros((threads, DEPTH, DEPTH + 1)),
        aligned((threads, 2 + DEPTH, LANES), np.float32),
        np.empty((min(threads, queries), 3, len(fringe.coupling.scale) if direct else 0)),
        np.empty((threads, MAX_DENSE_SIZE, MAX_DENSE_SIZE + 1)),
    )


@inline
def thread_workspace(space: Workspace, thread: int) -> ThreadWorkspace:
    lanes = space.lanes[thread]
    mixer = AndersonState(
        space.recorded[thread],
        space.gram[thread],
        space.guards[thread],
        space.equations[thread],
        lanes[2:],
    )
    controller = ControllerState(space.states[thread], lanes[0], mixer)
    return ThreadWorkspace(
        space.system, space.history, space.sketches, space.sums, controller, lanes[1]
    )


@inline
def component_workspace_of(space: Workspace, thread: int, ranks: Floats) -> ComponentWorkspace:
    own = space.component_vectors[thread]
    return ComponentWorkspace(ranks, own[0], own[1], own[2], space.matrices[thread])
