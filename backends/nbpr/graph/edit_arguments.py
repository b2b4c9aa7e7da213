"""The edges and vertices of an edit in the forms that users hold, and forms that would mislead."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.checks import amounts
from nbpr.base.labels import Labels, as_objects

_SHAPES = {2: "(source, target)", 3: "(source, target, weight)"}
_PLAIN = {str, int, tuple}


class NamedEdges(NamedTuple):
    ends: Any
    """The labels of the first source, the first target, the second source, and so on."""
    weights: Floats
    has_weights: bool

    def pair(self, edge: int) -> tuple[Any, ...]:
        return tuple(as_objects(self.ends[2 * edge : 2 * edge + 2]))


def named_edges(name: str, edges: Any, sizes: tuple[int, ...]) -> NamedEdges:
    """Check an iterable or an array of pairs, or of triples if ``sizes`` has 3."""
    if type(edges) is np.ndarray and edges.ndim == 2 and edges.shape[1] in sizes:
        ends = _whole_if_possible(name, edges[:, :2].ravel())
        values = edges[:, 2] if edges.shape[1] == 3 else None
    else:
        rows = _checked_rows(name, edges, sizes)
        ends, values = (
            _plain([end for source, target, *_ in rows for end in (source, target)]),
            None,
        )
        if 3 in map(len, rows):
            values = np.fromiter(_plain([[*row, 1][2] for row in rows]), object, len(rows))
    named = NamedEdges(ends, np.ones(len(ends) // 2), values is not None)
    if values is None:
        return named
    weights = amounts(values, lambda edge: f"the weight of edge {named.pair(edge)!r}")
    return named._replace(weights=weights)


def _checked_rows(name: str, edges: Any, sizes: tuple[int, ...]) -> list[Any]:
    shapes = " or ".join(map(_SHAPES.__getitem__, sizes))
    wanted = f"{name} must be a collection of {shapes}"
    # With two or three edges, columns would pass for rows.
    if _is_table(edges) or (type(edges) is tuple and edges and hasattr(edges[0], "__array__")):
        raise ValueError(f"{wanted}, not columns; zip them")
    # Its values would be lost, and the keys of a NetworkX multigraph taken for weights.
    if isinstance(edges, Mapping) and 3 in sizes:
        advice = "; of NetworkX's edges, pass G.edges(data='weight', default=1)"
        raise ValueError(f"{wanted}, not a mapping{advice * callable(edges)}")
    if isinstance(edges, str | bytes) or not np.iterable(edges):
        raise ValueError(f"{wanted}, not {edges!r}")
    rows: list[Any] = edges.tolist() if isinstance(edges, np.ndarray) else [*edges]
    for row in rows:
        is_flat = type(row) is tuple or isinstance(row, Sequence) or np.ndim(row) == 1
        if isinstance(row, str | bytes) or not is_flat or len(row) not in sizes:
            raise ValueError(f"each edge in {name} must be {shapes}, not {row!r}")
    if rows and getattr(rows[0], "_fields", "_")[0] == "Index":
        raise ValueError(f"the rows of {name} begin with an index; use itertuples(index=False)")
    return rows


def _whole_if_possible(name: str, ends: Any) -> Any:
    """In an array of triples, the weights turn integer labels into floats."""
    if ends.dtype.kind == "f" and np.isfinite(ends).all() and not (ends % 1).any():
        if abs(ends).max(initial=0) >= 2 ** (np.finfo(ends.dtype).nmant + 1):
            raise ValueError(f"the labels in {name} are too large to be exact as {ends.dtype}")
        return ends.astype(np.int64)
    is_small = ends.dtype.kind in "iu" and ((ends > -(2**63)) & (ends < 2**63)).all()
    return ends.astype(np.int64) if is_small else _plain(as_objects(ends))


def named_vertices(name: str, vertices: Any, labels: Labels) -> Any:
    """A list, or an array of integers."""
    if _is_table(vertices):
        raise ValueError(f"{name} must be a collection of labels; pass one column of the table")
    given = labels.listed(name, vertices)
    if type(given) is not list:
        return given
    if {*map(type, given := _plain(given))} == {bool}:
        labels.refuse_mask(name)
    return given


def checked_label(name: str, label: Any) -> Hashable:
    """For a new vertex. NaN and its like equal nothing, so they could never be found again."""
    [label] = _plain([label])
    is_itself = label == label
    if label is None or not (isinstance(is_itself, bool | np.bool_) and is_itself):
        raise ValueError(f"{name} has the missing value {label!r} for a label")
    return label  # type: ignore[no-any-return]


def _is_table(value: Any) -> bool:
    return hasattr(value, "columns")


def _plain(values: list[Any]) -> list[Any]:
    """Turn the scalars of Arrow, which equal no label, and of NumPy into Python's own."""
    if {*map(type, values)} <= _PLAIN:
        return values
    values = [each.as_py() if hasattr(each, "as_py") else each for each in values]
    return [
        as_objects(each.reshape(1))[0] if isinstance(each, np.generic) else each for each in values
    ]
