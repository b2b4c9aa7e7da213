"""From an igraph graph to an nbpr one."""

from array import array
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nbpr
from nbpr.base.checks import flat_array
from nbpr.base.extras import require
from nbpr.graph import graph_of_ids, graph_of_index
from pr_adapters.igraph import raw


class Prepared:
    """A snapshot of an igraph graph, made by :func:`prepare`. It can be pickled."""

    graph: nbpr.Graph
    """The engine's graph. Its labels are igraph's vertex ids."""

    def __init__(self, g: Any, directed: bool, weights: Any) -> None:
        values = edge_weights(checked_graph(g), weights)
        self.graph = convert(g, directed, values)
        self._had_directions = g.is_directed()
        self._weight_name = weights if isinstance(weights, str) else None
        self._weights = None if values is None else values.copy()
        # A graph with no edges keeps the attributes, so that igraph itself still finds names.
        self._vertices = igraph_module().Graph(g.vcount())
        for name in g.vertex_attributes():
            self._vertices.vs[name] = g.vs[name]

    def __repr__(self) -> str:
        return f"<igraph graph prepared as {self.graph!r}>"

    def _refuse_changes(self, directed: bool | None, weights: Any) -> None:
        """Each argument is None if the caller left it out."""
        if self._had_directions and directed not in (None, self.graph.directed):
            raise ValueError(
                f"directed={directed} differs from what was prepared; pass it to prepare()"
            )
        if isinstance(weights, str):
            same = weights == self._weight_name
        else:
            same = weights is None or (
                self._weights is not None and np.array_equal(_numbers(weights), self._weights)
            )
        if not same:
            raise ValueError("weights differs from what was prepared; pass it to prepare()")


def prepare(g: Any, directed: bool = True, weights: Any = None) -> Prepared:
    """Convert ``g`` once, to rank it many times. Not worth it for a single call.

    The edges, weights and vertex attributes are copied: later changes to ``g`` have no effect.

    :param directed: if false, each edge can be walked both ways.
    :param weights: the name of an edge attribute, or a number for each edge.
    """
    return Prepared(g, directed, weights)


@cache
def igraph_module() -> Any:
    return require("igraph", "igraph")


def checked_graph(g: Any) -> Any:
    """Return ``g``, which must be an igraph graph."""
    if not isinstance(g, igraph_module().Graph):
        raise TypeError(f"expected an igraph.Graph, not {type(g).__module__}.{type(g).__name__}")
    return g


def convert(g: Any, directed: bool, weights: NDArray[Any] | None) -> nbpr.Graph:
    """Build the engine's graph, given the result of :func:`edge_weights`."""
    readable = raw.is_readable(igraph_module())
    directed = bool(directed) and g.is_directed()
    plain = directed and weights is None
    if plain and readable and (index := raw.view_index(g)):
        return graph_of_index(*index)
    sources, targets = (raw.read_edges(g) if readable else None) or _public_edges(g)
    if plain:
        # The order of igraph's own rows, so that both routes give the same bits.
        order = sources.argsort()
        sources, targets = sources[order], targets[order]
    if not directed and (loops := np.flatnonzero(sources == targets)).size:
        # igraph counts an undirected loop twice, and nbpr once.
        sources, targets = np.append(sources, sources[loops]), np.append(targets, targets[loops])
        weights = None if weights is None else np.append(weights, weights[loops])
    return graph_of_ids(g.vcount(), sources, targets, weights, directed, None)


def edge_weights(g: Any, weights: Any) -> NDArray[Any] | None:
    """One value for each edge, for the engine to check. It may be the caller's own array."""
    if weights is None:
        return None
    if isinstance(weights, str):
        if weights not in g.edge_attributes():
            raise KeyError(f"weights names {weights!r}, which is not an edge attribute")
        weights = g.es[weights]
    values = _numbers(weights)
    if len(values) != g.ecount():
        raise ValueError(f"there are {len(values)} weights for {g.ecount()} edges")
    return values


def _numbers(weights: Any) -> NDArray[Any]:
    if isinstance(weights, Iterator):
        weights = list(weights)
    if isinstance(weights, list | tuple):
        try:
            # Unlike NumPy, this does not turn None into NaN.
            return np.asarray(array("d", weights))
        except (TypeError, OverflowError):
            weights = np.fromiter(weights, object, len(weights))
    values = flat_array("weights", weights)
    if values.dtype == object:
        # An edge without a value counts 1.
        return np.fromiter((1 if value is None else value for value in values), object, len(values))
    return values


def _public_edges(g: Any) -> raw.Ends:
    ends = np.fromiter(chain.from_iterable(g.get_edgelist()), np.uint32, 2 * g.ecount())
    # igraph stores an undirected edge with its ends the other way round; both routes must agree.
    return (ends[::2], ends[1::2]) if g.is_directed() else (ends[1::2], ends[::2])
