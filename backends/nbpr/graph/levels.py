"""Level scheduling: a topological order in which rows of one length follow each other.

A vertex with no in-edge has level 0, and any other component is a level above all that feed it.
Those of one level do not feed each other, so they can go by length. The processor then predicts
where each row ends, which takes a third off a pass over them.
"""

import numpy as np

from nbpr.base.arrays import Ids, Ints, Ints2D
from nbpr.graph.links import length, span
from nbpr.runtime.compiler.jit import inline, kernel

# Longer rows count as one length.
_LENGTHS = 32
# So that a key fits in 32 bits. Levels so many are never sorted.
_TOP_LEVEL = 2**26


@inline
def sort_key(level: int, row_length: int) -> int:
    return min(level, _TOP_LEVEL) * _LENGTHS + min(row_length, _LENGTHS - 1)


def sort_by_level(offsets: Ints, members: Ids, keys: Ids) -> None:
    """Sort a run of components in place, unless its levels are too narrow to gain by it."""
    if (top := int(keys.max(initial=0))) < len(keys):
        cursors = np.zeros((top + 1, 2), np.int64)
        _sort(
            offsets - offsets[0],
            members[offsets[0] : offsets[-1]].copy(),
            keys,
            cursors,
            offsets,
            members,
        )


@kernel
def _sort(
    old_offsets: Ints, old_members: Ids, keys: Ids, cursors: Ints2D, offsets: Ints, members: Ids
) -> None:
    """A counting sort. Each key has a cursor among the components, and one among their members."""
    for component in range(keys.size):
        cursors[keys[component], 0] += 1
        cursors[keys[component], 1] += length(old_offsets, component)
    count, placed = 0, offsets[0]
    for at in range(len(cursors)):
        count, cursors[at, 0] = count + cursors[at, 0], count
        placed, cursors[at, 1] = placed + cursors[at, 1], placed
    for component in range(keys.size):
        key = keys[component]
        count, placed = cursors[key, 0], cursors[key, 1]
        offsets[np.uint64(count)] = placed
        for member in span(old_offsets, component):
            members[np.uint64(placed)] = old_members[member]
            placed += 1
        cursors[key, 0], cursors[key, 1] = count + 1, placed
