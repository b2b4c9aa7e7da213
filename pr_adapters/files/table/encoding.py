"""Number two Arrow columns of labels, with no Python loop over the rows.

The vertices are the labels that occur, in ascending order (text by code point). So the order
does not depend on how the rows are ordered or chunked, and ids that are neighbours stay so.
"""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Ids, Ints
from nbpr.base.extras import require
from nbpr.runtime.compiler.loading import loading

pa = require("pyarrow", "files")
pc = require("pyarrow.compute", "files")

# Integers are looked up in a table, not hashed, if it needs at most this many slots for each row.
_SLOTS_PER_ROW = 8
_RUN = 1 << 16


class Sides(NamedTuple):
    """Of a two-sided graph, whose targets are numbered apart from its sources."""

    names: tuple[Hashable, Hashable]
    target_labels: Any


class Encoded(NamedTuple):
    """The ends of each edge as positions in ``labels``: an Arrow array, or a list."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    labels: Any
    sides: Sides | None = None

    def named(self, rows: Any = slice(None)) -> tuple[Any, Any]:
        """The labels of the sources and targets of some rows, from Arrow arrays."""
        others = self.labels if self.sides is None else self.sides.target_labels
        return self.labels.take(self.sources[rows]), others.take(self.targets[rows])

    def rows(self, chosen: Any) -> "Encoded":
        return self._replace(sources=self.sources[chosen], targets=self.targets[chosen])

    def each_side(self) -> list["Encoded"]:
        """Itself; or for each side, its ends as sources with no targets."""
        if self.sides is None:
            return [self]
        ends = (self.sources, self.labels), (self.targets, self.sides.target_labels)
        return [Encoded(ids, ids[:0], labels) for ids, labels in ends]

    def with_sides(self, changed: Iterable["Encoded"]) -> "Encoded":
        """Put together what was made of ``each_side``."""
        first, *second = changed
        return first if self.sides is None else of_sides(self.sides.names, first, *second)


def of_sides(names: tuple[Hashable, Hashable], first: Encoded, second: Encoded) -> Encoded:
    return Encoded(first.sources, second.sources, first.labels, Sides(names, second.labels))


def encode(source: Any, target: Any, names: tuple[str, str] = ("source", "target")) -> Encoded:
    """Number the labels of two Arrow arrays together, and categories once, not by the row.

    Errors call the arrays by ``names``, and count rows from 0.
    """
    (sources, source_codes), (targets, target_codes) = map(
        _values_and_codes, names, (source, target)
    )
    edges = _encode_values(sources, targets)
    return Encoded(edges.sources[source_codes], edges.targets[target_codes], edges.labels)


def encode_objects(source: list[Any], target: list[Any]) -> Encoded:
    """Number labels that no Arrow type holds exactly, by Python's own equality and order."""
    try:
        labels = list(dict.fromkeys(source + target))
    except TypeError as error:
        raise ValueError(f"such values cannot label vertices: {error}") from error
    with suppress(TypeError):
        labels = sorted(labels)
    position = dict(zip(labels, range(len(labels)), strict=True))
    sources, targets = (
        np.fromiter(map(position.__getitem__, end), np.uint32, len(end)) for end in (source, target)
    )
    return Encoded(sources, targets, labels)


def _values_and_codes(name: str, column: Any) -> tuple[Any, Any]:
    """Plain values that all occur, and the index of each row's among them."""
    if not pa.types.is_dictionary(column.type):
        return complete(name, column), slice(None)
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    # Neighbouring chunks mostly share their dictionary.
    runs: list[tuple[Any, list[Any]]] = []
    for chunk in chunks:
        if not (runs and runs[-1][0].equals(chunk.dictionary)):
            runs.append((chunk.dictionary, []))
        runs[-1][1].append(chunk.indices)
    kind = widened(column.type.value_type)
    values, codes, count = [], [np.empty(0, np.uint32)], 0
    for dictionary, parts in runs:
        dictionary, indices = dictionary.cast(kind), pa.chunked_array(parts)
        absent = pc.is_null(dictionary, nan_is_null=True)
        if indices.null_count or pc.any(absent).as_py():
            _refuse_missing(name, absent.take(indices).fill_null(True), sum(map(len, codes)))
        indices = indices.to_numpy()
        occurs = np.zeros(len(dictionary), bool)
        occurs[indices] = True
        values.append(dictionary.filter(occurs))
        codes.append((occurs.cumsum() + (count - 1)).astype(np.uint32)[indices])
        count += len(values[-1])
    return pa.chunked_array(values, kind), np.concatenate(codes)


def _encode_values(source: Any, target: Any) -> Encoded:
    kind = common_type(source.type, target.type)
    if isinstance(kind, pa.BaseExtensionType):
        stored = encode(source.cast(kind.storage_type), target.cast(kind.storage_type))
        return stored._replace(labels=kind.wrap_array(stored.labels))
    ends = pa.chunked_array(_exactly_as(kind, source) + _exactly_as(kind, target), kind)
    if len(ends) == 0:
        return Encoded(np.empty(0, np.uint32), np.empty(0, np.uint32), pa.nulls(0, kind))
    if pa.types.is_integer(kind):
        lowest, highest = pc.min_max(ends).as_py().values()
        if lowest >= 0 and is_dense(highest, len(ends)):
            chunks = [chunk.to_numpy() for chunk in ends.chunks]
            ids = np.concatenate(chunks, dtype=np.uint32, casting="unsafe")
            labels = pa.array(number_in_place([ids], highest)).cast(kind)
            return Encoded(ids[: len(source)], ids[len(source) :], labels)
    ids, labels = hashed(ends)
    return Encoded(ids[: len(source)], ids[len(source) :], in_order([ids], labels))


