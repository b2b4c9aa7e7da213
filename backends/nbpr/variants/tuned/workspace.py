"""The memory of a solve, and each thread's view of it."""

from typing import Annotated, NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats3D, Singles2D, Singles3D, aligned
from nbpr.runtime.compiler.jit import inline
from nbpr.variants.parts.settling import TINY, Ledger
from nbpr.variants.tuned.core import Desk
from nbpr.variants.tuned.layout import Layout
from nbpr.variants.tuned.mixing import BUCKETS, DEPTH, GUARD, KEPT, Mixer
from nbpr.variants.tuned.stages import Stages
from nbpr.variants.tuned.steering import STATE, Helm
from nbpr.variants.tuned.sweep import SUMS, System


class Workspace(NamedTuple):
    """From ``sketches`` on, the first axis is the thread."""

    system: System
    history: Singles2D
    sketches: Singles2D
    recorded: Singles3D
    sums: Floats3D
    states: Floats3D
    products: Annotated[Floats, 4]
    guards: Floats3D
    equations: Floats3D
    lanes: Singles3D
    ledgers: Floats3D
    matrices: Floats3D


def make_workspace(stages: Stages, layout: Layout, alpha: float, queries: int) -> Workspace:
    threads, rows = len(layout.cuts) - 1, len(layout.order)
    wide = aligned((4 + KEPT, rows * queries), np.float32)
    diagonal, leak = aligned((2, rows), np.float32)
    direct = stages.head.members.size or stages.tail.members.size
    return Workspace(
        System(alpha, queries > 1, wide[:2].ravel(), wide[2], wide[3], diagonal, leak),
        wide[4:],
        aligned((threads, BUCKETS * LANES), np.float32),
        np.zeros((threads, DEPTH, BUCKETS * LANES), np.float32),
        aligned((threads, SUMS, LANES), np.float64),
        np.zeros((threads, queries, STATE)),
        np.zeros((threads, DEPTH, DEPTH, LANES)),
        np.zeros((threads, queries, GUARD)),
        np.zeros((threads, DEPTH, DEPTH + 1)),
        aligned((threads, 2 + DEPTH, LANES), np.float32),
        np.empty((min(threads, queries), 3, len(stages.feeding.scale) if direct else 0)),
        np.empty((threads, TINY, TINY + 1)),
    )


@inline
def desk_of(space: Workspace, thread: int) -> Desk:
    lanes = space.lanes[thread]
    mixer = Mixer(
        space.recorded[thread],
        space.products[thread],
        space.guards[thread],
        space.equations[thread],
        lanes[2:],
    )
    helm = Helm(space.states[thread], lanes[0], mixer)
    return Desk(space.system, space.history, space.sketches, space.sums, helm, lanes[1])


@inline
def ledger_of(space: Workspace, thread: int, ranks: Floats) -> Ledger:
    own = space.ledgers[thread]
    return Ledger(ranks, own[0], own[1], own[2], space.matrices[thread])
