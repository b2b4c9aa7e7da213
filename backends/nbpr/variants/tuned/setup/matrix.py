"""The core as the tuned sweep reads it: renumbered, cut into slices, and shared among threads.

A thread reads its own shares in place and the others' from a published copy, which keeps the bits
the same on every run; so a layout belongs to one thread count.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Flags, Floats, Ids, Ids2D, Ints, Ints2D, Singles, aligned
from nbpr.graph.links import InEdges, Links, equal_cuts
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, own_parts
from nbpr.variants.parts.rows import along, span
from nbpr.variants.tuned.setup import sell
from nbpr.variants.tuned.setup.decomposition import core_and_after, decompose
from nbpr.variants.tuned.setup.ordering import has_locality, sorted_rows
from nbpr.variants.tuned.setup.partition import remap_ghost_columns
from nbpr.variants.tuned.setup.sell import SellMatrix, write_masked, write_rows

# In units of one gathered source: the cost of updating a row, and of summing a CSR one.
_ROW_COST = 3
_CSR_COST = 16
# A slice with fewer slots than this has too little to share.
_FEWEST_TO_SHARE = 2 * LANES
_ROWS_IN_CACHE = 1 << 20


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


class _Scratch(NamedTuple):
    position: Ids
    exit_weight: Floats
    tables: Ids2D


def build_core_matrix(links: Links, by_components: bool, threads: int, height: int) -> CoreMatrix:
    """Lay out slices of ``height`` rows: ``LANES`` for one query, 1 for a block of them."""
    core, edges, after = core_and_after(links.derived(decompose, by_components), links.edges)
    n, local = links.n, has_locality(edges)
    # The id n has no edges.
    order = np.full((-(-len(core) // height) + 1) * height, n, np.uint32)
    order[: len(core)] = sorted_rows(edges, core, local, height)

    position, lengths = np.empty(n + 1, np.uint32), np.empty((2, len(order) // height), np.int64)
    _measure(edges, order, position, lengths)
    interleaved, by_row = lengths
    hubs = (interleaved > sell.MAX_FLOAT32_TERMS * LANES) | (
        interleaved > by_row + _CSR_COST * LANES
    )
    hubs &= height > 1
    slots = np.where(hubs, by_row, interleaved)
    ends = slots.cumsum()
    weights = np.zeros((2, ends[-1] if edges.weights.size else 0), np.float32)
    indices = aligned((ends[-1] + sell.LOOK_AHEAD,), np.uint32)
    prefetch_columns = not local and len(core) > _ROWS_IN_CACHE
    kinds = hubs * np.uint8(sell.CSR)
    slices = SellMatrix(
        ends - slots, ends, kinds, indices, weights[0], weights[1], prefetch_columns
    )

    work = _work(slices, height)
    cuts, is_boundary = equal_cuts(work, threads), np.zeros(len(work), np.uint8)
    (out_weight, self_weight), exit_weight = (
        aligned((2, len(order)), np.float64),
        aligned(order.shape, np.float32),
    )
    matrix = CoreMatrix(
        slices, order, len(core), cuts, is_boundary, out_weight, self_weight, exit_weight
    )
    sharing = local and height > 1 and not edges.weights.size
    tables = np.zeros((threads, sell.TABLE_SIZE if sharing else 0), np.uint32)
    scratch = _Scratch(position, np.zeros(n + 1), tables)
    _weigh_rows(links.edges, after, scratch.exit_weight)
    team.run(_fill, threads, edges, matrix, scratch)
    # Only now is it known which slices are MASKED, and how much shorter.
    cuts[:] = equal_cuts(_work(slices, height), threads)
    if threads > 1:
        is_boundary[:] = remap_ghost_columns(slices, cuts, height, local)
    order[len(core) :] = 0
    return matrix


def _work(slices: SellMatrix, height: int) -> Ints:
    costs = slices.ends - slices.starts + _ROW_COST * height
    before: Ints = costs.cumsum() - costs
    return before


@kernel
def _measure(edges: InEdges, order: Ids, position: Ids, lengths: Ints2D) -> None:
    """Invert the order, and count the slots of each slice ELL and CSR."""
    height = order.size // lengths.shape[1]
    for slice_id in range(lengths.shape[1]):
        longest, steps = 0, 1
        for row in range(np.uint64(slice_id * height), np.uint64((slice_id + 1) * height)):
            position[order[row]] = row
            first, end = sell.edge_range(edges, order[row])
            longest = max(longest, end - first)
            steps += (end - first + LANES - 1) // LANES
        lengths[0, slice_id], lengths[1, slice_id] = longest * height, steps * LANES


@kernel
def _weigh_rows(edges: InEdges, rows: Ints, totals: Floats) -> None:
    """Add up the weight that each vertex sends to some rows."""
    for vertex in rows:
        for edge in span(edges.offsets, vertex):
            totals[edges.sources[edge]] += along(edges, edge, 1.0)


@inline
def _fill_part(part: int, edges: InEdges, matrix: CoreMatrix, scratch: _Scratch) -> None:
    slices, cuts, table = matrix.slices, matrix.cuts, scratch.tables[part]
    height = matrix.order.size // slices.starts.size
    for slice_id in range(cuts[part], cuts[part + 1]):
        first, end = slice_id * height, (slice_id + 1) * height
        for row in range(np.uint64(first), np.uint64(end)):
            vertex = matrix.order[row]
            matrix.out_weight[row] = 1 / edges.scale[vertex] if vertex < edges.scale.size else 1.0
            matrix.exit_weight[row] = scratch.exit_weight[vertex]
        rows, loops = matrix.order[first:end], matrix.self_weight[first:end]
        room = slices.ends[slice_id] - slices.starts[slice_id]
        # A MASKED slice leaves room over; closing the gaps keeps the sweep's stream dense.
        start = slices.ends[slice_id - 1] if slice_id > cuts[part] else slices.starts[slice_id]
        used = -1
        if table.size and _FEWEST_TO_SHARE <= room < 2**32:
            pairs = slices.indices[start : start + room]
            used = write_masked(edges, rows, scratch.position, pairs, table, loops)
        slices.starts[slice_id], slices.ends[slice_id] = start, start + (room if used < 0 else used)
        if used < 0:
            write_rows(edges, rows, scratch.position, slices, slice_id, loops)
        else:
            slices.forms[slice_id] = sell.MASKED


@kernel
def _fill(control: Control, edges: InEdges, matrix: CoreMatrix, scratch: _Scratch) -> None:
    for part in own_parts(len(scratch.tables), control):
        _fill_part(part, edges, matrix, scratch)
