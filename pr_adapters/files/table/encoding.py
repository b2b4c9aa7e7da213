"""Turn two Arrow columns of labels into a graph, with no Python loop over the rows.

The vertices are the labels that occur, in ascending order (text by code point). So the order
does not depend on how the rows are ordered or chunked, and ids that are neighbours stay so.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import nbpr
from nbpr.base.extras import require
from nbpr.base.labels import Labels, checked_labels
from nbpr.graph import graph_of_ids
from nbpr.graph.links import SMALL
from nbpr.runtime.compiler.loading import loading

pa = require("pyarrow", "files")
pc = require("pyarrow.compute", "files")

# Integers are looked up in a table, not hashed, if it needs at most this many slots for each row.
_SLOTS_PER_ROW = 8
_TEXT_TYPES = (pa.string(), pa.large_string())


class Encoded(NamedTuple):
    """The ends of each edge as positions in ``labels``: an Arrow array, or a list."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    labels: Any


def graph_from_encoded(edges: Encoded, weights: Any, *, directed: bool) -> nbpr.Graph:
    """Build a graph from the result of :func:`encode` and an array of weights, or None."""
    return graph_of_ids(
        len(edges.labels),
        edges.sources,
        edges.targets,
        None if weights is None else as_numbers(weights),
        directed,
        _held(edges.labels),
    )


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
        return _complete(name, column), slice(None)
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
    kind = _common_type(source.type, target.type)
    if isinstance(kind, pa.BaseExtensionType):
        stored = encode(source.cast(kind.storage_type), target.cast(kind.storage_type))
        return stored._replace(labels=kind.wrap_array(stored.labels))
    ends = pa.chunked_array(_exactly_as(kind, source) + _exactly_as(kind, target), kind)
    if len(ends) == 0:
        return Encoded(np.empty(0, np.uint32), np.empty(0, np.uint32), pa.nulls(0, kind))
    if pa.types.is_integer(kind):
        lowest, highest = pc.min_max(ends).as_py().values()
        if lowest >= 0 and 2 * highest < _SLOTS_PER_ROW * len(ends):
            return _by_table([chunk.to_numpy() for chunk in ends.chunks], highest, len(source))
    if pa.types.is_floating(kind):
        # Minus zero equals zero, but has other bits.
        ends = pc.add(ends.cast(pa.float64()), 0.0).cast(kind)
    return _by_hashing(ends, len(source))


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


def _by_table(chunks: list[NDArray[Any]], highest: int, rows: int) -> Encoded:
    occurs = np.zeros(highest + 1, bool)
    for chunk in chunks:
        occurs[chunk] = True
    labels = np.flatnonzero(occurs).astype(chunks[0].dtype)
    if len(labels) <= highest:
        position = np.zeros(highest + 1, np.uint32)
        position[labels] = np.arange(len(labels))
        chunks = [position[chunk] for chunk in chunks]
    ends = np.concatenate(chunks, dtype=np.uint32, casting="unsafe")
    return Encoded(ends[:rows], ends[rows:], pa.array(labels))


def _by_hashing(ends: Any, rows: int) -> Encoded:
    if ends.nbytes >= 2**31:
        ends = ends.cast(widened(ends.type))
    try:
        # The chunks of the result share one dictionary.
        chunks = ends.dictionary_encode().chunks
        labels = chunks[-1].dictionary
        order = pc.sort_indices(labels).to_numpy()
    except (pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        raise ValueError(f"values of type {ends.type} cannot label vertices") from error
    position = np.empty(len(order), np.uint32)
    position[order] = np.arange(len(order))
    encoded = np.concatenate([position[chunk.indices.to_numpy()] for chunk in chunks])
    return Encoded(encoded[:rows], encoded[rows:], labels.take(order))


def _complete(name: str, column: Any) -> Any:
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


def _common_type(source: Any, target: Any) -> Any:
    # Arrow would merge text into bytes, though "a" is not b"a".
    text = (pa.string(), pa.large_string())
    if (source in text) == (target in text):
        schemas = [pa.schema([("end", kind)]) for kind in (source, target)]
        with suppress(pa.ArrowTypeError, pa.ArrowInvalid):
            return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    raise ValueError(
        f"the sources are {source} but the targets are {target}; labels must have one type"
    )


def as_numbers(weights: Any) -> NDArray[Any]:
    """A column of weights, in NumPy."""
    if isinstance(weights, np.ndarray):
        return weights
    column = _complete("weight", weights)
    types = pa.types
    numeric = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)
    if len(column) and not any(test(column.type) for test in numeric):
        raise ValueError(f"weights must be numbers, not {column.type}")
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy())


def _held(labels: Any) -> Labels | None:
    """Much text stays in its arrays, with no Python object for each vertex."""
    if isinstance(labels, list) or len(labels) <= SMALL or labels.type not in _TEXT_TYPES:
        objects = _python_labels(labels)
        return None if objects is None else checked_labels(objects)
    with loading():
        from nbpr.graph.text_labels import TextLabels
    labels = pa.chunked_array([labels]) if isinstance(labels, pa.Array) else labels
    texts = pa.concat_arrays(labels.cast(pa.large_string()).chunks)
    texts.validate(full=True)
    _, offsets, data = texts.buffers()
    return TextLabels(np.frombuffer(offsets, np.int64, len(texts) + 1).copy(), bytearray(data))


def _python_labels(labels: Any) -> Any:
    """The labels for a Graph: None if each is its own position, which needs no index."""
    if isinstance(labels, list):
        return labels
    if pa.types.is_integer(labels.type):
        ids = labels.to_numpy()
        return None if len(ids) == 0 or (ids[0], ids[-1]) == (0, len(ids) - 1) else ids
    if not pa.types.is_temporal(labels.type):
        return labels.to_pylist()
    # Python's own types lack nanoseconds and far years, and equate the hour that autumn repeats.
    with suppress(ValueError, OverflowError):
        if len(set(times := labels.to_pylist())) == len(times):
            return times
    if pa.types.is_time(labels.type):
        labels = labels.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    return labels.to_numpy(zero_copy_only=False)
