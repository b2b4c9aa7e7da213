"""The core as the sweeps read it: renumbered, cut into slices, and divided among threads."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Flags, Floats, Ids, Ids2D, Ints, Ints2D, Singles
from nbpr.graph.changes import Inherited
from nbpr.graph.links import InEdges, Links, along, inheritable, span
from nbpr.runtime.compiler.jit import inline, kernel, vectors
from nbpr.runtime.memory import check_memory
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, own_parts
from nbpr.variants.parts.long_rows import prefetch_row
from nbpr.variants.tuned.setup import sell
from nbpr.variants.tuned.setup.coupling import Coupling, divide_edges
from nbpr.variants.tuned.setup.decomposition import Split, decompose, vertices_in
from nbpr.variants.tuned.setup.inheritance import (
    Earlier,
    copy_slice,
    inherit_order,
    is_copyable,
    stale_rows,
)
from nbpr.variants.tuned.setup.masks import TABLE_SIZE, write_masked, write_masked_csr
from nbpr.variants.tuned.setup.ordering import KEYS, sort_rows
from nbpr.variants.tuned.setup.partition import cut_evenly, remap_ghost_columns
from nbpr.variants.tuned.setup.sell import SellMatrix, write_rows
from nbpr.variants.tuned.setup.stages import DOWNSTREAM, SINK

# A slice with fewer slots is never worth masks, and one with more cannot count them in a word.
_FEWEST_TO_MASK, _MOST_TO_MASK = 2 * LANES, 2**32 - 1
# Once masks have failed on a whole window of slices, only one slice in a period is tried.
_MOST_FAILURES, _RETRY_PERIOD = 64, 7
_ROWS_IN_CACHE = 1 << 20
_AHEAD = np.uint64(32)
# A row that an edit has changed may pad its slice. Beyond this part of them, all are sorted again.
_MOST_UNSORTED, _ALWAYS_UNSORTED = 1 / 64, 16


class CoreMatrix(NamedTuple):
    """Arrays of rows are in the new order. A share is a rank divided by ``out_weight``."""

    slices: SellMatrix
    order: Ids
    """The vertex of each row. Those from ``rows`` on only fill slices."""
    rows: int
    cuts: Ints
    """Thread t has slices ``cuts[t]:cuts[t + 1]``. One more holds the share that is always zero."""
    is_boundary: Flags
    """For each slice, whether another thread reads it."""
    out_weight: Floats
    self_weight: Floats
    """The part of ``out_weight`` that leads back to the vertex itself."""
    exit_weight: Singles
    """The part of ``out_weight`` that leads out of the core."""
    coupling: Coupling
    has_locality: bool
    unsorted_rows: int
    """How many edits have changed or moved, since the rows were sorted."""


class _Scratch(NamedTuple):
    position: Ids
    exit_weight: Floats
    tables: Ids2D
    slice_masks: Ids2D
    is_scattered: bool
    earlier: Earlier


@inheritable
def build_core_matrix(
    links: Links, split: Split, threads: int, height: int, earlier: Inherited | None = None
) -> CoreMatrix:
    """With slices of ``height`` rows: ``LANES`` for one query, 1 for a block of them."""
    stages, edges, n = links.derived(decompose, split), links.edges, links.n
    check_memory(memory_to_solve(n, len(edges.sources), bool(edges.weights.size)), "the solve")
    core, exits = vertices_in(stages.stage_of, stages.core_size), np.zeros(n + 1)
    if 0 < len(core) < n:
        _weigh_exits(edges, stages.stage_of, exits)
    edges, coupling = divide_edges(edges, stages, core)
    count = -(-len(core) // height) + 1
    order, cuts = np.empty(count * height, np.uint32), np.empty(threads + 1, np.int64)
    if inherited := earlier and _inherit(earlier, links, core, order, height):
        copyable, local, unsorted = inherited
    else:
        local = sort_rows(edges, core, height == 1, np.empty(KEYS, np.int64), order)
        copyable, unsorted = None, 0

    limits, flags = np.empty((2, count), np.int64), np.zeros((2, count), np.uint8)
    position = np.empty(n + 1, np.uint32)
    slots = _measure(edges, order, position, limits, flags[0], cuts)
    weighted = slots if edges.weights.size else 0
    weights = np.zeros(weighted, np.float32), np.zeros(weighted, np.int16)
    indices = np.empty(slots + sell.LOOK_AHEAD, np.uint32)
    far = not local and len(core) > _ROWS_IN_CACHE
    slices = SellMatrix(limits[0], limits[1], flags[0], indices, *weights, far)

    matrix = CoreMatrix(
        slices=slices,
        order=order,
        rows=len(core),
        cuts=cuts,
        is_boundary=flags[1],
        out_weight=np.empty(len(order)),
        self_weight=np.empty(len(order)),
        exit_weight=np.empty(len(order), np.float32),
        coupling=coupling,
        has_locality=local,
        unsorted_rows=unsorted,
    )
    use_masks = height > 1 and not edges.weights.size
    tables = np.zeros((threads, min(n, TABLE_SIZE) if use_masks and local else 0), np.uint32)
    slice_masks = np.zeros((threads, count if use_masks else 0), np.uint32)
    copyable = copyable or Earlier(slices, matrix.self_weight, 0, matrix.is_boundary)
    scratch = _Scratch(position, exits, tables, slice_masks, not local and height > 1, copyable)
    team.run(_fill, threads, edges, matrix, scratch)
    return matrix


def memory_to_solve(n: int, m: int, weighted: bool) -> int:
    """About the least that the edges, their matrix and the vectors take together, in bytes."""
    return m * (20 if weighted else 7) + 60 * n


def clear_unused(matrix: CoreMatrix) -> None:
    """Before it is saved, as those places hold whatever the memory held before."""
    starts, ends, _, indices = matrix.slices[:4]
    for before in np.flatnonzero(starts[1:] > ends[:-1]).tolist():
        indices[ends[before] : starts[before + 1]] = 0
    indices[starts[-1] :] = 0
    for of_rows in (matrix.out_weight, matrix.self_weight, matrix.exit_weight):
        of_rows[-LANES:] = 0


def _inherit(
    earlier: Inherited, links: Links, core: Ids, order: Ids, height: int
) -> tuple[Earlier, bool, int] | None:
    """Keep the order if that pays. Return what to copy, the locality, and the unsorted rows."""
    old, changes = earlier
    moved = inherit_order(old.order[: old.rows], changes, core, links.n, order)
    unsorted = old.unsorted_rows + len(changes.targets) + len(moved)
    if unsorted > _ALWAYS_UNSORTED + _MOST_UNSORTED * len(core):
        return None
    usable, is_stale = min(old.rows, len(core)) // height, stale_rows(links.edges, changes, moved)
    return Earlier(old.slices, old.self_weight, usable, is_stale), old.has_locality, unsorted


@kernel
def _weigh_exits(edges: InEdges, stage_of: Flags, totals: Floats) -> None:
    """Add up the weight that each vertex sends to the stages after the core."""
    for vertex in range(stage_of.size):
        if stage_of[vertex] == DOWNSTREAM or stage_of[vertex] == SINK:
            for edge in span(edges.offsets, vertex):
                totals[edges.sources[edge]] += along(edges, edge, 1.0)


@kernel
def _measure(
    edges: InEdges, order: Ids, position: Ids, limits: Ints2D, forms: Flags, cuts: Ints
) -> int:
    """Invert the order, and give each slice room as ELL or as CSR. Return all the room."""
    height, slots = order.size // forms.size, 0
    for slice_id in range(forms.size):
        longest, steps = 0, 1
        for row in range(np.uint64(slice_id * height), np.uint64((slice_id + 1) * height)):
            position[order[row]] = row
            first, end = sell.edge_range(edges, order[row])
            longest, steps = max(longest, end - first), steps + (end - first + LANES - 1) // LANES
        has_hub = height > 1 and longest > min(sell.MAX_FLOAT32_TERMS, steps + sell.CSR_COST)
        forms[slice_id], limits[0, slice_id] = sell.CSR if has_hub else sell.ELL, slots
        limits[1, slice_id] = slots = slots + (steps * LANES if has_hub else longest * height)
    cut_evenly(limits[0], limits[1], forms, height, cuts)
    return slots


@inline
def _look_ahead(edges: InEdges, order: Ids, scratch: _Scratch, row: int) -> None:
    """Sorted rows are scattered over the graph, and would be awaited one at a time."""
    last = np.uint64(order.size - 1)
    far, near = order[min(row + _AHEAD + _AHEAD, last)], order[min(row + _AHEAD, last)]
    vectors.prefetch_at(edges.offsets, far)
    vectors.prefetch_at(edges.scale, far)
    vectors.prefetch_at(scratch.exit_weight, far)
    if not scratch.earlier.usable:
        prefetch_row(edges, near, 2)


@inline
def _weigh_rows(edges: InEdges, matrix: CoreMatrix, scratch: _Scratch, rows: slice) -> None:
    for row in range(np.uint64(rows.start), np.uint64(rows.stop)):
        _look_ahead(edges, matrix.order, scratch, row)
        vertex = matrix.order[row]
        matrix.out_weight[row] = 1 / edges.scale[vertex] if vertex < edges.scale.size else 1.0
        matrix.exit_weight[row] = scratch.exit_weight[vertex]


@inline
def _fill_part(part: int, edges: InEdges, matrix: CoreMatrix, scratch: _Scratch) -> None:
    slices, cuts, position = matrix.slices, matrix.cuts, scratch.position
    forms, table, slice_masks = slices.forms, scratch.tables[part], scratch.slice_masks[part]
    height, failures = matrix.order.size // slices.starts.size, 0
    for slice_id in range(cuts[part], cuts[part + 1]):
        own = slice(slice_id * height, (slice_id + 1) * height)
        _weigh_rows(edges, matrix, scratch, own)
        rows, loops = matrix.order[own], matrix.self_weight[own]
        room = slices.ends[slice_id] - slices.starts[slice_id]
        # Masks leave room over; closing the gaps keeps the sweep's stream dense.
        start = slices.ends[slice_id - 1] if slice_id > cuts[part] else slices.starts[slice_id]
        words, used = slices.indices[start : start + room], -1
        may_mask = _FEWEST_TO_MASK <= room <= _MOST_TO_MASK
        if is_copyable(scratch.earlier, slice_id, rows):
            used = copy_slice(scratch.earlier, slices, slice_id, start, loops)
        elif may_mask and table.size:
            if failures < _MOST_FAILURES or failures % _RETRY_PERIOD == 0:
                used = write_masked(edges, rows, position, words, table, loops)
            failures = failures + 1 if used < 0 else 0
            forms[slice_id] = forms[slice_id] if used < 0 else sell.MASKED
        if may_mask and slice_masks.size and used < 0 and forms[slice_id] == sell.CSR:
            used = write_masked_csr(edges, rows, position, words, slice_masks, loops)
            forms[slice_id] = sell.CSR if used < 0 else sell.MASKED_CSR
        slices.starts[slice_id], slices.ends[slice_id] = start, start + (room if used < 0 else used)
        if used < 0:
            write_rows(edges, rows, position, slices, slice_id, loops)


@kernel
def _fill(control: Control, edges: InEdges, matrix: CoreMatrix, scratch: _Scratch) -> None:
    slices, cuts, parts = matrix.slices, matrix.cuts, len(scratch.tables)
    height = matrix.order.size // slices.starts.size
    for part in own_parts(parts, control):
        _fill_part(part, edges, matrix, scratch)
    if barrier(control) and control.thread == 0:
        # Only now is it known which slices have masks, and how much shorter they are.
        cut_evenly(slices.starts, slices.ends, slices.forms, height, cuts)
        matrix.order[matrix.rows :] = 0
        # Without locality, nearly every slice of several rows has a reader in another thread.
        matrix.is_boundary[:] = scratch.is_scattered and parts > 1
    if parts > 1 and barrier(control):
        marks = matrix.is_boundary[:0] if scratch.is_scattered else matrix.is_boundary
        for part in own_parts(parts, control):
            remap_ghost_columns(slices, range(cuts[part], cuts[part + 1]), height, marks)
