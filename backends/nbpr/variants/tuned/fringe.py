"""The stages around the core, in float64. One that has any vertices ends with a barrier."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import CACHE_LINE, Floats2D, Floats3D, Ids
from nbpr.graph.components import Components
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import atomics, inline, subroutine
from nbpr.runtime.threads.control import Control, barrier, own_parts, thread_range
from nbpr.variants.parts import small_sccs
from nbpr.variants.parts.long_rows import inflow_from_ranks, prefetch_row
from nbpr.variants.tuned.iteration.system import Queries
from nbpr.variants.tuned.setup.decomposition import Fringe

_AHEAD = 16
# Edges that the cache can hold are read in order first, if a stage has this part of the vertices.
_EDGES_IN_CACHE, _PART_WORTH_LOADING = 2_000_000, 1 / 8


class SccMemory(NamedTuple):
    """The first axis is the thread."""

    vectors: Floats3D
    matrices: Floats3D


_NO_MEMORY = SccMemory(np.empty((0, 0, 0)), np.empty((0, 0, 0)))


def allocate(fringe: Fringe, n: int, threads: int, queries: int) -> SccMemory:
    if not (fringe.upstream.members.size or fringe.downstream.members.size):
        return _NO_MEMORY
    spare = np.empty((min(threads, queries), 3, n))
    return SccMemory(spare, np.empty((threads, *small_sccs.DENSE_SHAPE)))


@inline
def _load_into_cache(array: NDArray[Any]) -> None:
    """From memory, a line costs several times as much in topological order."""
    for at in range(0, array.size, CACHE_LINE // array.itemsize):
        atomics.load_relaxed(array, at)


@subroutine
def solve_small_sccs(
    control: Control,
    edges: InEdges,
    sccs: Components,
    tolerances: small_sccs.Tolerances,
    memory: SccMemory,
    queries: Queries,
) -> None:
    """A query to each thread."""
    if not sccs.members.size:
        return
    is_large_part = sccs.members.size > _PART_WORTH_LOADING * edges.scale.size
    has_query = control.thread < len(queries.ranks)
    if has_query and is_large_part and edges.sources.size <= _EDGES_IN_CACHE:
        _load_into_cache(edges.offsets)
        _load_into_cache(edges.sources)
        _load_into_cache(edges.weights)
    for query in own_parts(len(queries.ranks), control):
        spare, matrix = memory.vectors[control.thread], memory.matrices[control.thread]
        ranks, start, shares = queries.ranks[query], queries.starts[query], spare[0]
        own = small_sccs.Workspace(ranks, start, shares, spare[1], spare[2], matrix)
        for vertex in range(edges.scale.size):
            shares[vertex] = own.ranks[vertex] * edges.scale[vertex]
        small_sccs.solve(control, edges, sccs, own, tolerances)
    barrier(control)


@subroutine
def add_inflow(control: Control, edges: InEdges, rows: Ids, alpha: float, ranks: Floats2D) -> None:
    """No vertex in ``rows`` may feed any in ``rows``."""
    own = thread_range(rows.size, control)
    for number in range(len(ranks)):
        # Numba knows that a row is contiguous only if it was indexed.
        query = ranks[number]
        for at in own:
            vertex, later = rows[np.uint64(at)], rows[np.uint64(min(at + _AHEAD, own.stop - 1))]
            prefetch_row(edges, later)
            query[vertex] += alpha * inflow_from_ranks(edges, query, vertex)
    barrier(control)
