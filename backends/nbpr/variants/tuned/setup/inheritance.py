"""Carry the core matrix across an edit: rows keep their places, and untouched slices are copied.

A column is the number of a row, so a slice stays valid while its rows, their in-edges, and the
rows of their sources all stay as they were.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Floats, Ids, Ints
from nbpr.base.renumbering import ABSENT, NO_POSITIONS, renumbering
from nbpr.graph.changes import Changes
from nbpr.graph.links import InEdges
from nbpr.graph.splicing import copy_into, rows_at, select
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.variants.tuned.setup.sell import SellMatrix, header_size, is_paired

_OUTSIDE, _UNPLACED, _PLACED = range(3)


class Earlier(NamedTuple):
    """Of the matrix of an earlier graph, the first ``usable`` slices may be copied."""

    slices: SellMatrix
    self_weight: Floats
    usable: int
    is_stale: Flags
    """For each vertex, whether its row must be written afresh."""


@kernel
def _keep_places(old: Ids, table: Ints, core: Ids, state: Flags, order: Ids, moved: Ints) -> int:
    """Fill the gaps with the vertices that have no place. List all whose place has changed."""
    n, count, gap = state.size, 0, 0
    for vertex in core:
        state[vertex] = _UNPLACED
    order[:] = n
    for row in range(old.size):
        vertex = table[old[row]] if table.size else np.int64(old[row])
        if vertex != ABSENT and state[vertex] == _OUTSIDE:
            moved[count], count = vertex, count + 1
        elif vertex != ABSENT and row < core.size:
            order[row], state[vertex] = vertex, _PLACED
    for member in core:
        if state[member] == _UNPLACED:
            while order[gap] != n:
                gap += 1
            order[gap], moved[count], count = member, member, count + 1
    return count


def inherit_order(old_order: Ids, changes: Changes, core: Ids, n: int, order: Ids) -> Ints:
    """Fill in ``order``. Return the vertices that have joined the core, left it, or moved in it."""
    table = (
        renumbering(changes.earlier_n, changes.removed) if changes.removed.size else NO_POSITIONS
    )
    moved = np.empty(n, np.int64)
    return moved[: _keep_places(old_order, table, core, np.zeros(n, np.uint8), order, moved)]


def stale_rows(edges: InEdges, changes: Changes, moved: Ints) -> Flags:
    """``edges`` are all the graph's: a row that read a vertex which left the core is stale too."""
    is_stale, rows = np.zeros(len(edges.offsets), np.uint8), edges.rows
    is_stale[changes.targets] = is_stale[moved] = True
    if moved.size:
        is_stale[rows_at(rows, select(rows, None, moved))] = True
    return is_stale


@inline
def is_copyable(earlier: Earlier, slice_id: int, rows: Ids) -> bool:
    if slice_id >= earlier.usable:
        return False
    stale = 0
    for vertex in rows:
        stale |= earlier.is_stale[vertex]
    return not stale


@inline
def copy_slice(
    earlier: Earlier, slices: SellMatrix, slice_id: int, start: int, loops: Floats
) -> int:
    """Point back from ghosts to rows, as the parts may be cut anew. Return the room used."""
    old, height = earlier.slices, loops.size
    own, form = slice(old.starts[slice_id], old.ends[slice_id]), old.forms[slice_id]
    words, into = old.indices[own], slices.indices[start:]
    size, zero = np.uint32(old.starts.size * height), np.uint32(slices.starts.size * height - 1)
    paired, header = is_paired(form), header_size(form)
    for at in range(words.size):
        row = np.uint32(words[at] - (size if words[at] >= size else np.uint32(0)))
        row = zero if row == np.uint32(size - np.uint32(1)) else row
        into[at] = words[at] if (at < header) | (at & paired != 0) else row
    copy_into(old.weights[own], slices.weights[start:])
    copy_into(old.weights_lo[own], slices.weights_lo[start:])
    copy_into(earlier.self_weight[slice_id * height : (slice_id + 1) * height], loops)
    slices.forms[slice_id] = form
    return int(words.size)
