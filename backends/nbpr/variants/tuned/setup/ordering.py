"""The order of the rows, which decides the padding, the cache misses and the number of sweeps."""

import numpy as np

from nbpr.base.arrays import Ids, Ints, Ints2D
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import kernel
from nbpr.variants.tuned.setup.sell import MAX_FLOAT32_TERMS

# A block has larger rows, so fewer of them stay in the cache.
_WINDOW, _BLOCK_WINDOW = 1024, 256
# Rows of one slice cannot see each other's new values. Short rows are often a page and its only
# neighbour, so they are dealt into this many groups; long rows gain more by sharing sources.
_COLOURS = 4
_SHORT = 8


def has_locality(edges: InEdges) -> bool:
    """Whether, by a sample, many edges join vertices with nearby ids."""
    m = len(edges.sources)
    sample = np.arange(0, m, m // 512 + 1)
    targets = np.searchsorted(edges.offsets, sample, "right") - 1
    nearby = np.abs(edges.sources[sample] - targets) < _WINDOW
    return bool(np.count_nonzero(nearby) >= 0.3 * len(sample))


@kernel
def _sort_windows(offsets: Ints, vertices: Ints, window: int, cursors: Ints2D, order: Ids) -> None:
    """A counting sort of each window, longest row first."""
    for first in range(0, vertices.size, window):
        end = min(first + window, vertices.size)
        for length in range(MAX_FLOAT32_TERMS + 1):
            for colour in range(_COLOURS):
                cursors[length, colour] = 0
        for placing in range(2):
            for member in range(np.uint64(first), np.uint64(end)):
                vertex = np.uint64(vertices[member])
                degree = offsets[np.uint64(vertices[member] + 1)] - offsets[vertex]
                key = np.uint64(MAX_FLOAT32_TERMS - min(degree, MAX_FLOAT32_TERMS))
                shade = np.uint64((np.int64(member) % _COLOURS) * (degree <= _SHORT))
                if placing:
                    order[np.uint64(cursors[key, shade])] = vertex
                cursors[key, shade] += 1
            placed = first
            for length in range(MAX_FLOAT32_TERMS + 1):
                for colour in range(_COLOURS):
                    placed, cursors[length, colour] = placed + cursors[length, colour], placed


def sorted_rows(edges: InEdges, vertices: Ints, local: bool, height: int) -> Ids:
    """Put rows of like length side by side.

    Where ids have locality, rows move only within a window. Otherwise the sort is global, which
    also packs the busiest vertices into few cache lines.
    """
    order = np.empty(len(vertices), np.uint32)
    cursors = np.empty((MAX_FLOAT32_TERMS + 1, _COLOURS), np.int64)
    window = (_WINDOW if height > 1 else _BLOCK_WINDOW) if local else len(order) + 1
    _sort_windows(edges.offsets, vertices, window, cursors, order)
    if not local:
        # The last cursor of the longest rows has come to their end.
        hubs = order[: cursors[0, -1]]
        hubs[:] = hubs[np.argsort(edges.offsets[hubs] - edges.offsets[hubs + 1], kind="stable")]
    return order
