"""From a NetworkX graph to an ``nbpr.Graph``. A plain graph runs no Python for each edge."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

import nbpr

# Below this many edges, a dict finds positions sooner than a table could be set up.
_FEWEST_FOR_TABLE = 2000


class Prepared:
    """A graph as it was when it was read."""

    __networkx_backend__ = "nbpr"

    def __init__(self, graph: nbpr.Graph, weight: Hashable | None) -> None:
        self.graph = graph
        self._weight = weight

    @cached_property
    def _nodes(self) -> frozenset[Hashable]:
        return frozenset(self.graph.labels)

    def __repr__(self) -> str:
        return f"<snapshot of {self.graph.n:,} nodes, weight={self._weight!r}>"


def read_graph(G: Any, weight: Hashable | None) -> nbpr.Graph:
    """Read the adjacency, which lists an undirected edge at both ends and a loop once."""
    if not isinstance(G, nx.Graph):
        raise TypeError(f"expected a NetworkX graph, not {type(G).__module__}.{type(G).__name__}")
    nodes = list(G)
    if not G.is_directed() and (hasattr(G, "_graph") or type(G._adj) is not dict):
        return _read_edges(G, nodes, weight)
    rows = _as_dicts(map(G._adj.__getitem__, nodes))
    degrees = np.fromiter(map(len, rows), np.intp, len(rows))
    sources = np.arange(len(nodes), dtype=np.uint32).repeat(degrees)
    targets = _positions(nodes, rows, len(sources))
    if G.is_multigraph():
        rows = _as_dicts(_values(rows))
        copies = np.fromiter(map(len, rows), np.intp, len(rows))
        sources, targets = sources.repeat(copies), targets.repeat(copies)
    weights = None
    if weight is not None and any(_values(rows)):
        get = dict.get if G.edge_attr_dict_factory is dict else _get
        weights = _numbers(lambda: map(get, _values(rows), repeat(weight), repeat(1)), len(sources))
    return nbpr.Graph.from_edges(sources, targets, weights, labels=nodes)


def _read_edges(G: Any, nodes: list[Any], weight: Hashable | None) -> nbpr.Graph:
    """The two ends of a view's edge may disagree. NetworkX then believes ``G.edges``."""
    position = dict(zip(nodes, range(len(nodes)), strict=True))
    edges = list(G.edges(data=weight, default=1))
    edges += [(v, u, value) for u, v, value in edges if position[u] != position[v]]
    sources, targets = (
        np.fromiter(map(position.__getitem__, map(itemgetter(end), edges)), np.uint32, len(edges))
        for end in (0, 1)
    )
    weights = None if weight is None else _numbers(lambda: map(itemgetter(2), edges), len(edges))
    return nbpr.Graph.from_edges(sources, targets, weights, labels=nodes)


def _as_dicts(mappings: Iterable[Any]) -> list[dict[Any, Any]]:
    """A subclass may use any mapping, and a view's filters can misreport their length."""
    rows = list(mappings)
    return rows if set(map(type, rows)) <= {dict} else [dict(row.items()) for row in rows]


def _values(rows: list[dict[Any, Any]]) -> Iterator[Any]:
    return chain.from_iterable(map(dict.values, rows))


def _get(attributes: Any, key: Hashable, default: int) -> Any:
    return attributes.get(key, default)


def _positions(nodes: list[Any], rows: list[Any], count: int) -> NDArray[Any]:
    neighbours = chain.from_iterable(rows)
    if count >= _FEWEST_FOR_TABLE and set(map(type, nodes)) == {int}:
        lowest, highest = min(nodes), max(nodes)
        if lowest >= 0 and highest < 4 * len(nodes) + count:
            table = np.empty(highest + 1, np.uint32)
            table[np.fromiter(nodes, np.intp, len(nodes))] = np.arange(len(nodes))
            return table[np.fromiter(neighbours, np.intp, count)]
    position = dict(zip(nodes, range(len(nodes)), strict=True))
    return np.fromiter(map(position.__getitem__, neighbours), np.uint32, count)


def _numbers(values: Callable[[], Iterable[Any]], count: int) -> NDArray[Any]:
    try:
        return np.fromiter(values(), np.float64, count)
    except (TypeError, ValueError, OverflowError):
        # The engine finds the culprit, and names its edge.
        return np.fromiter(values(), object, count)
