"""Merge an edit into the stored edges. They are copied, and only what it touches is computed."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints, distinct
from nbpr.base.renumbering import NO_POSITIONS
from nbpr.graph.changes import Changes, remaining
from nbpr.graph.links import InEdges, Links, Rows
from nbpr.graph.splicing import NewEdges, rows_at, select, spliced, without_vertices
from nbpr.graph.stored import NO_WEIGHTS, StoredEdges, store_rows
from nbpr.graph.weights import are_moderate, divide_by_units, reciprocals
from nbpr.runtime.compiler.jit import kernel


class Edit(NamedTuple):
    """In the old positions. New vertices follow those, up to ``n``."""

    n: int
    removed_vertices: Ints
    dropped: Ints
    """The places of the edges that go, those of the removed vertices included."""
    added: NewEdges
    """In ascending order of target, with their weights as given."""


def merged(old: StoredEdges, edit: Edit) -> StoredEdges:
    weights = edit.added.weights
    if not old.rows.weights.size and (weights == (old.common_weight or 1)).all():
        return _merged_in_units(old, edit, NO_WEIGHTS)
    if old.rows.weights.size and old.units.size and are_moderate(weights):
        return _merged_in_units(old, edit, _extended(old.units, edit.n, 1))
    # The graph gains weights, or has some that the links cannot share.
    rows = spliced(old.rows._replace(weights=old.weights()), edit.n, edit.dropped, edit.added)
    return store_rows(without_vertices(rows, edit.removed_vertices), None, 1.0)


def _merged_in_units(old: StoredEdges, edit: Edit, units: Floats) -> StoredEdges:
    """For links that share the stored arrays. With no ``units``, all the weights are equal."""
    n, removed, dropped, added = edit
    weights = added.weights / units[added.ends] if units.size else NO_WEIGHTS
    rows = spliced(old.rows, n, dropped, added._replace(weights=weights))
    scale = _extended(old.links.edges.scale, n, 0)
    lost = old.rows.ends[dropped]
    sources = distinct(np.concatenate([added.ends, lost]))
    if units.size:
        degree, rescaled = _weigh_again(rows, sources, scale, units)
    else:
        degree, rescaled = _count_again(np.ascontiguousarray(added.ends), lost, scale), NO_POSITIONS
    targets = distinct(np.concatenate([added.rows, rows_at(old.rows, dropped), rescaled]))
    longest = (rows.offsets[targets + 1] - rows.offsets[targets]).max(initial=old.links.max_degree)
    if removed.size:
        rows, scale = without_vertices(rows, removed), np.delete(scale, removed)
        units = np.delete(units, removed) if units.size else units
    links = Links(InEdges(*rows, scale), max(degree, int(longest)))
    touched = remaining(sources, removed), remaining(targets, removed)
    # With no edges left, a graph may pass from weights to none.
    if rows.ends.size:
        links.inherit(old.links, Changes(old.links.n, removed, *touched))
    return StoredEdges(rows, units, old.common_weight, links)


@kernel
def _count_again(gained: Ints, lost: Ids, scale: Floats) -> int:
    """Given the sources of the edges that came and went. Return the largest degree that grew."""
    largest = 0
    for source in lost:
        degree = int(1 / scale[source] + 0.5) - 1
        scale[source] = 1 / degree if degree else 0.0
    for source in gained:
        degree = int(1 / scale[source] + 0.5) + 1 if scale[source] else 1
        scale[source], largest = 1 / degree, max(largest, degree)
    return largest


def _weigh_again(rows: Rows, sources: Ints, scale: Floats, units: Floats) -> tuple[int, Ints]:
    """Sum some sources' weights afresh. Return their largest degree, and the rows rescaled."""
    places = select(rows, None, sources)
    which, weights = sources.searchsorted(rows.ends[places]), rows.weights[places]
    factors, sums = divide_by_units(len(sources), which.astype(np.uint32), weights)
    rows.weights[places], scale[sources] = weights, reciprocals(sums)
    units[sources] = np.where(sums > 0, units[sources] * factors, 1)
    return int(np.bincount(which).max(initial=0)), rows_at(rows, places[factors[which] != 1])


def _extended(values: Floats, n: int, filler: float) -> Floats:
    extended = np.empty(n)
    extended[: len(values)], extended[len(values) :] = values, filler
    return extended
