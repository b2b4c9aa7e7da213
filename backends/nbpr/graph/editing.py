"""From the arguments of ``Graph.edit``, which name vertices by label, to checked positions."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import amounts
from nbpr.base.labels import Labels, as_objects
from nbpr.base.renumbering import ABSENT, NO_POSITIONS
from nbpr.graph.links import Rows
from nbpr.graph.merging import Edit
from nbpr.graph.splicing import NewEdges, incident, rows_at, select

_MISSING = ("error", "ignore")


class NamedEdges(NamedTuple):
    ends: Any
    """The labels of the first source, the first target, the second source, and so on."""
    weights: Floats
    has_weights: bool

    def pair(self, edge: int) -> tuple[Any, ...]:
        return tuple(as_objects(self.ends[2 * edge : 2 * edge + 2]))


def named_edges(name: str, edges: Any, sizes: tuple[int, ...]) -> NamedEdges:
    """Check an iterable or an array of pairs, or of triples if ``sizes`` has 3."""
    shapes = " or ".join({2: "(source, target)", 3: "(source, target, weight)"}[k] for k in sizes)
    if type(edges) is np.ndarray and edges.ndim == 2 and edges.shape[1] in sizes:
        ends = _whole_if_possible(edges[:, :2].ravel())
        values = edges[:, 2] if edges.shape[1] == 3 else None
    elif isinstance(edges, str | bytes | dict) or not np.iterable(edges):
        raise ValueError(f"{name} must be a collection of {shapes}, not a {type(edges).__name__}")
    else:
        rows: list[Any] = [*edges]
        for row in rows:
            is_flat = type(row) is tuple or isinstance(row, Sequence) or np.ndim(row) == 1
            if isinstance(row, str | bytes) or not is_flat or len(row) not in sizes:
                raise ValueError(f"each edge in {name} must be {shapes}, not {row!r}")
        ends, values = [end for source, target, *_ in rows for end in (source, target)], None
        if 3 in map(len, rows):
            values = np.fromiter(([*row, 1][2] for row in rows), object, len(rows))
    named = NamedEdges(ends, np.ones(len(ends) // 2), values is not None)
    if values is None:
        return named
    weights = amounts(values, lambda edge: f"the weight of edge {named.pair(edge)!r}")
    return named._replace(weights=weights)


def _whole_if_possible(ends: Any) -> Any:
    """In an array of triples, the weights turn integer labels into floats."""
    is_exact = ends.dtype.kind in "iuf" and (abs(ends) < 2**53).all() and not (ends % 1).any()
    return ends.astype(np.int64) if is_exact else as_objects(ends)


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
    if not (isinstance(missing, str) and missing in _MISSING):
        raise ValueError(f"missing must be one of {', '.join(_MISSING)}, not {missing!r}")
    if missing == "error":
        removed = labels.find_all("remove_vertices", remove_vertices)
    else:
        removed = labels.search(
            "remove_vertices", labels.listed("remove_vertices", remove_vertices)
        )
    dropped = (
        _places_of(rows, labels, remove, directed, missing) if len(remove.ends) else NO_POSITIONS
    )
    if (removed := removed[removed != ABSENT]).size:
        removed = np.unique(removed)
        dropped = np.union1d(dropped, incident(rows, removed))

    fresh: dict[Any, int] = {}
    _positions("add_vertices", labels.listed("add_vertices", add_vertices), labels, removed, fresh)
    ends = _positions("add", add.ends, labels, removed, fresh)
    added = NewEdges(ends[1::2], ends[::2], add.weights)
    if not directed:
        added = added.with_reversed(added.take(np.flatnonzero(added.rows != added.ends)))
    added = added.take(added.rows.argsort(kind="stable"))
    return Edit(len(labels) + len(fresh), removed, dropped, added), [*fresh]


def _places_of(
    rows: Rows, labels: Labels, remove: NamedEdges, directed: bool, missing: str
) -> Ints:
    """Those of all the edges that join each pair."""
    pairs = labels.search("remove", remove.ends).reshape(-1, 2)
    known = pairs[pairs.min(axis=1) != ABSENT]
    sources, targets = (known if directed else np.vstack([known, known[:, ::-1]])).T
    places: Ints = select(rows, np.unique(targets), sources)
    keys = rows_at(rows, places) << 32 | rows.ends[places]
    is_named = _is_among(keys, targets << 32 | sources)
    # An absent end makes a negative key.
    is_found = _is_among(pairs[:, 1] << 32 | pairs[:, 0], keys[is_named])
    if missing == "error" and not is_found.all():
        pair = remove.pair(int(is_found.argmin()))
        raise ValueError(f"remove names {pair!r}, which is not an edge")
    return places[is_named]


def _is_among(keys: Ints, others: Ints) -> NDArray[np.bool_]:
    """For a few keys, ``np.isin`` takes as long as the rest of an edit."""
    ordered = np.sort(others)
    return ordered.searchsorted(keys) < ordered.searchsorted(keys, "right")


def _positions(name: str, given: Any, labels: Labels, removed: Ints, fresh: dict[Any, int]) -> Ints:
    """A label that is unknown, or has just been removed, gets the next position in ``fresh``."""
    if not len(given):
        return NO_POSITIONS
    found = labels.search(name, given)
    for at in np.flatnonzero((found == ABSENT) | _is_among(found, removed)).tolist():
        label = given[at]
        if isinstance(label, np.generic):
            [label] = as_objects(label.reshape(1))
        if isinstance(label, float) and label != label:
            raise ValueError(f"{name} has the label nan, which could never be found again")
        found[at] = fresh.setdefault(label, len(labels) + len(fresh))
    return found
