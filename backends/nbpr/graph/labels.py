"""The names of a graph's vertices."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any


def checked_labels(labels: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Copy the labels as Python objects, and insist that they are distinct."""
    source: Any = labels
    # tolist() would turn nanosecond timestamps into bare integers.
    kind = getattr(getattr(source, "dtype", None), "kind", "O")
    plain = hasattr(source, "tolist") and kind not in "mM"
    copied = tuple(source.tolist() if plain else source)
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
        self._index: dict[Hashable, int] | None = None

    def find(self, label: Any) -> int | None:
        """Return the position of ``label``, or None if it names no vertex."""
        if isinstance(self._labels, range):
            # A small whole number hashes to itself, whatever its type.
            position = hash(label)
            return position if position in self._labels and position == label else None
        if self._index is None:
            self._index = dict(zip(self._labels, range(len(self._labels)), strict=True))
        return self._index.get(label)
