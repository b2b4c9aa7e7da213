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
from nbpr.runtime.threads.control import Control, barrier, finish_sweep, own_parts, share_of
from nbpr.variants.tuned import mixing, steering, transfer
from nbpr.variants.tuned.layout import Layout
from nbpr.variants.tuned.steering import GO_ON, REFINE, Helm, Limits
from nbpr.variants.tuned.sweep import CHANGE, System, sweep_core


class Desk(NamedTuple):
    """One thread's view of the workspace. Only the last two are its own."""

    system: System
    history: Singles2D
    sketches: Singles2D
    sums: Floats3D
    helm: Helm
    scratch: Singles


@inline
def _even_share(layout: Layout, part: int, parts: int) -> range:
    """For a pass that reads no edges. A part of the hubs has few rows, and one of leaves many."""
    first, end = share_of(layout.slices.starts.size - 1, part, parts)
    return range(first, end)


@inline
def _publish(layout: Layout, system: System, group: int, share: Lanes) -> None:
    if layout.public[np.uint64(group)]:
        vectors.store(system.shares, system.source.size + group * LANES, share)


@inline
def _adjust(groups: range, layout: Layout, desk: Desk, record: int, based: bool) -> None:
    """Replace the shares by their mix, if there is one, brought into balance."""
    system, lift = desk.system, vectors.load(desk.helm.lift, 0)
    for group in groups:
        at = group * LANES
        vectors.prefetch(system.shares, at)
        share = vectors.load(system.shares, at)
        if record >= 0:
            share = mixing.mixed(desk.history, desk.helm.mixer, record, at, share)
        share += lift * (share + vectors.load(system.base, at) if based else share)
        vectors.store(system.shares, at, share)
        _publish(layout, system, group, share)


@inline
def solve_core(
    thread: int,
    control: Control,
    layout: Layout,
    desk: Desk,
    ranks: Floats2D,
    starts: Floats2D,
    limits: Limits,
) -> int:
    """Replace the core's sources in ``ranks`` by its ranks, and return the sweeps taken."""
    system, _, sketches, sums, helm, scratch = desk
    parts = own_parts(len(sums), thread, control)
    for part in parts:
        even = _even_share(layout, part, len(sums))
        transfer.load(even, layout, system, ranks, starts, limits.zoom, sums[part])
    even = _even_share(layout, thread, control.threads)
    sweep = age = 0
    record, rebased = -1, False
    while barrier(control):
        if record >= 0:
            mixing.take_record(helm.mixer, sketches)
        if age:
            change, verdict = steering.steer(helm, sums, limits, record, rebased)
        else:
            change, verdict = steering.begin(helm, sums, limits, rebased)
        if thread == 0 and sweep:
            finish_sweep(control, sweep, change)
        if record >= 0 or age == 0:
            _adjust(even, layout, desk, record, rebased or starts.size > 0)
        elif len(sums) > 1:
            for group in even:
                _publish(layout, system, group, vectors.load(system.shares, group * LANES))
        refining = verdict == REFINE and not (rebased or starts.size)
        if not barrier(control) or sweep == limits.budget or not (verdict == GO_ON or refining):
            break
        sweep, age, rebased = sweep + 1, 0 if refining else age + 1, rebased or refining
        record = -1 if age % 2 else age // 2 - 1
        for part in parts:
            if refining:
                transfer.rebase(part, layout, system, sums[part])
            else:
                sketch = sketches[part] if record >= 0 else sketches[part, :0]
                sweep_core(part, layout, system, sketch, scratch, sums[part])
    transfer.unload(even, layout, system, ranks, limits.zoom, rebased, sums[thread, CHANGE])
    return sweep
