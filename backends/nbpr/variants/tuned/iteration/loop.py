"""Solve the core: Gauss-Seidel with Anderson acceleration in float32, and iterative refinement.

Nothing here races. In a sweep a thread writes its own shares, and reads the others' from the ghost
copy. Between sweeps the threads divide the rows anew, and each touches only its own.
They divide them evenly, as such a pass reads no edges, but keep the cuts of the sweep if their
cores are far apart (``ghosts``).
"""

from enum import IntEnum

from nbpr.base.arrays import LANES
from nbpr.runtime.compiler.jit import inline, subroutine, vectors
from nbpr.runtime.threads.control import (
    Control,
    barrier,
    equal_part,
    finish_sweep,
    own_parts,
    thread_range,
)
from nbpr.variants.tuned.iteration import anderson, ghosts, precision, rescaling, stopping
from nbpr.variants.tuned.iteration.gauss_seidel import gauss_seidel_sweep
from nbpr.variants.tuned.iteration.system import Queries, accumulate, clear
from nbpr.variants.tuned.iteration.workspace import ThreadState, Workspace


class Unknown(IntEnum):
    """What the sweeps solve for."""

    SOLUTION = 0
    REFINEMENT = 1
    """The error that float32 left in the solution."""
    CORRECTION = 2
    """The error of a start, whose residual the certificate has found."""


@inline
def solve_core(control: Control, work: Workspace, given: Queries) -> int:
    """Replace the core's right-hand sides by its ranks. Return the sweeps taken."""
    ranks, is_correction = given.ranks, given.starts.size > 0
    system, parts, monitor = work.system, len(work.outputs), work.states[control.thread].monitor
    for part in own_parts(parts, control):
        slice_ids = equal_part(system.matrix.cuts[-1], part, parts)
        precision.permute_in(slice_ids, system, ranks)
        if is_correction:
            precision.load_x0(slice_ids, system, given.starts)
        precision.first_iterate(slice_ids, system, is_correction, work.outputs[part].sums)
    unknown = Unknown.CORRECTION if is_correction else Unknown.SOLUTION
    sweeps, streams = 0, ghosts.should_stream(control, system)
    # One call for both rounds, as LLVM would make a copy of all the sweeps' code for each.
    while True:
        sweeps = _iterate(control, work, unknown, sweeps, streams)
        can_refine = unknown == Unknown.SOLUTION and sweeps < work.tolerances.max_sweeps
        if not (can_refine and stopping.wants_refinement(monitor, work.queries)):
            break
        for part in own_parts(parts, control):
            slice_ids = range(system.matrix.cuts[part], system.matrix.cuts[part + 1])
            precision.refine(slice_ids, system)
            precision.first_iterate(slice_ids, system, True, work.outputs[part].sums)
        unknown, sweeps = Unknown.REFINEMENT, sweeps + 1

    slice_ids = thread_range(system.matrix.cuts[-1], control)
    precision.permute_out(slice_ids, system, unknown == Unknown.REFINEMENT, ranks)
    return sweeps


@subroutine
def _iterate(
    control: Control, work: Workspace, unknown: Unknown, sweeps_before: int, streams: bool
) -> int:
    """Sweep until every query is done. Return the count of sweeps, with those before."""
    system, tolerances, queries, sweep = work.system, work.tolerances, work.queries, sweeps_before
    state, has_x0 = work.states[control.thread], unknown != Unknown.SOLUTION
    monitor, totals, least_norm = state.monitor, state.totals, tolerances.least_norm
    slice_ids = thread_range(system.matrix.cuts[-1], control)
    if streams:
        slice_ids = range(
            system.matrix.cuts[control.thread], system.matrix.cuts[control.thread + 1]
        )
    if not barrier(control):
        return sweep
    _add_up_sums(work, state)
    if unknown == Unknown.REFINEMENT:
        stopping.restart(monitor, queries, totals, tolerances.tol)
        _log_sweep(control, work, sweep)
    else:
        monitor.answer_norm[:] = least_norm
        stopping.restart(monitor, queries, totals, 0.0)
    anderson.restart(state.anderson)
    rescaling.restart(state.rescaling, queries, totals)
    _replace_iterate(slice_ids, work, state, has_x0, streams)

    while barrier(control) and sweep < tolerances.max_sweeps and stopping.goes_on(monitor, queries):
        sweep += 1
        accelerating = (sweep - sweeps_before) % anderson.PERIOD == 0
        if streams:
            ghosts.read_back(system, slice_ids)
        for part in own_parts(len(work.outputs), control):
            gauss_seidel_sweep(part, system, accelerating, work.outputs[part])
        if not barrier(control):
            break

        _add_up_sums(work, state)
        if accelerating:
            stopping.note_progress(monitor, queries, totals)
            for query in range(queries if unknown != Unknown.REFINEMENT else 0):
                monitor.answer_norm[query] = least_norm + system.alpha * totals.x_norm[query]
        stopping.check_convergence(monitor, queries, totals, tolerances)
        _log_sweep(control, work, sweep)

        if accelerating:
            _add_up_sketches(work, state)
            norms = totals.update_norm
            anderson.choose_coefficients(state.anderson, queries, norms, monitor.done, system.alpha)
            rescaling.follow(state.rescaling, queries, totals, state.anderson)
            _replace_iterate(slice_ids, work, state, has_x0, streams)
        elif len(work.outputs) > 1:
            ghosts.write_all(system, slice_ids, streams)
    return sweep


@inline
def _add_up_sums(work: Workspace, state: ThreadState) -> None:
    clear(state.totals)
    for part in range(len(work.outputs)):
        accumulate(state.totals, work.outputs[part].sums, work.system.is_block)


@inline
def _add_up_sketches(work: Workspace, state: ThreadState) -> None:
    anderson.begin_step(state.anderson)
    for part in range(len(work.outputs)):
        anderson.add_part(state.anderson, work.outputs[part].sketch)


@inline
def _log_sweep(control: Control, work: Workspace, sweep: int) -> None:
    if control.thread == 0:
        state = work.states[0]
        update = stopping.relative_update(state.monitor, work.queries, state.totals)
        finish_sweep(control, sweep, update)


@inline
def _replace_iterate(
    slice_ids: range, work: Workspace, state: ThreadState, has_x0: bool, streams: bool
) -> None:
    """Extrapolate, rescale and update the ghosts, in one pass."""
    system, steps, scale_minus_one = work.system, state.anderson.steps, vectors.singles(0)
    if work.rescales:
        scale_minus_one = vectors.load(state.rescaling.scale_minus_one, 0)
    for slice_id in slice_ids:
        at = slice_id * LANES
        vectors.prefetch(system.shares, at)
        share = vectors.load(system.shares, at)
        if steps:
            share = anderson.extrapolate(state.anderson, steps, work.history, at, share)
        share += scale_minus_one * (share + vectors.load(system.x0, at) if has_x0 else share)
        vectors.store(system.shares, at, share)
        ghosts.write(system, slice_id, share, streams)
    ghosts.finish_writing(streams)
