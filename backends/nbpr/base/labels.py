"""The names of a graph's vertices."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from nbpr.base.arrays import Ints


class Labels(tuple[Hashable, ...]):
    """A tuple that keeps the index of its entries, for a graph and all its results."""

    positions: dict[Hashable, int] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self[:],)


def checked_labels(labels: Iterable[Hashable]) -> Labels:
    """Copy the labels as Python objects, and insist that they are distinct."""
    source: Any = labels
    # tolist() would turn nanosecond timestamps into bare integers.
    kind = getattr(getattr(source, "dtype", None), "kind", "O")
    plain = hasattr(source, "tolist") and kind not in "mM"
    copied = Labels(source.tolist() if plain else source)
    try:
        distinct = len(set(copied))
    except TypeError as error:
        raise ValueError(f"labels must be hashable: {error}") from error
    if distinct < len(copied):
        [(label, count)] = Counter(copied).most_common(1)
        raise ValueError(f"labels must be distinct, but {label!r} appears {count} times")
    return copied


class Positions:
    """Finds the position of a label. The index is built on first use."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels = labels
        self._index: dict[Hashable, int] | None = getattr(labels, "positions", None)

    def find(self, label: Any) -> int | None:
        if isinstance(self._labels, range):
            # A small whole number hashes to itself, whatever its type.
            number = hash(label)
            found = number in self._labels and number == label
            return self._labels.index(number) if found else None
        if self._index is None:
            self._index = dict(zip(self._labels, range(len(self._labels)), strict=True))
            if isinstance(self._labels, Labels):
                self._labels.positions = self._index
        return self._index.get(label)

    def find_all(self, name: str, labels: Iterable[Any]) -> Ints:
        """Return the positions of the labels in an argument, which must all name vertices."""
        if isinstance(labels, str | bytes) or not np.iterable(labels):
            raise ValueError(f"{name} must be a collection of labels, such as [{labels!r}]")
        kind = getattr(getattr(labels, "dtype", None), "kind", "O")
        if kind == "b" and not isinstance(next(iter(self._labels), None), bool):
            raise ValueError(f"{name} must hold labels, not a mask")
        if kind in "iu" and self._labels == range(len(self._labels)):
            ids = np.asarray(labels)
            if ids.ndim == 1 and ((ids >= 0) & (ids < len(self._labels))).all():
                return ids.astype(np.int64)
        given = labels.tolist() if hasattr(labels, "tolist") and kind not in "mM" else [*labels]
        return np.array(self.find_each(name, given), np.int64)

    def find_each(self, name: str, given: list[Any]) -> list[Any]:
        try:
            found = [*map(self.find, given)]
        except TypeError as error:
            raise ValueError(f"{name} must hold labels: {error}") from error
        if None in found:
            raise ValueError(f"{name} names {given[found.index(None)]!r}, which is not a vertex")
        return found
