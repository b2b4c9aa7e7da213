"""The graph as the tuned sweep reads it: renumbered, cut into slices, and shared among threads.

Sinks feed no other vertex, so they form a tail that is computed once, after the sweeps over the
core. A thread reads its own shares in place and the others' from a published copy, which keeps
the bits the same on every run; so a layout belongs to one thread count.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import LANES, Floats, Ids, Ids2D, Ints, Ints2D, Singles
from nbpr.graph.links import InEdges, Links, equal_cuts, sinks
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, own_parts
from nbpr.variants.tuned import slices as forms
from nbpr.variants.tuned.ordering import has_locality, sorted_rows
from nbpr.variants.tuned.slices import Naming, Slices, write_rows, write_shared

# In units of one gathered source: the cost of updating a row, and of summing a BY_ROW one.
_ROW_COST = 4
_BY_ROW_COST = 16
# A slice with fewer slots than this has too little to share.
_FEWEST_TO_SHARE = 2 * LANES


class Layout(NamedTuple):
    """Arrays of rows are in the new order. A share is a rank divided by ``degree``."""

    slices: Slices
    order: Ids
    """The vertex of each row, or n for a row that only fills a slice."""
    cuts: Ints2D
    """Thread t has slices ``cuts[part, t]:cuts[part, t + 1]``, of the core (0) and tail (1)."""
    degree: Singles
    loop: Singles
    """The part of ``degree`` that leads back to the vertex itself."""
    to_tail: Singles
    """The part of ``degree`` that leads to sinks."""


def aligned(shape: tuple[int, ...], dtype: type[np.generic]) -> NDArray[Any]:
    """An empty array that starts a cache line, so that no vector straddles two."""
    count = math.prod(shape)
    spare = np.empty(count + LANES, dtype)
    skip = -spare.ctypes.data % 64 // spare.itemsize
    return spare[skip : skip + count].reshape(shape)


def build_layout(links: Links, threads: int, height: int) -> Layout:
    """Lay out slices of ``height`` rows: ``LANES`` for one query, 1 for a block of them."""
    edges, n = links.edges, links.n
    local = has_locality(edges)
    core, tail = np.flatnonzero(edges.scale), links.derived(sinks)
    core_slices = -(-len(core) // height)
    # At least one row is left over at the end, as the share that is always zero.
    order = np.full((core_slices + len(tail) // height + 1) * height, n, np.uint32)
    for first, part in ((0, core), (core_slices * height, tail)):
        rows = part if height == 1 else sorted_rows(edges, part, local, threads)
        order[first : first + len(part)] = rows

    position, lengths = np.empty(n + 1, np.uint32), np.empty((2, len(order) // height), np.int64)
    _measure(edges, order, position, lengths)
    interleaved, by_row = lengths
    hubs = (interleaved > forms.LONGEST_RUN * LANES) | (interleaved > by_row + _BY_ROW_COST * LANES)
    hubs &= height > 1
    slots = np.where(hubs, by_row, interleaved)
    ends = slots.cumsum()
    weights = np.zeros(ends[-1] if edges.weights.size else 0, np.float32)
    indices = aligned((ends[-1],), np.uint32)
    slices = Slices(ends - slots, ends, hubs * np.uint8(forms.BY_ROW), indices, weights)

    to_tail = np.zeros(n + 1)
    _weigh_tail(edges, tail, to_tail)
    # A row that fills a slice may receive a uniform teleport; it must pass all of it on.
    to_tail[n] = 1
    degree, loop, to_tail_by_row = (aligned(order.shape, np.float32) for _ in range(3))
    cuts = _cuts(slots + _ROW_COST * height, core_slices, threads)
    layout = Layout(slices, order, cuts, degree, loop, to_tail_by_row)
    sharing = local and height > 1 and not edges.weights.size
    tables = np.zeros((threads, forms.TABLE_SIZE if sharing else 0), np.uint32)
    team.run(_fill, threads, edges, layout, position, to_tail, tables)
    return layout if height == 1 or loop.any() else layout._replace(loop=loop[:LANES].copy())


def _cuts(work: Ints, core_slices: int, threads: int) -> Ints:
    before = np.concatenate([[0], work.cumsum()])
    core, tail = before[: core_slices + 1], before[core_slices:] - before[core_slices]
    return np.stack([equal_cuts(core, threads), core_slices + equal_cuts(tail, threads)])


@kernel
def _measure(edges: InEdges, order: Ids, position: Ids, lengths: Ints2D) -> None:
    """Invert the order, and count the slots of each slice INTERLEAVED and BY_ROW."""
    height = order.size // lengths.shape[1]
    for group in range(lengths.shape[1]):
        longest, steps = 0, 1
        for row in range(np.uint64(group * height), np.uint64((group + 1) * height)):
            position[order[row]] = row
            first, end = forms.edge_range(edges, order[row])
            longest = max(longest, end - first)
            steps += (end - first + LANES - 1) // LANES
        lengths[0, group], lengths[1, group] = longest * height, steps * LANES


@kernel
def _weigh_tail(edges: InEdges, tail: Ints, to_tail: Floats) -> None:
    for vertex in tail:
        for edge in range(np.uint64(edges.offsets[vertex]), np.uint64(edges.offsets[vertex + 1])):
            to_tail[edges.sources[edge]] += edges.weights[edge] if edges.weights.size else 1.0


@inline
def _fill_part(
    thread: int,
    edges: InEdges,
    layout: Layout,
    position: Ids,
    to_tail: Floats,
    tables: Ids2D,
) -> None:
    slices, size = layout.slices, layout.order.size
    height = size // slices.starts.size
    own = layout.cuts[0]
    naming = Naming(position, own[thread] * height, own[thread + 1] * height, size)
    for cuts in layout.cuts:
        for group in range(cuts[thread], cuts[thread + 1]):
            first, end = group * height, (group + 1) * height
            for row in range(np.uint64(first), np.uint64(end)):
                vertex = layout.order[row]
                scale = edges.scale[vertex] if vertex < edges.scale.size else 0.0
                layout.degree[row] = 1 / scale if scale else 1.0
                layout.to_tail[row] = to_tail[vertex]
            rows, loops = layout.order[first:end], layout.loop[first:end]
            room = slices.ends[group] - slices.starts[group]
            # A SHARED slice leaves room over; closing the gaps keeps the sweep's stream dense.
            start = slices.ends[group - 1] if group > cuts[thread] else slices.starts[group]
            used = -1
            if tables.size and _FEWEST_TO_SHARE <= room < 2**32:
                pairs = slices.indices[start : start + room]
                used = write_shared(edges, rows, naming, pairs, tables[thread], loops)
            slices.starts[group], slices.ends[group] = start, start + (room if used < 0 else used)
            if used < 0:
                write_rows(edges, rows, naming, slices, group, loops)
            else:
                slices.forms[group] = forms.SHARED


@kernel
def _fill(
    thread: int,
    control: Control,
    edges: InEdges,
    layout: Layout,
    position: Ids,
    to_tail: Floats,
    tables: Ids2D,
) -> None:
    for part in own_parts(len(tables), thread, control):
        _fill_part(part, edges, layout, position, to_tail, tables)
