"""The names of a graph's vertices, and the index that finds them."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any, TypeGuard

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.renumbering import ABSENT, NO_POSITIONS

# What a label that is no 64-bit integer is looked up as. No array of labels holds it.
_NO_INTEGER = -(2**63)


class Labels(Sequence[Hashable]):
    """Distinct names, shared by a graph and its results. They are found by Python's equality."""

    @abstractmethod
    def at(self, positions: Ints) -> list[Any]: ...

    @abstractmethod
    def lookup(self, labels: Any) -> Ints:
        """The position of each in a list or an array, or ``ABSENT``. All must be hashable."""

    def lookup_few(self, labels: Iterable[Any]) -> list[int]:
        """``lookup``, as a list. For a few labels, NumPy is most of the cost."""
        return self.lookup([*labels]).tolist()  # type: ignore[no-any-return]

    def like(self, labels: list[Any]) -> "Labels":
        """Other distinct labels, held in the same way if they allow it."""
        return ObjectLabels(tuple(labels))

    @cached_property
    def plain(self) -> Sequence[Hashable]:
        """A tuple or a range, as users and pickles get them."""
        return tuple(self.at(np.arange(len(self))))

    @cached_property
    def sides(self) -> dict[Hashable, Ints]:
        """Where the labels are that are pairs ``(side, id)``, for each side."""
        return {}

    def __getitem__(self, position: Any) -> Any:
        return self.at(np.array([range(len(self))[position]]))[0]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.plain)

    def __reduce__(self) -> Any:
        plain = self.plain
        return (range, (len(plain),)) if isinstance(plain, range) else (tuple, (plain,))

    def find(self, label: Any) -> int | None:
        [position] = self.lookup_few([label])
        return None if position == ABSENT else position

    def find_all(self, name: str, labels: Iterable[Any]) -> Ints:
        """Return the positions of the labels in an argument, which must all name vertices."""
        given = self.listed(name, labels)
        found = self.search(name, given)
        if found.size and found[least := found.argmin()] == ABSENT:
            [label] = as_objects(given[least:][:1])
            raise ValueError(f"{name} names {label!r}, which is not a vertex")
        return found

    def search(self, name: str, labels: Any) -> Ints:
        """``lookup``, with an error that names the argument."""
        try:
            return self.lookup(labels)
        except TypeError as error:
            raise ValueError(f"{name} must hold labels: {error}") from error

    def listed(self, name: str, labels: Any) -> Any:
        """The labels in an argument, as a list or an array of integers."""
        if type(labels) is list:
            return labels
        if isinstance(labels, str | bytes) or not np.iterable(labels):
            raise ValueError(f"{name} must be a collection of labels, such as [{labels!r}]")
        if dtype_kind(labels) == "b":
            self.refuse_mask(name)
        return as_objects(labels) if (integers := _integer_array(labels)) is None else integers

    def refuse_mask(self, name: str) -> None:
        """Truth values would pass for the labels 0 and 1."""
        if not self.are_truth_values():
            raise ValueError(f"{name} must hold labels, not a mask")

    def are_truth_values(self) -> bool:
        return bool(len(self)) and isinstance(self[0], bool)


class ObjectLabels(Labels):
    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.plain = labels

    def __len__(self) -> int:
        return len(self.plain)

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return dict(zip(self.plain, range(len(self)), strict=True))

    @cached_property
    def sides(self) -> dict[Hashable, Ints]:
        sides: dict[Hashable, list[int]] = {}
        for position, label in enumerate(self.plain):
            if is_pair(label):
                sides.setdefault(label[0], []).append(position)
        return {side: np.array(positions) for side, positions in sides.items()}

    def at(self, positions: Ints) -> list[Any]:
        return [*map(self.plain.__getitem__, positions.tolist())]

    def lookup(self, labels: Any) -> Ints:
        found = map(self._index.get, as_objects(labels), repeat(ABSENT)) if len(labels) else ()
        return np.fromiter(found, np.int64, len(labels))

    def lookup_few(self, labels: Iterable[Any]) -> list[int]:
        return [self._index.get(label, ABSENT) for label in labels]


class _Integers(Labels):
    def like(self, labels: list[Any]) -> Labels:
        fit = all(type(label) is int and abs(label) < 2**63 for label in labels)
        return IntegerLabels(np.array(labels, np.int64)) if fit else super().like(labels)


