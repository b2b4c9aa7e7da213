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

pa = require("pyarrow", "files")
pc = require("pyarrow.compute", "files")

# Integers are looked up in a table, not hashed, if it needs at most this many slots for each row.
_SLOTS_PER_ROW = 8


class Encoded(NamedTuple):
    """The ends of each edge as positions in ``labels``, an Arrow array."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    labels: Any


def graph_from_columns(
    source: Any, target: Any, weights: Any = None, *, directed: bool = True
) -> nbpr.Graph:
    """Build a graph from Arrow arrays, chunked or not. Errors count rows from 0."""
    return graph_from_encoded(encode(source, target), weights, directed=directed)


def graph_from_encoded(edges: Encoded, weights: Any, *, directed: bool) -> nbpr.Graph:
    """Build a graph from the result of :func:`encode` and an Arrow array of weights, or None."""
    return nbpr.Graph.from_edges(
        edges.sources,
        edges.targets,
        None if weights is None else _numbers(weights),
        n=len(edges.labels),
        directed=directed,
        labels=_python_labels(edges.labels),
    )


def encode(source: Any, target: Any) -> Encoded:
    """Number the labels of both columns together."""
    source, target = _complete("source", source), _complete("target", target)
    kind = _common_type(source.type, target.type)
    if isinstance(kind, pa.BaseExtensionType):
        stored = encode(source.cast(kind.storage_type), target.cast(kind.storage_type))
        return stored._replace(labels=kind.wrap_array(stored.labels))
    try:
        ends = pa.chunked_array(source.cast(kind).chunks + target.cast(kind).chunks, kind)
    except pa.ArrowInvalid as error:
        raise ValueError(f"the sources and targets do not fit one type: {error}") from error
    if len(ends) == 0:
        return Encoded(np.empty(0, np.uint32), np.empty(0, np.uint32), pa.nulls(0, kind))
    if pa.types.is_integer(kind):
        lowest, highest = pc.min_max(ends).as_py().values()
        if lowest >= 0 and highest < _SLOTS_PER_ROW * len(source):
            return _by_table([chunk.to_numpy() for chunk in ends.chunks], highest, len(source))
    if pa.types.is_floating(kind):
        # Minus zero equals zero, but has other bits.
        ends = pc.add(ends.cast(pa.float64()), 0.0).cast(kind)
    return _by_hashing(ends, len(source))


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
    kind = column.type
    if pa.types.is_dictionary(kind):
        kind = _without_views(kind.value_type)
        parts = [part.dictionary.cast(kind).take(part.indices) for part in column.chunks]
        column = pa.chunked_array(parts, kind)
    column = column.cast(_without_views(kind))
    if column.null_count or pa.types.is_floating(kind):
        row = pc.index(pc.is_null(column, nan_is_null=True), True).as_py()
        if row >= 0:
            raise ValueError(f"row {row} has no {name}: it is null or NaN")
    return column


def _without_views(kind: Any) -> Any:
    """Few of Arrow's functions take the view types, which polars exports."""
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return next((plain for view, plain in views.items() if kind == view), kind)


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


def _numbers(weights: Any) -> NDArray[np.float64]:
    column = _complete("weight", weights)
    types = pa.types
    numeric = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)
    if len(column) and not any(test(column.type) for test in numeric):
        raise ValueError(f"weights must be numbers, not {column.type}")
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy())


def _python_labels(labels: Any) -> Any:
    """The labels for a Graph: None if each is its own position, which needs no index."""
    if pa.types.is_integer(labels.type):
        ids = labels.to_numpy()
        return None if len(ids) == 0 or (ids[0], ids[-1]) == (0, len(ids) - 1) else ids
    return labels.to_pylist()
