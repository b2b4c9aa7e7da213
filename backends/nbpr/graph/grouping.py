"""Group edges by target, with a counting sort or in an order that is already known.

Each thread counts, then places, its own run of the edges. Runs are laid down in order, so the
rows are the same for any number of threads.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints, Ints2D
from nbpr.graph.links import InEdges, Rows
from nbpr.runtime.compiler.jit import inline, kernel, vectors
from nbpr.runtime.memory import check_memory
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, thread_range
from nbpr.runtime.threads.cpus import default_threads

# Each scattered access is asked for this many edges ahead.
_AHEAD = np.uint64(96)
# Or so many, in a loop that does little else: memory may take as long as that to answer.
_FAR_AHEAD = np.uint64(384)


class _Unsorted(NamedTuple):
    sources: Ids
    targets: Ids
    weights: Floats
    both_ways: bool


@inline
def _start_cursors(control: Control, counts: Ints2D, offsets: Ints) -> bool:
    """Turn each thread's counts into the places of its first edges. False if called off."""
    if barrier(control) and control.thread == 0:
        placed = 0
        for vertex in range(offsets.size - 1):
            for part in range(control.threads):
                placed, counts[part, vertex] = placed + counts[part, vertex], placed
            offsets[vertex + 1] = placed
    return barrier(control)


@inline
def _look_ahead(rows: Rows, cursors: Ints, keys: Ids, edge: int) -> None:
    last = np.uint64(keys.size - 1)
    vectors.prefetch_at(cursors, keys[min(edge + _AHEAD + _AHEAD, last)])
    slot = cursors[keys[min(edge + _AHEAD, last)]]
    vectors.prefetch_at(rows.ends, slot)
    if rows.weights.size:
        vectors.prefetch_at(rows.weights, slot)


@inline
def _place(rows: Rows, cursors: Ints, row: int, end: int, weights: Floats, edge: int) -> None:
    slot = np.uint64(cursors[row])
    cursors[row] += 1
    rows.ends[slot] = end
    if weights.size:
        rows.weights[slot] = weights[edge]


@kernel
def _sort(control: Control, edges: _Unsorted, rows: Rows, ins: Ints2D, outs: Ints2D) -> None:
    """For both ways of the edges, ``outs`` is ``ins``."""
    (sources, targets, weights, both_ways), own = edges, thread_range(edges.sources.size, control)
    cursors, out_degree, last = ins[control.thread], outs[control.thread], np.uint64(own.stop - 1)
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        ahead = min(edge + _AHEAD, last)
        vectors.prefetch_at(cursors, targets[ahead])
        vectors.prefetch_at(out_degree, sources[ahead])
        cursors[targets[edge]] += 1
        out_degree[sources[edge]] += not both_ways or sources[edge] != targets[edge]
    if not _start_cursors(control, ins, rows.offsets):
        return
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        _look_ahead(rows, cursors, targets, edge)
        _place(rows, cursors, targets[edge], sources[edge], weights, edge)
        if both_ways and sources[edge] != targets[edge]:
            _look_ahead(rows, cursors, sources, edge)
            _place(rows, cursors, sources[edge], targets[edge], weights, edge)


def group_by_target(
    n: int, sources: Ids, targets: Ids, weights: Floats, threads: int, both_ways: bool = False
) -> tuple[Rows, Ints]:
    """Return the rows, and each vertex's out-degree."""
    m = len(sources) + (int(np.count_nonzero(sources != targets)) if both_ways else 0)
    rows, ins = _room_for(n, m, bool(weights.size), threads, counters=2 - both_ways)
    outs = ins if both_ways else np.zeros(ins.shape, np.int64)
    team.run(_sort, len(ins), _Unsorted(sources, targets, weights, both_ways), rows, ins, outs)
    del ins
    return rows, np.diff(rows.offsets) if both_ways else outs.sum(axis=0)


@kernel
def _transpose(control: Control, old: Rows, new: Rows, counts: Ints2D) -> None:
    own, cursors, row = thread_range(old.ends.size, control), counts[control.thread], 0
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        vectors.prefetch_at(cursors, old.ends[min(edge + _AHEAD, np.uint64(own.stop - 1))])
        cursors[old.ends[edge]] += 1
    if not _start_cursors(control, counts, new.offsets):
        return
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        while old.offsets[np.uint64(row + 1)] <= np.int64(edge):
            row += 1
        _look_ahead(new, cursors, old.ends, edge)
        _place(new, cursors, old.ends[edge], row, old.weights, edge)


def transpose(old: Rows, threads: int) -> Rows:
    n, m = len(old.offsets) - 1, len(old.ends)
    new, counts = _room_for(n, m, bool(old.weights.size), threads, counters=1)
    team.run(_transpose, len(counts), old, new, counts)
    return new


def _room_for(n: int, m: int, weighted: bool, threads: int, counters: int) -> tuple[Rows, Ints2D]:
    """Empty rows, and one set of counters for each thread that is worth its memory."""
    threads = min(threads, 2 + m // (8 * max(n, 1)))
    check_memory(m * (4 + 8 * weighted) + 8 * n * (1 + counters * threads), "grouping the edges")
    rows = Rows(np.zeros(n + 1, np.int64), np.empty(m, np.uint32), np.empty(m * weighted))
    return rows, np.zeros((threads, n), np.int64)


@kernel
def _look_up(control: Control, ids: Ids, table: Ids) -> None:
    own = thread_range(ids.size, control)
    for at in range(np.uint64(own.start), np.uint64(own.stop)):
        vectors.prefetch_at(table, ids[min(at + _AHEAD, np.uint64(own.stop - 1))])
        ids[at] = table[ids[at]]


def renumber(ids: Ids, table: Ids) -> None:
    """Replace each id, which must be within the table, by its entry."""
    team.run(_look_up, default_threads(len(ids)), ids, table)


@kernel
def _copy(control: Control, ids: Ints, order: Ints, out_offsets: Ints, edges: InEdges) -> int:
    own, last, max_degree = thread_range(order.size, control), np.uint64(ids.size - 1), 0
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        vectors.prefetch(order, edge + _FAR_AHEAD)
        vectors.prefetch(edges.sources, edge)
        vectors.prefetch_at(ids, order[min(edge + _FAR_AHEAD, last)])
        edges.sources[edge] = ids[min(np.uint64(order[edge]), last)]
    for vertex in range(edges.scale.size if control.thread == 0 else 0):
        degree = out_offsets[vertex + 1] - out_offsets[vertex]
        edges.scale[vertex] = 1 / degree if degree else 0.0
        max_degree = max(max_degree, degree, edges.offsets[vertex + 1] - edges.offsets[vertex])
    return max_degree


def copy_index(ids: Ints, order: Ints, out_offsets: Ints, edges: InEdges) -> int:
    """Fill in the sources, as ``ids[order]``, and the scale. Return the largest degree."""
    threads = default_threads(len(ids) + len(edges.scale))
    return team.run(_copy, threads, ids, order, out_offsets, edges)
