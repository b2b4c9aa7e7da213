"""Number the labels of edges as blocks of rows arrive, keeping 4 bytes for each end."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from nbpr.base.arrays import Ids
from pr_adapters.files.source.spool import Spool
from pr_adapters.files.table.encoding import (
    Encoded,
    Sides,
    hashed,
    in_order,
    is_dense,
    number_in_place,
    pa,
    pc,
    widened,
    widest_type,
)

# Labels wait until they take this much, or twice as much as those that must be hashed again.
_LEAST_WAITING = 1 << 27
_ROWS_AT_ONCE = 1 << 22


class _Labels:
    """Columns that share their labels. Integers of 32 bits stand for themselves until the end."""

    def __init__(self, columns: int) -> None:
        self._codes, self._highest = [Spool() for _ in range(columns)], -1
        self._known: Any = None
        self._waiting: list[Sequence[Any]] = []
        self._waiting_bytes, self._integers = 0, pa.int64()

    def add(self, *columns: Any) -> None:
        if not len(columns[0]):
            return
        if self._known is None and (highest := _highest_id(columns)) is not None:
            is_first, kind = self._highest < 0, widest_type([each.type for each in columns])
            self._integers = kind if is_first else widest_type([self._integers, kind])
            self._highest = max(self._highest, highest)
            for codes, column in zip(self._codes, columns, strict=True):
                for chunk in _chunks(column):
                    codes.write(chunk.to_numpy().astype(np.uint32, copy=False))
            return
        if self._known is None:
            self._begin_hashing(columns[0].type)
        self._waiting.append(columns)
        self._waiting_bytes += sum(column.nbytes for column in columns)
        if self._waiting_bytes > max(_LEAST_WAITING, 2 * self._known.nbytes):
            self._hash_waiting()

    def _begin_hashing(self, kind: Any) -> None:
        ids, self._codes = self._arrays(), [Spool() for _ in self._codes]
        self._known = pa.nulls(0, widened(self._integers if len(ids[0]) else kind))
        for first in range(0, len(ids[0]), _ROWS_AT_ONCE):
            runs = (pa.array(column[first : first + _ROWS_AT_ONCE]) for column in ids)
            self.add(*(run.cast(self._integers) for run in runs))

    def _hash_waiting(self) -> None:
        """Arrow numbers labels as it meets them, so those that come first keep their numbers."""
        columns = [
            self._known,
            *(each for side in zip(*self._waiting, strict=True) for each in side),
        ]
        kind = widest_type([column.type for column in columns], columns)
        ends = [chunk.cast(kind) for column in columns for chunk in _chunks(column)]
        self._waiting, self._waiting_bytes, first = [], 0, len(self._known)
        codes, self._known = hashed(pa.chunked_array(ends, kind))
        for spool, part in zip(self._codes, np.split(codes[first:], len(self._codes)), strict=True):
            spool.write(part)

    def _arrays(self) -> list[Ids]:
        return [np.frombuffer(codes.content(), np.uint32) for codes in self._codes]

    def finished(self) -> tuple[list[Ids], Any]:
        """The positions for each column, and the labels in ascending order."""
        if self._known is None and is_dense(self._highest, sum(map(len, self._codes)) // 4):
            ids = self._arrays()
            return ids, pa.array(number_in_place(ids, self._highest)).cast(self._integers)
        if self._known is None:
            self._begin_hashing(self._integers)
        if self._waiting:
            self._hash_waiting()
        ids = self._arrays()
        return ids, in_order(ids, self._known)


def _chunks(column: Any) -> list[Any]:
    return list(getattr(column, "chunks", [column]))


def _highest_id(columns: Sequence[Any]) -> int | None:
    if not all(pa.types.is_integer(column.type) for column in columns):
        return None
    lowest, highest = zip(*(pc.min_max(each).as_py().values() for each in columns), strict=True)
    return max(highest) if min(lowest) >= 0 and max(highest) < 2**32 else None


class Numbering:
    """With the names of two ``sides``, sources and targets are numbered apart."""

    def __init__(self, sides: tuple[Hashable, Hashable] | None = None) -> None:
        self.sides, self.rows = sides, 0
        self._groups = [_Labels(2)] if sides is None else [_Labels(1), _Labels(1)]

    def add(self, source: Any, target: Any) -> None:
        """Arrow columns with no nulls. If integers meet text, all become text."""
        self.rows += len(source)
        ends = [(source, target)] if self.sides is None else [(source,), (target,)]
        for group, columns in zip(self._groups, ends, strict=True):
            group.add(*columns)

    def finished(self) -> Encoded:
        (ids, labels), *others = (group.finished() for group in self._groups)
        self._groups.clear()
        if self.sides is None:
            return Encoded(ids[0], ids[1], labels)
        [([targets], target_labels)] = others
        return Encoded(ids[0], targets, labels, Sides(self.sides, target_labels))
