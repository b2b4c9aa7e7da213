"""The immutable graph that every solve starts from. This folder holds its edges and components."""

import os
from collections.abc import Hashable, Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nbpr.base.arrays import Floats, Ids, Ints, for_kernels
from nbpr.base.checks import (
    edge_amounts,
    edge_ends,
    ignores_missing,
    truth_value,
    vertex_ids,
    whole_number,
)
from nbpr.base.extras import require
from nbpr.base.labels import Labels, PositionLabels, as_labels, checked_labels
from nbpr.base.vertex_set import VertexSet, members, positions_of, vertex_set
from nbpr.graph.links import InEdges, Links, Rows, row_of_each
from nbpr.graph.matrices import MATRIX_SIDES, entries_of, not_a_graph
from nbpr.graph.mixed_labels import two_sided
from nbpr.graph.stored import NO_WEIGHTS, StoredEdges, store_edges, store_index, store_rows
from nbpr.graph.weights import are_moderate
from nbpr.runtime.compiler.loading import loading

MAX_VERTICES = 2**31 - 1


class Graph:
    """A graph ready to rank. Build one with :meth:`from_edges` or :meth:`from_scipy`.

    It never changes, so threads can share it, and it can be pickled. What the first solve sets
    up, later solves reuse. :meth:`edit` makes another graph.
    """

    __slots__ = ("__weakref__", "_directed", "_has_scale", "_labels", "_m", "_stored")

    _stored: StoredEdges
    _labels: Labels
    _m: int
    _directed: bool
    _has_scale: bool
    """False after a pickle of version 1, which kept only the ratios of each vertex's weights."""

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
        rows, columns, weights, m = entries_of(matrix)
        graph = cls.from_edges(rows, columns, weights, n=n)
        graph._m = m
        return graph

    @classmethod
    def from_biadjacency(cls, matrix: Any) -> "Graph":
        """Build a two-sided graph from a rectangular matrix: a SciPy sparse one, or a NumPy array.

        An entry is the weight of an undirected edge between ``("row", i)`` and ``("column", j)``.
        The rows come first among the vertices.
        """
        if not (hasattr(matrix, "tocoo") or isinstance(matrix, np.ndarray)):
            raise TypeError(f"expected a sparse matrix or an array, not {type(matrix).__name__}")
        if len(matrix.shape) != 2:
            raise ValueError(f"the matrix must have two dimensions, not shape {matrix.shape}")
        n = whole_number("the number of vertices", sum(matrix.shape), 0, MAX_VERTICES)
        rows, columns, weights, _ = entries_of(matrix)
        rows = vertex_ids("the rows", rows, height := matrix.shape[0])[0].astype(np.uint32)
        columns = vertex_ids("the columns", columns, n - height)[0].astype(np.uint32)
        labels = two_sided(MATRIX_SIDES, *map(PositionLabels, matrix.shape))
        return graph_of_ids(n, rows, columns + np.uint32(height), weights, False, labels)

    @property
    def _links(self) -> Links:
        return self._stored.links

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._stored.links.n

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
        return self._labels.plain

    @property
    def out_weights(self) -> Floats:
        """The total weight of each vertex's out-edges: its out-degree, if there are no weights."""
        return self._totals("out_weights", self._stored.rows.ends)

    @property
    def in_weights(self) -> Floats:
        """The total weight of each vertex's in-edges: its in-degree, if there are no weights."""
        return self._totals("in_weights", row_of_each(self._stored.rows.offsets))

    def __contains__(self, label: object) -> bool:
        """Say whether a label names a vertex."""
        try:
            return self._labels.find(label) is not None
        except TypeError:
            return False

    def subset(self, labels_or_mask: Iterable[Any], *, missing: str = "error") -> VertexSet:
        """Find vertices once, for ``among=``, ``exclude=``, ``seeds=`` or ``personalization=``.

        :param labels_or_mask: labels, or a truth value for each vertex.
        :param missing: ``"ignore"`` passes over labels that are not vertices.
        """
        ignoring = ignores_missing(missing)
        found = positions_of(self._labels, "the subset", labels_or_mask, ignoring)
        return vertex_set(self._labels, members(found).positions)

    def side(self, name: Hashable) -> VertexSet:
        """Return the vertices of a two-sided graph whose labels are ``(name, id)``."""
        if (positions := (sides := self._labels.sides).get(name)) is None:
            known = (
                f"its sides are {', '.join(map(repr, [*sides][:8]))}" if sides else "it has none"
            )
            raise ValueError(f"{name!r} is not a side of the graph; {known}")
        return vertex_set(self._labels, positions)

    def edges(self) -> tuple[Ints, Ints, Floats | None]:
        """Return new arrays of sources, targets and weights, as :meth:`from_edges` takes them.

        They are in order of target. An undirected edge comes once, from its lower position. The
        weights are exactly those that were given, or None.
        """
        sources, targets, weights = self._arcs("edges")
        once = slice(None) if self._directed else sources <= targets
        ends = sources[once].astype(np.int64), targets[once].astype(np.int64)
        return *ends, None if weights is None else weights[once]

    def to_scipy(self) -> Any:
        """Return a SciPy ``csr_array`` with a row for each source. Parallel edges add up."""
        sources, targets, weights = self._arcs("to_scipy")
        entries = np.ones(len(sources)) if weights is None else weights, (sources, targets)
        return require("scipy.sparse", "files").csr_array(entries, shape=(self.n, self.n))

    def reversed(self) -> "Graph":
        """Return the graph with every edge turned round. An undirected graph is its own."""
        if not self._directed:
            return self
        sources, targets, weights = self._arcs("reversed")
        stored = store_edges(self.n, targets, sources, weights)
        return assemble(stored, self._labels, self._m, True, self._has_scale)

    def edit(
        self,
        *,
        add: Iterable[Any] = (),
        remove: Iterable[Any] = (),
        add_vertices: Iterable[Hashable] = (),
        remove_vertices: Iterable[Hashable] = (),
        missing: str = "error",
    ) -> "Graph":
        """Return another graph, with the removals made first and then the additions.

        Vertices are named by label. The new graph reuses what this one has set up.

        :param add: pairs (source, target), which weigh 1, or triples with a weight; as an iterable
            or an array. An unknown label becomes a new vertex at the end.
        :param remove: pairs. All their parallel edges go, both ways if the graph is undirected.
        :param add_vertices: labels to add before any others. One that is there already stays put.
        :param remove_vertices: labels that go with their edges. The others keep their order.
        :param missing: ``"ignore"`` passes over a removal of what is not there.
        :raises ValueError: for such a removal, or a weight that is negative or not finite.
        """
        with loading():
            from nbpr.base.edited_labels import edit_labels
            from nbpr.graph.edit_arguments import named_edges
            from nbpr.graph.editing import count_kept, plan_edit
            from nbpr.graph.merging import merged
        rows, edges = self._stored.rows, named_edges("add", add, (2, 3))
        if not self._has_scale and (
            edges.has_weights
            or (rows.weights.size and (edges.weights.size or not are_moderate(rows.weights)))
        ):
            raise _lost_scale("this edit")
        asked = edges, named_edges("remove", remove, (2,)), add_vertices, remove_vertices, missing
        edit, new_labels = plan_edit(rows, self._labels, self._directed, *asked)
        whole_number("the number of vertices", edit.n, 0, MAX_VERTICES)
        stored = merged(self._stored, edit)
        m = len(stored.rows.ends)
        if not self._directed:
            m = count_kept(rows, edit, self._m if self._has_scale else None) + len(edges.weights)
        labels = edit_labels(self._labels, edit.removed_vertices, new_labels)
        return assemble(stored, labels, m, self._directed, self._has_scale)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that :func:`load` maps, with what a solve and a local query would set up.

        It replaces any old file in one step. Labels must be integers, strings, or the pairs of a
        two-sided graph.

        :raises ValueError: for any other label.
        :raises OSError: at once, if the disk lacks the room.
        """
        # By name, as it lies above the solver whose set-up it saves.
        import_module("nbpr.storage").save(lambda: self, path)

    def _arcs(self, asker: str) -> tuple[Ids, Ids, Floats | None]:
        """With both ways of an undirected edge."""
        rows = self._stored.rows
        return rows.ends, row_of_each(rows.offsets), self._weights(asker)

    def _weights(self, asker: str) -> Floats | None:
        if self._stored.common_weight is None:
            return None
        if not self._has_scale:
            raise _lost_scale(asker)
        return self._stored.weights()

    def _totals(self, asker: str, vertices: Ids) -> Floats:
        return np.bincount(vertices, self._weights(asker), self.n).astype(np.float64, copy=False)

    def __repr__(self) -> str:
        kind = "directed" if self._directed else "undirected"
        return f"<nbpr.Graph: {self.n:,} vertices, {self.m:,} {kind} edges>"

    def __reduce__(self) -> tuple[Any, ...]:
        stored, rest = self._stored, (self._labels, self._m, self._directed)
        if not self._has_scale:
            return _unpickle_v1, (tuple(self._links.edges), self._links.max_degree, *rest)
        offsets, sources, weights = stored.rows
        arrays = offsets, sources, stored.weights() if weights.size else weights
        return _unpickle_v2, (arrays, stored.common_weight, *rest)


def graph_of_ids(
    n: int, tails: Ids, heads: Ids, weights: ArrayLike | None, directed: bool, names: Labels | None
) -> Graph:
    """For ids that are below ``n`` by construction, and that no one else holds: none is checked."""
    m = len(tails)
    n = whole_number("n", n, 0, MAX_VERTICES)
    tails, heads = (np.ascontiguousarray(ids, np.uint32) for ids in (tails, heads))
    named = PositionLabels(n) if names is None else names
    values = edge_amounts(weights, m, lambda edge: (named[tails[edge]], named[heads[edge]]))
    directed = truth_value("directed", directed)
    return assemble(store_edges(n, tails, heads, values, not directed), named, m, directed)


def graph_of_index(sources: Ints, by_target: Ints, offsets: Ints, out_offsets: Ints) -> Graph:
    """Likewise, for directed edges with no weights that a host has indexed already."""
    n = whole_number("n", len(offsets) - 1, 0, MAX_VERTICES)
    stored = store_index(sources, by_target, offsets, out_offsets)
    return assemble(stored, PositionLabels(n), len(sources), True)


def as_graph(graph: Any) -> Graph:
    """Accept a Graph, or a square matrix: a SciPy sparse one, or a NumPy array."""
    if isinstance(graph, Graph):
        return graph
    if hasattr(graph, "tocoo"):
        return Graph.from_scipy(graph)
    if isinstance(graph, np.ndarray) and graph.ndim == 2 and graph.shape[0] == graph.shape[1]:
        return Graph.from_edges(*entries_of(graph)[:3], n=len(graph))
    raise not_a_graph(graph, isinstance(getattr(graph, "graph", None), Graph))


def assemble(
    stored: StoredEdges, labels: Labels, m: int, directed: bool, has_scale: bool = True
) -> Graph:
    graph = object.__new__(Graph)
    graph._stored, graph._labels = stored, labels
    graph._m, graph._directed, graph._has_scale = m, directed, has_scale
    return graph


def _lost_scale(asker: str) -> ValueError:
    return ValueError(
        f"{asker} needs the scale of the graph's weights, which pickles of nbpr 0.2 and earlier "
        "did not keep; build the graph again from its edges"
    )


# Stored pickles name these functions, so their names and arguments must stay as they are.
def _unpickle_v1(
    arrays: tuple[Any, ...], max_degree: int, labels: Sequence[Hashable], m: int, directed: bool
) -> Graph:
    edges = InEdges(*map(for_kernels, arrays))
    units, common = (np.ones(len(labels)), 1.0) if edges.weights.size else (NO_WEIGHTS, None)
    stored = StoredEdges(edges.rows, units, common, Links(edges, max_degree))
    return assemble(stored, as_labels(labels), m, directed, has_scale=False)


def _unpickle_v2(
    arrays: tuple[Any, ...],
    common_weight: float | None,
    labels: Sequence[Hashable],
    m: int,
    directed: bool,
) -> Graph:
    """The arrays are the offsets, sources and weights of ``StoredEdges``; the weights as given."""
    rows = Rows(for_kernels(arrays[0]), for_kernels(arrays[1]), np.array(arrays[2]))
    return assemble(store_rows(rows, None, common_weight), as_labels(labels), m, directed)
