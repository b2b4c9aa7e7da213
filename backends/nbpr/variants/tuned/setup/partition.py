"""Divide the slices among threads, and point each at the ghost copy of the others' shares.

That keeps the bits the same on every run. Reading its own from the ghost copy too would be simpler,
but takes up to 70% longer on real graphs. Cuts follow the order of the rows. Keeping neighbours
together saves a quarter of the sweeps on some tree-like graphs, but costs a first solve more.
"""

import numpy as np

from nbpr.base.arrays import LANES, Flags, Ints
from nbpr.runtime.compiler.jit import atomics, inline
from nbpr.variants.tuned.setup.sell import (
    CSR,
    CSR_COST,
    UPDATE_COST,
    SellMatrix,
    header_size,
    is_paired,
)


@inline
def _work(starts: Ints, ends: Ints, forms: Flags, height: int, slice_id: int) -> int:
    row_cost = UPDATE_COST + CSR_COST * (forms[slice_id] & CSR)
    return int(ends[slice_id] - starts[slice_id] + row_cost * height)


@inline
def cut_evenly(starts: Ints, ends: Ints, forms: Flags, height: int, cuts: Ints) -> None:
    """Give each part the same work. None gets the last slice."""
    total = done = at = 0
    for slice_id in range(starts.size - 1):
        total += _work(starts, ends, forms, height, slice_id)
    for part in range(cuts.size):
        while done * (cuts.size - 1) < total * part:
            done, at = done + _work(starts, ends, forms, height, at), at + 1
        cuts[part] = at


@inline
def remap_ghost_columns(slices: SellMatrix, own: range, height: int, is_boundary: Flags) -> None:
    """Change one part's indices in place, and mark the slices that it reads from the others."""
    size, last = np.uint32(slices.starts.size * height), np.uint32(slices.starts.size - 1)
    own_first, own_count = np.uint32(own.start * height), np.uint32(len(own) * height)
    for slice_id in own:
        first = slices.starts[slice_id] + header_size(slices.forms[slice_id])
        slots = slices.indices[first : slices.ends[slice_id]]
        paired, any_foreign = is_paired(slices.forms[slice_id]), False
        for slot in range(slots.size):
            foreign = (np.uint32(slots[slot] - own_first) >= own_count) & (slot & paired == 0)
            slots[slot] = np.uint32(slots[slot] + (size if foreign else np.uint32(0)))
            any_foreign |= bool(foreign)
        for slot in range(0, slots.size if any_foreign and is_boundary.size else 0, 1 + paired):
            # The part's own rows wrap around to the last slice. Racing threads all store the same.
            row = np.uint32(slots[np.uint64(slot)] - size)
            read = min(row // np.uint32(LANES) if height > 1 else row, last)
            if not atomics.load_relaxed(is_boundary, read):
                atomics.store_relaxed(is_boundary, read, 1)
