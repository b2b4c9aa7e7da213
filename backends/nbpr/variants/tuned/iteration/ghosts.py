"""The ghost copy of the shares, through which a thread reads the other threads' rows.

Between cores that share no cache, a line is slow to claim for writing, and slow to fetch on demand.
There the ghosts are *streamed*: written past the caches, and read back in order before a sweep.
That takes a quarter off a solve on such cores, and would add a twelfth on others.
No bit of the answer depends on it.
"""

import numpy as np

from nbpr.base.arrays import LANES
from nbpr.runtime.compiler.jit import Lanes, atomics, inline, machine, vectors
from nbpr.runtime.threads.control import Control, are_far_apart
from nbpr.variants.tuned.iteration.system import LinearSystem

# Each thread reads all the others' ghosts back, so it must have this many slots for each slice.
_SLOTS_PER_GHOST_SLICE = 32


@inline
def should_stream(control: Control, system: LinearSystem) -> bool:
    """Every thread must ask, and all get the same answer."""
    slices, threads = system.matrix.slices, control.threads
    if system.is_block or slices.prefetch_columns or system.matrix.cuts.size != threads + 1:
        return False
    are_few = _SLOTS_PER_GHOST_SLICE * slices.starts.size * (threads - 1) <= slices.indices.size
    return are_few and system.matrix.rows > 0 and are_far_apart(control)


@inline
def write(system: LinearSystem, slice_id: int, share: Lanes, streams: bool) -> None:
    """A pass of these ends with ``finish_writing``."""
    if system.matrix.is_boundary[np.uint64(slice_id)]:
        if streams:
            vectors.stream(system.shares, system.rhs.size + slice_id * LANES, share)
        else:
            vectors.store(system.shares, system.rhs.size + slice_id * LANES, share)


@inline
def finish_writing(streams: bool) -> None:
    if streams:
        machine.finish_streaming()


@inline
def write_all(system: LinearSystem, slice_ids: range, streams: bool) -> None:
    for slice_id in slice_ids:
        write(system, slice_id, vectors.load(system.shares, slice_id * LANES), streams)
    finish_writing(streams)


@inline
def read_back(system: LinearSystem, own: range) -> None:
    """By loads, as so many prefetches in a row gained nothing."""
    ghosts, is_boundary = system.shares[system.rhs.size :], system.matrix.is_boundary
    for first, end in ((0, own.start), (own.stop, system.matrix.cuts[-1])):
        for slice_id in range(first, end):
            atomics.load_relaxed(ghosts, slice_id * LANES * is_boundary[np.uint64(slice_id)])
