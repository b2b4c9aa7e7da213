"""The immutable graph that every solve starts from. This folder holds its edges and components."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nbpr.base.arrays import Ids, Ints
from nbpr.base.checks import edge_amounts, edge_ends, flat_array, truth_value, whole_number
from nbpr.base.labels import Labels, Positions, checked_labels
from nbpr.graph.links import InEdges, Links, build_links, links_of_index

MAX_VERTICES = 2**31 - 1

# What to do with an object, by the library or class that it comes from.
_ADVICE = {
    ("networkx.Graph",): 'call networkx.pagerank with backend="nbpr"',
    ("igraph.Graph",): "use pr_adapters.igraph",
    ("graphblas.Matrix", "graphblas.TransposedMatrix"): "use pr_adapters.graphblas",
    ("pandas.DataFrame", "polars.DataFrame"): "use pr_adapters.tables",
    ("pyarrow.Table", "pyarrow.RecordBatch"): "use pr_adapters.tables",
    ("builtins.str", "pathlib.PurePath"): "use pr_adapters.files.read",
}


class Graph:
    """A graph ready to rank. Build one with :meth:`from_edges` or :meth:`from_scipy`.

    It never changes, so threads can share it, and it can be pickled. What the first solve sets
    up, later solves reuse.
    """

    __slots__ = ("__weakref__", "_directed", "_labels", "_links", "_m", "_positions")

    _links: Links
    _labels: Sequence[Hashable]
    _positions: Positions
    _m: int
    _directed: bool

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise TypeError("build a Graph with Graph.from_edges or Graph.from_scipy")

    @classmethod
    def from_edges(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        n: int | None = None,
        directed: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> "Graph":
        """Build a graph from the two ends of each edge, given as positions from 0 to n - 1.

        Parallel edges add up, and an undirected self-loop counts once. The arrays are copied.

        :param weights: a finite, non-negative number for each edge. A vertex whose out-weights
            are all zero is a sink.
        :param n: the number of vertices. By default it is the number of labels, or else the
            largest id plus one.
        :param directed: if false, each edge can be walked both ways.
        :param labels: a distinct name for each vertex. By default a label is the position.
        """
        names = None if labels is None else checked_labels(labels)
        if n is not None:
            n = whole_number("n", n, 0, MAX_VERTICES)
        if names is not None:
            if n not in (None, len(names)):
                raise ValueError(f"there are {len(names)} labels for n={n} vertices")
            n = len(names)
        tails, heads, highest = edge_ends(sources, targets, MAX_VERTICES if n is None else n)
        n = highest + 1 if n is None else n
        tails, heads = tails.astype(np.uint32), heads.astype(np.uint32)
        return graph_of_ids(n, tails, heads, weights, directed, names)

    @classmethod
    def from_scipy(cls, matrix: Any) -> "Graph":
        """Build a graph from a square SciPy sparse matrix of any format. A row is a source.

        Repeated entries combine as they do in ``tocsr()``: in the matrix's own type.
        """
        if not hasattr(matrix, "tocoo"):
            raise TypeError(f"expected a SciPy sparse matrix, not {type(matrix).__name__}")
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"the matrix must be square, not of shape {matrix.shape}")
        n = whole_number("the number of vertices", matrix.shape[0], 0, MAX_VERTICES)
        entries = matrix.tocoo(copy=False)
        m = len(entries.data)
        # Only for such weights is that the same as adding up parallel edges.
        adds_alike = entries.dtype == np.float64 and not (entries.data < 0).any()
        if not (adds_alike or getattr(matrix, "has_canonical_format", False)):
            entries = entries.tocsr().tocoo(copy=False)
        graph = cls.from_edges(entries.row, entries.col, entries.data, n=n)
        graph._m = m
        return graph

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._links.n

    @property
    def m(self) -> int:
        """The number of edges, as they were given."""
        return self._m

    @property
    def directed(self) -> bool:
        """Whether an edge can be walked one way only."""
        return self._directed

    @property
    def labels(self) -> Sequence[Hashable]:
        """The label of each vertex, in the order of the scores."""
        return self._labels

    def __repr__(self) -> str:
        kind = "directed" if self._directed else "undirected"
        return f"<nbpr.Graph: {self.n:,} vertices, {self.m:,} {kind} edges>"

    def __reduce__(self) -> tuple[Any, ...]:
        arrays, max_degree = tuple(self._links.edges), self._links.max_degree
        return _unpickle_v1, (arrays, max_degree, self._labels, self._m, self._directed)


def graph_of_ids(
    n: int, tails: Ids, heads: Ids, weights: ArrayLike | None, directed: bool, names: Labels | None
) -> Graph:
    """For ids that are below ``n`` by construction, and that no one else holds: none is checked."""
    m = len(tails)
    n = whole_number("n", n, 0, MAX_VERTICES)
    tails, heads = (np.ascontiguousarray(ids, np.uint32) for ids in (tails, heads))
    named = range(n) if names is None else names
    values = edge_amounts(weights, m, lambda edge: (named[tails[edge]], named[heads[edge]]))
    if truth_value("directed", directed):
        return _assemble(build_links(n, tails, heads, values), named, m, True)
    back = tails != heads
    ends = np.concatenate([tails, heads[back]]), np.concatenate([heads, tails[back]])
    values = None if values is None else np.concatenate([values, values[back]])
    return _assemble(build_links(n, *ends, values), named, m, False)


def graph_of_index(sources: Ints, by_target: Ints, offsets: Ints, out_offsets: Ints) -> Graph:
    """Likewise, for directed edges with no weights that a host has indexed already."""
    n = whole_number("n", len(offsets) - 1, 0, MAX_VERTICES)
    links = links_of_index(sources, by_target, offsets, out_offsets)
    return _assemble(links, range(n), len(sources), True)


def as_graph(graph: Any) -> Graph:
    """Accept a Graph, or a square matrix: a SciPy sparse one, or a NumPy array."""
    if isinstance(graph, Graph):
        return graph
    if hasattr(graph, "tocoo"):
        return Graph.from_scipy(graph)
    if isinstance(graph, np.ndarray) and graph.ndim == 2 and graph.shape[0] == graph.shape[1]:
        entries = flat_array("the matrix", np.ravel(graph))
        edges = np.flatnonzero(entries != 0)
        return Graph.from_edges(*np.divmod(edges, len(graph)), entries[edges], n=len(graph))
    kinds = [f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(graph).__mro__]
    known = [text for names, text in _ADVICE.items() if set(names) & set(kinds)]
    held = ["pass its .graph"] * isinstance(getattr(graph, "graph", None), Graph)
    advice = [*held, *known, "give its edges to Graph.from_edges"][0]
    shape = f" of shape {graph.shape}" if isinstance(graph, np.ndarray) else ""
    raise TypeError(f"expected an nbpr.Graph or a square matrix, not {kinds[0]}{shape}; {advice}")


def _assemble(links: Links, labels: Sequence[Hashable], m: int, directed: bool) -> Graph:
    graph = object.__new__(Graph)
    graph._links, graph._labels, graph._m, graph._directed = links, labels, m, directed
    graph._positions = Positions(labels)
    return graph


def _unpickle_v1(
    arrays: tuple[Any, ...], max_degree: int, labels: Sequence[Hashable], m: int, directed: bool
) -> Graph:
    """Stored pickles name this function, so its name and arguments must stay as they are."""
    edges = InEdges(*(np.require(each, None, ("C", "A", "W", "E")) for each in arrays))
    names = Labels(labels) if isinstance(labels, tuple) else labels
    return _assemble(Links(edges, max_degree), names, m, directed)
