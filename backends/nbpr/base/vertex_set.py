"""Some of a graph's vertices, found once; and the forms in which users name several vertices."""

from collections.abc import Hashable, Iterable, Iterator, Set
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Ints
from nbpr.base.edited_labels import positions_in
from nbpr.base.labels import Labels, ObjectLabels, as_objects, dtype_kind
from nbpr.base.renumbering import ABSENT, NO_POSITIONS

_MOST_MASK_BYTES_A_MEMBER = 256


class Members(NamedTuple):
    """Ascending positions."""

    positions: Ints
    lacks_some: bool = False
    """Whether other labels were named, which were not found."""
    mask: NDArray[np.bool_] | None = None

    def with_mask(self, n: int) -> "Members":
        """For many searches, unless the mask would dwarf the positions."""
        if _MOST_MASK_BYTES_A_MEMBER * len(self.positions) < n:
            return self
        mask = np.zeros(n, bool)
        mask[self.positions] = True
        return self._replace(mask=mask)

    def include(self, vertices: Ints) -> NDArray[np.bool_]:
        if self.mask is not None:
            return self.mask.take(vertices)
        if not self.positions.size:
            return np.zeros(len(vertices), bool)
        places = self.positions[:-1].searchsorted(vertices)
        return self.positions[places] == vertices  # type: ignore[no-any-return]


NO_MEMBERS = Members(NO_POSITIONS)


class VertexSet(Set[Any]):
    """A frozen set of labels, made by :meth:`Graph.subset` or :meth:`Graph.side`.

    It serves wherever a collection of labels does, with no label looked up again. On another
    graph, such as an edited one, it means the same labels, and finds them once.
    """

    _labels: Labels
    _own: Members
    _elsewhere: WeakKeyDictionary[Labels, Members]

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise TypeError("make a VertexSet with Graph.subset or Graph.side")

    def __len__(self) -> int:
        return len(self._own.positions)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._labels.at(self._own.positions))

    def __contains__(self, label: object) -> bool:
        found = self._labels.lookup([label])
        return bool(found[0] != ABSENT and self._own.include(found)[0])

    def __repr__(self) -> str:
        return f"<nbpr.VertexSet: {len(self):,} of {len(self._labels):,} vertices>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (tuple(self),)

    @classmethod
    def _from_iterable(cls, labels: Iterable[Any]) -> frozenset[Any]:
        """What the operators of a set return."""
        return frozenset(labels)

    def _positions_in(self, labels: Labels) -> Ints:
        if labels is self._labels:
            return self._own.positions
        return positions_in(labels, self._labels, self._own.positions)

    def _members_in(self, labels: Labels) -> Members:
        if labels is self._labels:
            return self._own
        if (found := self._elsewhere.get(labels)) is None:
            found = members(self._positions_in(labels)).with_mask(len(labels))
            self._elsewhere[labels] = found
        return found


def vertex_set(labels: Labels, positions: Ints) -> VertexSet:
    """For ascending positions."""
    made = object.__new__(VertexSet)
    made._labels, made._own = labels, Members(positions).with_mask(len(labels))
    made._elsewhere = WeakKeyDictionary()
    return made


# Stored pickles name this function.
def _unpickle(labels: tuple[Hashable, ...]) -> VertexSet:
    return vertex_set(ObjectLabels(labels), np.arange(len(labels)))


def members_of(labels: Labels, name: str, given: Any, ignore_missing: bool = False) -> Members:
    """The members that a ``VertexSet`` has lost to an edit are always ignored."""
    if isinstance(given, VertexSet):
        return given._members_in(labels)
    if type(given) is tuple and not given:
        return NO_MEMBERS
    return members(positions_of(labels, name, given, ignore_missing))


def members(found: Ints) -> Members:
    ordered = np.sort(found)
    is_first = ordered != np.append(ABSENT, ordered[:-1])
    return Members(ordered[is_first], bool(ordered.size and ordered[0] == ABSENT))


def positions_of(labels: Labels, name: str, given: Any, ignore_missing: bool = False) -> Ints:
    """For labels or a mask, in their order. A label that is ignored is ``ABSENT``."""
    if isinstance(given, VertexSet):
        found = given._positions_in(labels)
        return found if ignore_missing or ABSENT not in found else labels.find_all(name, [*given])
    if hasattr(given, "columns"):
        raise ValueError(f"{name} must be a collection of labels; pass one column of the table")
    if hasattr(given, "iloc"):
        given = named_by_series(labels, name, given)
    if (mask := _as_mask(labels, given)) is None:
        listed = labels.listed(name, given)
        if (mask := _as_mask(labels, listed)) is None:
            return (labels.search if ignore_missing else labels.find_all)(name, listed)
    if mask.ndim != 1:
        raise ValueError(f"{name} is a mask of shape {mask.shape}, but must be flat")
    if len(mask) != len(labels):
        raise ValueError(f"{name} is a mask of {mask.size:,} for {len(labels):,} vertices")
    return np.flatnonzero(mask)


def _as_mask(labels: Labels, given: Any) -> NDArray[np.bool_] | None:
    """Truth values would pass for the labels 0 and 1."""
    if type(given) is list:
        is_mask = bool(given) and all(isinstance(each, bool | np.bool_) for each in given)
    else:
        kind = getattr(given, "type", getattr(given, "dtype", ""))
        is_mask = dtype_kind(given) == "b" or str(kind).lower() in ("bool", "boolean")
    if not is_mask or labels.are_truth_values():
        return None
    if (mask := np.asarray(given)).dtype != bool:
        raise ValueError("a mask must have no missing value")
    return mask


def named_by_series(labels: Labels, name: str, series: Any) -> Any:
    """A pandas Series may hold labels, or be indexed by them: as seeds' weights, or as a mask."""
    index, kind = series.index, dtype_kind(series)
    if kind not in "biuf" or not index.is_unique or labels.are_truth_values():
        return series
    is_key = labels.search(name, keys := as_objects(index)) != ABSENT
    counts_rows = dtype_kind(index) in "iu" and np.array_equal(index, np.arange(len(index)))
    if kind == "b":
        return series if counts_rows and not is_key.all() else as_objects(index[series])
    # A column of a table has a name. Weights that were counted or looked up have a named index.
    is_column = dtype_kind(index) in "iu" and index.name is None
    is_column &= counts_rows or series.name is not None
    is_label = labels.search(name, as_objects(series)) != ABSENT
    if not is_key.any():
        return series if is_column or is_label.any() else keys
    are_weights = kind == "f" and (not is_column or (series[~is_label] % 1).any())
    # These are the names that value_counts gives.
    if are_weights or series.name in ("count", "proportion"):
        return keys
    # A missing value turns a column of integers into floats.
    if is_column and (kind != "f" or (counts_rows and len(series) != len(labels))):
        return series
    if not (is_column or is_label.any()):
        return keys
    raise ValueError(
        f"{name} is a Series whose values and whose index could both be the labels; "
        "pass its .index, or its .to_numpy()"
    )
