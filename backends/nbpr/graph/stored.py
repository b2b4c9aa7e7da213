"""The edges as they were given, grouped by target, and the links that the walk makes of them.

The two share their arrays, unless some weight is zero or extreme.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints, for_kernels
from nbpr.graph import links as linking
from nbpr.graph.links import InEdges, Links, Rows, grouped, row_of_each
from nbpr.graph.weights import (
    are_equal,
    are_moderate,
    divide_by_units,
    moderated,
    occurrences,
    reciprocals,
)
from nbpr.runtime.compiler.loading import LazyModule

if TYPE_CHECKING:
    from nbpr.graph import grouping
else:
    grouping = LazyModule("nbpr.graph.grouping")

NO_WEIGHTS: Floats = np.empty(0)


class StoredEdges(NamedTuple):
    """An undirected edge is here once for each way, and a self-loop once."""

    rows: Rows
    units: Floats
    """The rows' weights are in the unit of their source; or, if this is empty, as given."""
    common_weight: float | None
    """If the rows have no weights, that of every edge. None if no weights were ever given."""
    links: Links

    def weights(self) -> Floats:
        """As they were given, in a new array."""
        if not self.rows.weights.size:
            return np.full(len(self.rows.ends), self.common_weight or 1.0)
        return as_given(self.rows, self.units)


def as_given(rows: Rows, units: Floats) -> Floats:
    """A new array of weights that are in ``units``, if there are any."""
    return rows.weights * units[rows.ends] if units.size else rows.weights.copy()


def store_edges(
    n: int, sources: Ids, targets: Ids, weights: Floats | None, both_ways: bool = False
) -> StoredEdges:
    """For checked edges. They keep their order within each row."""
    if weights is not None and not are_equal(weights):
        return store_rows(*grouped(n, sources, targets, for_kernels(weights), both_ways), 1.0)
    common = None if weights is None else float(weights[0]) if weights.size else 1.0
    return store_rows(*grouped(n, sources, targets, NO_WEIGHTS, both_ways), common)


def store_rows(rows: Rows, out_degree: Ints | None, common_weight: float | None) -> StoredEdges:
    """Take over rows whose weights are as given."""
    if are_moderate(rows.weights):
        links, units = _link(rows, out_degree)
        return StoredEdges(rows, units, common_weight, links)
    offsets, sources, weights = without_zero_weights(rows)
    weights = NO_WEIGHTS if are_equal(weights) else moderated(len(offsets) - 1, sources, weights)
    links, _ = _link(Rows(offsets, sources, weights), None)
    return StoredEdges(rows, NO_WEIGHTS, common_weight, links)


def without_zero_weights(rows: Rows) -> Rows:
    positive = rows.weights > 0
    offsets = np.append(0, positive.cumsum())[rows.offsets]
    return Rows(offsets, rows.ends[positive], rows.weights[positive])


def _link(rows: Rows, out_degree: Ints | None) -> tuple[Links, Floats]:
    """Divide the weights by their units, which are returned too."""
    (offsets, sources, weights), n = rows, len(rows.offsets) - 1
    degrees = occurrences(n, sources) if out_degree is None else out_degree
    units, sums = divide_by_units(n, sources, weights) if weights.size else (NO_WEIGHTS, degrees)
    max_degree = max(degrees.max(initial=0), (offsets[1:] - offsets[:-1]).max(initial=0))
    return Links(InEdges(*rows, reciprocals(sums)), int(max_degree)), units


def store_index(sources: Ints, by_target: Ints, offsets: Ints, out_offsets: Ints) -> StoredEdges:
    """Copy edges with no weights, given their order by target and the offsets of both groupings."""
    n = len(offsets) - 1
    if n + len(sources) <= linking.SMALL:
        return store_edges(n, sources[by_target].astype(np.uint32), row_of_each(offsets), None)
    rows = Rows(offsets.copy(), np.empty(len(sources), np.uint32), NO_WEIGHTS)
    edges = InEdges(*rows, np.empty(n))
    links = Links(edges, grouping.copy_index(sources, by_target, out_offsets, edges))
    return StoredEdges(rows, NO_WEIGHTS, None, links)
