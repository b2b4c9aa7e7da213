"""The order of the rows, which decides the padding, the cache misses and the number of sweeps."""

import numpy as np

from nbpr.base.arrays import Ids, Ints
from nbpr.graph.links import InEdges, length
from nbpr.runtime.compiler.jit import inline, kernel
from nbpr.variants.tuned.setup.sell import MAX_FLOAT32_TERMS

# A block has larger rows, so fewer of them stay in the cache.
_WINDOW, _BLOCK_WINDOW = 1024, 256
# Rows of one slice cannot see each other's new values. Short rows are often a page and its only
# neighbour, so they are dealt into this many groups; long rows gain more by sharing sources.
_COLOURS, _SHORT = 4, 8
# A vertex with more in-edges is a hub.
_HUB = 32
KEYS = (MAX_FLOAT32_TERMS + 1) * _COLOURS


@inline
def _sample_edges(edges: InEdges) -> tuple[bool, bool]:
    """Whether many join vertices with nearby ids, and whether any leads to a hub."""
    sample = range(0, edges.sources.size, edges.sources.size // 512 + 1)
    nearby = longest = vertex = 0
    for edge in sample:
        while edges.offsets[vertex + 1] <= edge:
            vertex += 1
        nearby += abs(edges.sources[edge] - vertex) < _WINDOW
        longest = max(longest, length(edges.offsets, vertex))
    return nearby >= 0.3 * len(sample), longest > _HUB


@kernel
def sort_rows(edges: InEdges, vertices: Ids, is_block: bool, cursors: Ints, order: Ids) -> bool:
    """Put rows of like length side by side, by a counting sort. Say if the ids have locality.

    Rows move only within a window, unless there are hubs and no locality. Then the sort is global,
    which packs the hubs into few cache lines. Other orders were no faster.
    """
    local, has_hubs = _sample_edges(edges)
    window = _BLOCK_WINDOW if is_block else _WINDOW
    if has_hubs and not local:
        window = vertices.size + 1
    order[vertices.size :] = edges.scale.size
    for first in range(0, vertices.size, window):
        cursors[:], placed = 0, first
        for placing in range(2):
            for member in range(np.uint64(first), np.uint64(min(first + window, vertices.size))):
                degree = min(length(edges.offsets, vertices[member]), MAX_FLOAT32_TERMS)
                colour = np.int64(member % np.uint64(_COLOURS)) * (degree <= _SHORT)
                key = np.uint64((MAX_FLOAT32_TERMS - degree) * _COLOURS + colour)
                if placing:
                    order[np.uint64(cursors[key])] = vertices[member]
                cursors[key] += 1
            for at in range(0 if placing else KEYS):
                placed, cursors[at] = placed + cursors[at], placed
    return local
