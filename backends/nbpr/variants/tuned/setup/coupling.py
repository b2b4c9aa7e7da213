"""Divide the core's in-edges: those from within are swept, and those from upstream read once."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Ids, Ints
from nbpr.graph.links import InEdges, span
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.tuned.setup.decomposition import Decomposition
from nbpr.variants.tuned.setup.stages import CORE


class Coupling(NamedTuple):
    """The edges from upstream into the core, and the rows that have any."""

    edges: InEdges
    rows: Ids


_NO_IDS, _NO_FLOATS = np.empty(0, np.uint32), np.empty(0)
_UNCOUPLED = Coupling(InEdges(np.zeros(1, np.int64), _NO_IDS, _NO_FLOATS, _NO_FLOATS), _NO_IDS)


def divide_edges(edges: InEdges, stages: Decomposition, core: Ids) -> tuple[InEdges, Coupling]:
    """Return edges whose rows of the core hold only those from within it, and the others."""
    if not core.size or len(core) + len(stages.fringe.sinks) == len(edges.scale):
        return edges, _UNCOUPLED
    count = stages.core_edges
    sources, weights = np.empty(count, np.uint32), np.empty(min(count, len(edges.weights)))
    inner = InEdges(np.empty_like(edges.offsets), sources, weights, edges.scale)
    offsets, rows = np.empty_like(edges.offsets), np.empty(len(core), np.uint32)
    if not (coupled := _divide(edges, stages.stage_of, inner, offsets, rows)):
        return edges, _UNCOUPLED
    within = inner.offsets[-1]
    outer = sources[within:][::-1].copy(), weights[within:][::-1].copy()
    for array in (sources, weights):
        array.resize(min(len(array), within), refcheck=False)
    return inner, Coupling(InEdges(offsets, *outer, edges.scale), rows[:coupled].copy())


@kernel
def _divide(edges: InEdges, stage_of: Flags, inner: InEdges, outer_offsets: Ints, rows: Ids) -> int:
    """Fill ``inner`` from the front, and with the other edges from the back. Count the ``rows``."""
    within = without = count = inner.offsets[0] = outer_offsets[0] = 0
    for vertex in range(stage_of.size):
        if stage_of[vertex] == CORE:
            for edge in span(edges.offsets, vertex):
                is_within = stage_of[edges.sources[edge]] == CORE
                place = np.uint64(within if is_within else inner.sources.size - 1 - without)
                inner.sources[place] = edges.sources[edge]
                if edges.weights.size:
                    inner.weights[place] = edges.weights[edge]
                within, without = within + is_within, without + 1 - is_within
            rows[count], count = vertex, count + (without > outer_offsets[vertex])
        inner.offsets[vertex + 1], outer_offsets[vertex + 1] = within, without
    return count
