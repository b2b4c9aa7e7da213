"""Point each thread at the published copy of the others' shares, which follows the working ones."""

import numpy as np

from nbpr.base.arrays import LANES, Flags, Flags2D, Ints
from nbpr.runtime.compiler.jit import kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, own_parts
from nbpr.variants.tuned.setup.sell import CSR, MASKED, SellMatrix


@kernel
def _remap(control: Control, slices: SellMatrix, cuts: Ints, height: int, read: Flags2D) -> None:
    size, last = np.uint32(slices.starts.size * height), np.uint32(slices.starts.size - 1)
    for part in own_parts(len(read), control):
        own_first, marks = np.uint32(cuts[part] * height), read[part]
        own_count = np.uint32((cuts[part + 1] - cuts[part]) * height)
        for slice_id in range(cuts[part], cuts[part + 1]):
            first = slices.starts[slice_id] + LANES * (slices.forms[slice_id] == CSR)
            slots = slices.indices[first : slices.ends[slice_id]]
            paired, any_foreign = slices.forms[slice_id] == MASKED, False
            for slot in range(slots.size):
                foreign = (np.uint32(slots[slot] - own_first) >= own_count) & (slot & paired == 0)
                slots[slot] = np.uint32(slots[slot] + (size if foreign else np.uint32(0)))
                any_foreign |= foreign
            for slot in range(0, slots.size if any_foreign and marks.size else 0, 1 + paired):
                # A thread's own rows wrap around, and mark the last slice, which no thread has.
                row = np.uint32(slots[np.uint64(slot)] - size)
                marks[min(row // np.uint32(LANES) if height > 1 else row, last)] = True


def remap_ghost_columns(slices: SellMatrix, cuts: Ints, height: int, local: bool) -> Flags:
    """Change the indices in place, and return which slices must be published."""
    slice_ids, threads = len(slices.starts), len(cuts) - 1
    # Without locality, nearly every slice of several rows has a reader in another thread.
    marking = local or height == 1
    read = np.zeros((threads, slice_ids * marking), np.uint8)
    team.run(_remap, threads, slices, cuts, height, read)
    is_boundary: Flags = read.max(axis=0) if marking else np.ones(slice_ids, np.uint8)
    return is_boundary
