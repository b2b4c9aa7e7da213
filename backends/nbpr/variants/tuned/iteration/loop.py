"""Solve the core by accelerated in-place sweeps in float32, for one query or a block of them.

The sweeps find about six digits. Then the residual is taken in float64, and more sweeps find the
correction that it calls for.

Nothing here races. In a sweep, a thread writes its own working shares, which no other reads then.
Between sweeps the threads divide the rows anew, and each touches only those that it was given.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats2D, Floats3D, Singles, Singles2D
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.runtime.threads.control import Control, barrier, finish_sweep, own_parts, thread_range
from nbpr.variants.tuned.iteration import anderson, refinement, stopping
from nbpr.variants.tuned.iteration.gauss_seidel import UPDATE_NORM, LinearSystem, gauss_seidel_sweep
from nbpr.variants.tuned.iteration.stopping import GO_ON, REFINE, ControllerState, Tolerances
from nbpr.variants.tuned.setup.matrix import CoreMatrix


class ThreadWorkspace(NamedTuple):
    """One thread's view of the workspace. Only the last two are its own."""

    system: LinearSystem
    history: Singles2D
    sketches: Singles2D
    sums: Floats3D
    controller: ControllerState
    scratch: Singles


@inline
def _even_share(matrix: CoreMatrix, part: int, parts: int) -> range:
    """For a pass that reads no edges. A part of the hubs has few rows, and one of leaves many."""
    first, end = thread_range(matrix.slices.starts.size - 1, part, parts)
    return range(first, end)


@inline
def _update_ghosts(matrix: CoreMatrix, system: LinearSystem, slice_id: int, share: Lanes) -> None:
    if matrix.is_boundary[np.uint64(slice_id)]:
        vectors.store(system.shares, system.rhs.size + slice_id * LANES, share)


@inline
def _adjust(
    slice_ids: range, matrix: CoreMatrix, work: ThreadWorkspace, record: int, based: bool
) -> None:
    """Replace the shares by their mix, if there is one, brought into balance."""
    system, scale_minus_one = work.system, vectors.load(work.controller.scale_minus_one, 0)
    for slice_id in slice_ids:
        at = slice_id * LANES
        vectors.prefetch(system.shares, at)
        share = vectors.load(system.shares, at)
        if record >= 0:
            share = anderson.mixed(work.history, work.controller.mixer, record, at, share)
        share += scale_minus_one * (share + vectors.load(system.x0, at) if based else share)
        vectors.store(system.shares, at, share)
        _update_ghosts(matrix, system, slice_id, share)


@inline
def solve_core(
    thread: int,
    control: Control,
    matrix: CoreMatrix,
    work: ThreadWorkspace,
    ranks: Floats2D,
    starts: Floats2D,
    tolerances: Tolerances,
) -> int:
    """Replace the core's sources in ``ranks`` by its ranks, and return the sweeps taken."""
    system, _, sketches, sums, controller, scratch = work
    parts = own_parts(len(sums), thread, control)
    for part in parts:
        even = _even_share(matrix, part, len(sums))
        refinement.permute_in(even, matrix, system, ranks, starts, tolerances.rhs_scale, sums[part])
    even = _even_share(matrix, thread, control.threads)
    sweep = age = 0
    record, refined = -1, False
    while barrier(control):
        if record >= 0:
            anderson.take_record(controller.mixer, sketches)
        if age:
            change, verdict = stopping.check_convergence(
                controller, sums, tolerances, record, refined
            )
        else:
            change, verdict = stopping.begin(controller, sums, tolerances, refined)
        if thread == 0 and sweep:
            finish_sweep(control, sweep, change)
        if record >= 0 or age == 0:
            _adjust(even, matrix, work, record, refined or starts.size > 0)
        elif len(sums) > 1:
            for slice_id in even:
                _update_ghosts(
                    matrix, system, slice_id, vectors.load(system.shares, slice_id * LANES)
                )
        refining = verdict == REFINE and not (refined or starts.size)
        if not barrier(control) or sweep == tolerances.budget or not (verdict == GO_ON or refining):
            break
        sweep, age, refined = sweep + 1, 0 if refining else age + 1, refined or refining
        record = -1 if age % 2 else age // 2 - 1
        for part in parts:
            if refining:
                refinement.refine(part, matrix, system, sums[part])
            else:
                sketch = sketches[part] if record >= 0 else sketches[part, :0]
                gauss_seidel_sweep(part, matrix, system, sketch, scratch, sums[part])
    refinement.permute_out(
        even, matrix, system, ranks, tolerances.rhs_scale, refined, sums[thread, UPDATE_NORM]
    )
    return sweep
