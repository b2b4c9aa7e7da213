"""The search of ``reach``, compiled. It stands apart so that a small graph never loads LLVM."""

import numpy as np

from nbpr.equation.reach import Search, make_search
from nbpr.graph.links import OutEdges
from nbpr.runtime.compiler.jit import inline, kernel, vectors

_AHEAD = 4


@inline
def _look_ahead(outs: OutEdges, state: Search, at: int, end: int) -> None:
    """A level is scattered over the graph, so ask early for what the next vertices need."""
    if at + 3 * _AHEAD < end:
        queue = state.queue[at:]
        vectors.prefetch_at(outs.offsets, queue[3 * _AHEAD])
        vectors.prefetch_at(state.scale, queue[3 * _AHEAD])
        vectors.prefetch_at(outs.targets, outs.offsets[queue[2 * _AHEAD]])
        first, last = outs.offsets[queue[_AHEAD]], outs.offsets[queue[_AHEAD] + np.uint32(1)] - 1
        if first <= last:
            vectors.prefetch_at(state.found, outs.targets[np.uint64(first)])
            vectors.prefetch_at(state.found, outs.targets[np.uint64(last)])


compiled_search = kernel(make_search(_look_ahead))
