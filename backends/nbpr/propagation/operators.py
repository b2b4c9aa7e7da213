"""Each normalization as M = diag(left) E diag(right), where E has the weights of some in-edges.

In the unknown y / left, that is the pseudorank system of those edges with the scale left * right,
which the default solver takes. For an undirected graph it is the graph's own system.
"""

import math
import weakref
from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Ids
from nbpr.base.summation import fine_pivot
from nbpr.graph import Graph
from nbpr.graph.links import InEdges, Links, Rows, out_edges, row_of_each
from nbpr.graph.stored import without_zero_weights
from nbpr.graph.weights import divide_by_units, moderated
from nbpr.propagation import NORMS

# If the weights' ratio is wider, the rounding in y / left could hide the light vertices' errors.
_WIDEST_RATIO = 1e9
# For a column of norm at most 2, the flows of a row and a prefix sum must add up to less than 2.
_HEADROOM = 2.0**-12


class Matrix(NamedTuple):
    """``right`` is small enough for split sums, and ``left`` makes up for it. Both fill slices."""

    edges: InEdges
    left: Floats
    right: Floats


class Operator(NamedTuple):
    matrix: Matrix
    norm: float
    """The order of the norm in which M is at most 1."""
    remainders: float
    """What the split sums may lose in all, in that norm."""
    links: Links


def operator_of(graph: Graph, normalization: str) -> Operator:
    *facts, own_links = graph._links.derived(_operator, normalization, weakref.ref(graph))
    return Operator(*facts, own_links or graph._links)  # type: ignore[call-arg, arg-type]


def _operator(
    links: Links, normalization: str, of_graph: "weakref.ref[Graph]"
) -> tuple[Matrix, float, float, Links | None]:
    """It is kept with the links, and so must not refer to them, or to their graph."""
    graph, edges, ones = of_graph(), links.edges, np.ones(links.n)
    assert graph is not None
    rows, left, right, is_own = edges.rows, ones, edges.scale, True
    if normalization == "average":
        is_own = not (graph.directed or edges.weights.size or graph._stored.rows.weights.size)
        rows = rows if is_own else links.derived(out_edges)
        left, right = np.where(edges.scale, edges.scale, 1), ones
    elif normalization == "symmetric" and _has_wide_weights(graph):
        rows, right, is_own = _symmetric_entries(graph), ones, False
    elif normalization == "symmetric":
        (outs, ins), is_own = _total_weights(graph), not graph.directed
        left = 1 / np.sqrt(np.where(ins, ins, np.where(outs, outs, 1)))
        right = edges.scale * np.sqrt(outs)
    degrees, norm = np.diff(rows.offsets), NORMS[normalization]
    unit = _HEADROOM * 2.0 ** (math.frexp(left.min(where=degrees > 0, initial=left.max()))[1] - 1)
    losses = degrees * left / unit * (fine_pivot(links.max_degree) * 2.0**-52)
    remainders = losses.max() if norm == np.inf else (losses**norm).sum() ** (1 / norm)
    own_links = None if is_own else _links_of(rows, left * right, links.max_degree)
    matrix = Matrix((own_links or links).edges, _padded(left / unit), _padded(right * unit))
    return matrix, norm, float(remainders), own_links


def _links_of(rows: Rows, scale: Floats, max_degree: int) -> Links:
    return Links(InEdges(*rows, scale), max_degree)


def _padded(values: Floats) -> Floats:
    return np.append(values, np.ones(-len(values) % LANES))


def _weights(graph: Graph) -> Floats:
    weights = graph._weights("the symmetric normalization")
    assert weights is not None
    return weights


def _has_wide_weights(graph: Graph) -> bool:
    """As those of a Gaussian kernel are."""
    if not graph._stored.rows.weights.size:
        return False
    weights = _weights(graph)
    return bool(weights.max() / _WIDEST_RATIO > weights.min(where=weights > 0, initial=np.inf))


def _symmetric_entries(graph: Graph) -> Rows:
    """Each is the geometric mean of an edge's parts of its two totals, which cannot overflow."""
    rows = without_zero_weights(graph._stored.rows._replace(weights=_weights(graph)))

    def root_of_parts(vertices: Ids) -> Floats:
        parts = moderated(graph.n, vertices, rows.weights)
        totals = divide_by_units(graph.n, vertices, parts)[1]
        return np.sqrt(parts / totals[vertices])

    entries = root_of_parts(rows.ends) * root_of_parts(row_of_each(rows.offsets))
    return rows._replace(weights=entries)


def _total_weights(graph: Graph) -> tuple[Floats, Floats]:
    """Out and in, each rounded only once. M is the same for any multiple of the weights."""
    rows, scale = graph._stored.rows, graph._links.edges.scale
    if not rows.weights.size:
        return np.rint((scale > 0) / np.where(scale, scale, 1)), np.diff(rows.offsets).astype(float)
    weights = _weights(graph)
    weights = np.ldexp(weights, -math.frexp(weights.max())[1])
    outs = np.multiply(*divide_by_units(graph.n, rows.ends, weights.copy()))
    if not graph.directed:
        return outs, outs
    return outs, np.multiply(*divide_by_units(graph.n, row_of_each(rows.offsets), weights))