def alike(source: Any, target: Any) -> tuple[Any, Any]:
    """Two complete columns of plain values in one type."""
    kind = common_type(source.type, target.type)
    source, target = (pa.chunked_array(_exactly_as(kind, end), kind) for end in (source, target))
    return source, target


def _exactly_as(kind: Any, column: Any) -> list[Any]:
    """A column's chunks in another type. Arrow calls some casts safe that round."""
    try:
        cast = column.cast(kind)
        if pa.types.is_floating(kind) and pa.types.is_decimal(column.type):
            changed = pc.not_equal(cast.cast(column.type), column)
            if (row := pc.index(changed, True).as_py()) >= 0:
                raise pa.ArrowInvalid(f"{column[row]} would be rounded as {kind}")
    except pa.ArrowInvalid as error:
        raise ValueError(f"the sources and targets do not fit one type: {error}") from error
    return list(cast.chunks)


def is_dense(highest: int, ends: int) -> bool:
    """Whether integers are better looked up in a table than hashed."""
    return 2 * highest < _SLOTS_PER_ROW * ends and highest < 2**32


def number_in_place(columns: list[Ids], highest: int) -> Ints:
    """Replace dense ids by their positions among those that occur, which are returned."""
    occurs = np.zeros(highest + 1, bool)
    for ids in columns:
        # NumPy would copy all the ids into 64 bits.
        for first in range(0, len(ids), _RUN):
            occurs[ids[first : first + _RUN].astype(np.intp)] = True
    labels = np.flatnonzero(occurs)
    if len(labels) <= highest:
        _renumber(columns, labels, highest + 1)
    return labels


def hashed(ends: Any) -> tuple[Ids, Any]:
    """The position of each among the distinct values, which are in order of first occurrence."""
    if isinstance(ends.type, pa.BaseExtensionType):
        ids, stored = hashed(ends.cast(ends.type.storage_type))
        return ids, ends.type.wrap_array(stored)
    if pa.types.is_floating(ends.type):
        # Minus zero equals zero, but has other bits.
        ends = pc.add(ends.cast(pa.float64()), 0.0).cast(ends.type)
    if ends.nbytes >= 2**31:
        ends = ends.cast(widened(ends.type))
    with _as_labels(ends.type):
        # The chunks of the result share one dictionary.
        chunks = ends.dictionary_encode().chunks
    indices = [chunk.indices.to_numpy() for chunk in chunks]
    return np.concatenate(indices, dtype=np.uint32, casting="unsafe"), chunks[-1].dictionary


def in_order(columns: list[Ids], labels: Any) -> Any:
    """Sort distinct labels, and mend the positions in place."""
    with _as_labels(labels.type):
        order = pc.sort_indices(getattr(labels, "storage", labels)).to_numpy()
    if (order[1:] < order[:-1]).any():
        _renumber(columns, order, len(order))
    return labels.take(order)


@contextmanager
def _as_labels(kind: Any) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        raise ValueError(f"values of type {kind} cannot label vertices") from error


def _renumber(columns: list[Ids], order: NDArray[Any], count: int) -> None:
    position = np.zeros(count, np.uint32)
    position[order] = np.arange(len(order), dtype=np.uint32)
    for ids in columns:
        if len(ids) <= _RUN:
            ids[:] = position[ids]
        else:
            with loading():
                from nbpr.graph.grouping import renumber
            renumber(ids, position)


def widest_type(kinds: list[Any], columns: Iterable[Any] = ()) -> Any:
    """The type itself, a type for all the integers of the ``columns``, or else text."""
    if len(set(kinds := [*map(widened, kinds)])) == 1:
        return kinds[0]
    if not all(map(pa.types.is_integer, kinds)):
        return pa.large_string()
    limits = [value for each in columns if len(each) for value in pc.min_max(each).as_py().values()]
    if max(limits, default=0) < 2**63:
        return pa.int64()
    return pa.uint64() if min(limits) >= 0 else pa.large_string()


def complete(name: str, column: Any) -> Any:
    """Return the column as plain values in a chunked array, or name a row that has none."""
    if not isinstance(column, pa.ChunkedArray):
        column = pa.chunked_array([column])
    if pa.types.is_dictionary(column.type):
        values, codes = _values_and_codes(name, column)
        return values.take(codes)
    if column.type in (pa.string_view(), pa.binary_view()):
        # Few of Arrow's functions take the view types, which polars exports.
        column = column.cast(widened(column.type))
    if column.null_count or pa.types.is_floating(column.type):
        _refuse_missing(name, pc.is_null(column, nan_is_null=True))
    return column


def _refuse_missing(name: str, missing: Any, first_row: int = 0) -> None:
    if (row := pc.index(missing, True).as_py()) >= 0:
        raise ValueError(f"row {first_row + row} has no {name}: it is null or NaN")


def widened(kind: Any) -> Any:
    """Text and bytes in the form whose offsets cannot overflow."""
    if kind in (pa.string(), pa.string_view()):
        return pa.large_string()
    return pa.large_binary() if kind in (pa.binary(), pa.binary_view()) else kind


def common_type(source: Any, target: Any) -> Any:
    # Arrow would merge text into bytes, though "a" is not b"a".
    text = (pa.string(), pa.large_string())
    if (source in text) == (target in text):
        schemas = [pa.schema([("end", kind)]) for kind in (source, target)]
        with suppress(pa.ArrowTypeError, pa.ArrowInvalid):
            return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    raise ValueError(
        f"the sources are {source} but the targets are {target}; labels must have one type"
    )
