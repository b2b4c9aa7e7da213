"""Strongly connected components, by Tarjan's search with a stack of its own."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.graph.links import InEdges, Links
from nbpr.runtime.compiler.jit import kernel


class _Search(NamedTuple):
    labels: Ints
    found_at: Ints
    lowest: Ints
    """The earliest unlabelled vertex known to be reachable, by ``found_at``."""
    cursors: Ints
    path: Ints
    unlabelled: Ints


@kernel
def _label(edges: InEdges, search: _Search) -> None:
    labels, found_at, lowest, cursors, path, unlabelled = search
    clock = waiting = components = 0
    for root in range(labels.size):
        path[0], depth = root, 0 if found_at[root] < 0 else -1
        while depth >= 0:
            vertex = path[depth]
            if found_at[vertex] < 0:
                found_at[vertex] = lowest[vertex] = clock
                cursors[vertex], unlabelled[waiting] = edges.offsets[vertex], vertex
                clock, waiting = clock + 1, waiting + 1
            if cursors[vertex] < edges.offsets[vertex + 1]:
                source = edges.sources[cursors[vertex]]
                if found_at[source] < 0:
                    # The same edge is looked at again on the way back.
                    depth += 1
                    path[depth] = source
                    continue
                if labels[source] < 0:
                    lowest[vertex] = min(lowest[vertex], lowest[source])
                cursors[vertex] += 1
                continue
            depth -= 1
            if lowest[vertex] == found_at[vertex]:
                while labels[vertex] < 0:
                    waiting -= 1
                    labels[unlabelled[waiting]] = components
                components += 1


def component_labels(links: Links) -> Ints:
    """Number the components. The search runs against the edges, so no edge leads to a lower one."""
    search = _Search(*(np.full(links.n, -1, np.int64) for _ in _Search._fields))
    _label(links.edges, search)
    return search.labels