class PositionLabels(_Integers):
    """Each vertex is called by its position."""

    def __init__(self, n: int) -> None:
        self.plain = range(n)

    def __len__(self) -> int:
        return len(self.plain)

    def at(self, positions: Ints) -> list[Any]:
        return positions.tolist()  # type: ignore[no-any-return]

    def lookup(self, labels: Any) -> Ints:
        if isinstance(labels, np.ndarray):
            return np.where((labels >= 0) & (labels < len(self)), labels, ABSENT)
        return np.array(self.lookup_few(labels), np.int64)

    def lookup_few(self, labels: Iterable[Any]) -> list[int]:
        n = len(self.plain)
        return [each if 0 <= each < n else ABSENT for each in map(_as_integer, labels)]


class IntegerLabels(_Integers):
    """Found by bisection, which needs no index if they ascend."""

    def __init__(self, values: Ints) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def sorter(self) -> Ints:
        """Empty if they ascend."""
        return NO_POSITIONS if (self.values[1:] > self.values[:-1]).all() else self.values.argsort()

    def are_distinct(self) -> bool:
        return bool(np.diff(self.values[self.sorter]).all())

    def at(self, positions: Ints) -> list[Any]:
        return self.values[positions].tolist()  # type: ignore[no-any-return]

    def lookup(self, labels: Any) -> Ints:
        ids = labels if isinstance(labels, np.ndarray) else [*map(_as_integer, labels)]
        if not (len(self) and len(ids)):
            return np.full(len(ids), ABSENT)
        sorter = self.sorter if self.sorter.size else None
        found = np.minimum(self.values.searchsorted(ids, sorter=sorter), len(self) - 1)
        found = found if sorter is None else sorter[found]
        return np.where(self.values[found] == ids, found, ABSENT)


def is_pair(label: Any) -> TypeGuard[tuple[Any, Any]]:
    return isinstance(label, tuple) and len(label) == 2


def as_labels(labels: Sequence[Hashable]) -> Labels:
    """For labels that are known to be distinct, such as those of a pickle."""
    if isinstance(labels, Labels):
        return labels
    is_positions = isinstance(labels, range) and labels == range(len(labels))
    return PositionLabels(len(labels)) if is_positions else ObjectLabels(labels)


def checked_labels(labels: Iterable[Hashable]) -> Labels:
    """Copy the labels, and insist that they are distinct."""
    integers = _integer_array(labels)
    if integers is not None and (held := IntegerLabels(integers.copy())).are_distinct():
        return held
    copied = tuple(as_objects(labels))
    try:
        distinct = len(set(copied))
    except TypeError as error:
        raise ValueError(f"labels must be hashable: {error}") from error
    if distinct < len(copied):
        [(label, count)] = Counter(copied).most_common(1)
        raise ValueError(f"labels must be distinct, but {label!r} appears {count} times")
    return ObjectLabels(copied)


def as_objects(labels: Any) -> list[Any]:
    if type(labels) is list:
        return labels
    # tolist() would turn nanosecond timestamps into bare integers.
    return (
        labels.tolist()
        if hasattr(labels, "tolist") and dtype_kind(labels) not in "mM"
        else [*labels]
    )


def dtype_kind(labels: Any) -> str:
    return str(getattr(getattr(labels, "dtype", None), "kind", "O"))


def _integer_array(labels: Any) -> Ints | None:
    if dtype_kind(labels) not in "iu" or hasattr(labels, "filled"):
        return None
    # A column of pandas with a missing value turns into floats or objects here.
    ids = np.asarray(labels)
    is_flat = ids.ndim == 1 and ids.dtype.kind in "iu"
    fits = is_flat and int(ids.min(initial=0)) > _NO_INTEGER and int(ids.max(initial=0)) < 2**63
    return ids.astype(np.int64, copy=False) if fits else None


def _as_integer(label: Any) -> int:
    """The integer that a dict would take for the same key, such as 7 for 7.0."""
    if type(label) is not int:
        digest = hash(label)
        try:
            number = int(getattr(label, "real", label))
        except (TypeError, ValueError, OverflowError):
            return _NO_INTEGER
        label = number if hash(number) == digest and number == label else _NO_INTEGER
    return label if abs(label) < 2**63 else _NO_INTEGER
