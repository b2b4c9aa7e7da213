"""Group edges by target, with a counting sort or in an order that is already known.

Each thread counts, then places, its own run of the edges. Runs are laid down in order, so the
rows are the same for any number of threads.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints, Ints2D
from nbpr.graph.links import InEdges, Rows
from nbpr.runtime.compiler.jit import kernel, vectors
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, barrier, thread_range
from nbpr.runtime.threads.cpus import default_threads

# Each scattered access is asked for this many edges ahead.
_AHEAD = np.uint64(32)


class _Unsorted(NamedTuple):
    sources: Ids
    targets: Ids
    weights: Floats


@kernel
def _sort(control: Control, edges: _Unsorted, rows: Rows, ins: Ints2D, outs: Ints2D) -> None:
    own = thread_range(edges.sources.size, control)
    cursors, out_degree, last = ins[control.thread], outs[control.thread], np.uint64(own.stop - 1)
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        ahead = min(edge + _AHEAD, last)
        vectors.prefetch_at(cursors, edges.targets[ahead])
        vectors.prefetch_at(out_degree, edges.sources[ahead])
        cursors[edges.targets[edge]] += 1
        out_degree[edges.sources[edge]] += 1
    if not barrier(control):
        return
    if control.thread == 0:
        placed = 0
        for vertex in range(cursors.size):
            for part in range(control.threads):
                placed, ins[part, vertex] = placed + ins[part, vertex], placed
            rows.offsets[vertex + 1] = placed
    if not barrier(control):
        return
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        vectors.prefetch_at(cursors, edges.targets[min(edge + _AHEAD + _AHEAD, last)])
        vectors.prefetch_at(rows.ends, cursors[edges.targets[min(edge + _AHEAD, last)]])
        slot = np.uint64(cursors[edges.targets[edge]])
        cursors[edges.targets[edge]] += 1
        rows.ends[slot] = edges.sources[edge]
        if edges.weights.size:
            rows.weights[slot] = edges.weights[edge]


def group_by_target(
    n: int, sources: Ids, targets: Ids, weights: Floats, threads: int
) -> tuple[Rows, Ints]:
    """Return the rows, and each vertex's out-degree."""
    # Every thread needs two counters for each vertex, which limits how many are worth having.
    threads = min(threads, 2 + len(sources) // (4 * n))
    rows = Rows(np.zeros(n + 1, np.int64), np.empty_like(sources), np.empty_like(weights))
    ins, outs = np.zeros((2, threads, n), np.int64)
    team.run(_sort, threads, _Unsorted(sources, targets, weights), rows, ins, outs)
    return rows, outs.sum(axis=0)


@kernel
def _copy(control: Control, ids: Ints, order: Ints, out_offsets: Ints, edges: InEdges) -> int:
    own, last, max_degree = thread_range(order.size, control), np.uint64(ids.size - 1), 0
    for edge in range(np.uint64(own.start), np.uint64(own.stop)):
        vectors.prefetch_at(ids, order[min(edge + _AHEAD, last)])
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
