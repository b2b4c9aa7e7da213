"""From numbered edges to a graph."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nbpr
from nbpr.base.labels import Labels, PositionLabels, checked_labels
from nbpr.graph import graph_of_ids
from nbpr.graph.links import SMALL
from nbpr.graph.mixed_labels import two_sided
from nbpr.runtime.compiler.loading import loading
from pr_adapters.files.table.encoding import Encoded, complete, pa

_TEXT_TYPES = (pa.string(), pa.large_string())


def graph_from_encoded(edges: Encoded, weights: Any, *, directed: bool) -> nbpr.Graph:
    """``weights`` are an array, or None. The targets of a two-sided graph are overwritten."""
    sources, targets, labels, sides = edges
    names = _held(labels)
    if sides is not None:
        targets += np.uint32(len(names))
        names, directed = two_sided(sides.names, names, _held(sides.target_labels)), False
    values = None if weights is None else as_numbers(weights)
    return graph_of_ids(len(names), sources, targets, values, directed, names)


def as_numbers(weights: Any) -> NDArray[Any]:
    """A column of weights, in NumPy."""
    if isinstance(weights, np.ndarray):
        return weights
    column = complete("weight", weights)
    types = pa.types
    numeric = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)
    if len(column) and not any(test(column.type) for test in numeric):
        raise ValueError(f"weights must be numbers, not {column.type}")
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy())


def _held(labels: Any) -> Labels:
    """Much text stays in its arrays, with no Python object for each vertex."""
    if isinstance(labels, list) or len(labels) <= SMALL or labels.type not in _TEXT_TYPES:
        objects = _python_labels(labels)
        return PositionLabels(len(labels)) if objects is None else checked_labels(objects)
    with loading():
        from nbpr.graph.text_labels import TextLabels
    labels = pa.chunked_array([labels]) if isinstance(labels, pa.Array) else labels
    texts = pa.concat_arrays(labels.cast(pa.large_string()).chunks)
    texts.validate(full=True)
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int64, len(texts) + 1)
    return TextLabels(ends, data[: ends[-1]])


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
