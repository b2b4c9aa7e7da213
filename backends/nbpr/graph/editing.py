"""From the arguments of ``Graph.edit``, which name vertices by label, to checked positions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.checks import ignores_missing
from nbpr.base.labels import Labels
from nbpr.base.renumbering import ABSENT, NO_POSITIONS
from nbpr.base.vertex_set import named_by_series
from nbpr.graph.edit_arguments import NamedEdges, checked_label, named_vertices
from nbpr.graph.links import Rows, row_of_each
from nbpr.graph.merging import Edit
from nbpr.graph.splicing import NewEdges, incident, is_among, rows_at, select


def plan_edit(
    rows: Rows,
    labels: Labels,
    directed: bool,
    add: NamedEdges,
    remove: NamedEdges,
    add_vertices: Iterable[Any],
    remove_vertices: Iterable[Any],
    missing: str,
) -> tuple[Edit, list[Any]]:
    """Return the edit, and the labels of its new vertices."""
    find = labels.search if ignores_missing(missing) else labels.find_all
    if hasattr(remove_vertices, "iloc") and not hasattr(remove_vertices, "columns"):
        remove_vertices = named_by_series(labels, "remove_vertices", remove_vertices)
    leaving = named_vertices("remove_vertices", remove_vertices, labels)
    removed = find("remove_vertices", leaving)
    dropped = (
        _places_of(rows, labels, remove, directed, missing) if len(remove.ends) else NO_POSITIONS
    )
    if (removed := removed[removed != ABSENT]).size:
        removed = np.unique(removed)
        dropped = np.union1d(dropped, incident(rows, removed))

    fresh: dict[Any, int] = {}
    _positions(
        "add_vertices", named_vertices("add_vertices", add_vertices, labels), labels, removed, fresh
    )
    ends = _positions("add", add.ends, labels, removed, fresh)
    added = NewEdges(ends[1::2], ends[::2], add.weights)
    if not directed:
        added = added.with_reversed(added.take(np.flatnonzero(added.rows != added.ends)))
    added = added.take(added.rows.argsort(kind="stable"))
    return Edit(len(labels) + len(fresh), removed, dropped, added), [*fresh]


def count_kept(rows: Rows, edit: Edit, before: int | None) -> int:
    """The undirected edges that an edit leaves in place, given how many there were, if known."""
    if before is None:
        before = int(np.count_nonzero(rows.ends <= row_of_each(rows.offsets)))
    # Of the two ways of an edge, just one lies in its source's row or after it.
    is_counted = edit.dropped >= rows.offsets[rows.ends[edit.dropped]]
    return before - int(is_counted.sum())


def _places_of(
    rows: Rows, labels: Labels, remove: NamedEdges, directed: bool, missing: str
) -> Ints:
    """Those of all the edges that join each pair."""
    pairs = labels.search("remove", remove.ends).reshape(-1, 2)
    known = pairs[pairs.min(axis=1) != ABSENT]
    sources, targets = (known if directed else np.vstack([known, known[:, ::-1]])).T
    places: Ints = select(rows, np.unique(targets), sources)
    keys = rows_at(rows, places) << 32 | rows.ends[places]
    is_named = is_among(keys, targets << 32 | sources)
    # An absent end makes a negative key.
    is_found = is_among(pairs[:, 1] << 32 | pairs[:, 0], keys[is_named])
    if missing == "error" and not is_found.all():
        pair = remove.pair(int(is_found.argmin()))
        raise ValueError(f"remove names {pair!r}, which is not an edge")
    return places[is_named]


def _positions(name: str, given: Any, labels: Labels, removed: Ints, fresh: dict[Any, int]) -> Ints:
    """A label that is unknown, or has just been removed, gets the next position in ``fresh``."""
    if not len(given):
        return NO_POSITIONS
    found = labels.search(name, given)
    for at in np.flatnonzero((found == ABSENT) | is_among(found, removed)).tolist():
        found[at] = fresh.setdefault(checked_label(name, given[at]), len(labels) + len(fresh))
    return found
