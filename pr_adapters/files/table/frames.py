"""The columns of a pandas, polars or Arrow table, on their way to a graph and back.

Labels go through Arrow wherever it holds them exactly. The rest stay Python objects.
"""

import numbers
import sys
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from pr_adapters.files.table.encoding import Encoded, encode, encode_objects, pa, widest_type
from pr_adapters.hosts import is_instance

# What pandas may find in a column of objects, for Arrow to take it. It would cut nanoseconds off
# a Timestamp, drop the zone of a time, merge text into bytes, and cut datetimes down to dates.
_EXACT_IN_ARROW = ("string", "integer", "floating", "boolean", "empty")


def encode_columns(source: Any, target: Any) -> Encoded:
    """Number the labels of two columns of one table."""
    ends = _in_arrow(source), _in_arrow(target)
    if ends[0] is not None and ends[1] is not None:
        return encode(*ends)
    sources, targets = _objects("source", source), _objects("target", target)
    kinds = [
        _family(f"column {end.name!r}", labels)
        for end, labels in ((source, sources), (target, targets))
    ]
    if kinds[0] != kinds[1]:
        raise ValueError(
            f"the sources are {kinds[0]} but the targets are {kinds[1]}; labels must have one type"
        )
    return encode_objects(sources, targets)


def encode_column(name: str, column: Any) -> Encoded:
    """Number the labels of one column, as sources with no targets."""
    if (values := _in_arrow(column)) is not None:
        return encode(values, values[:0], (name, name))
    _family(f"column {column.name!r}", labels := _objects(name, column))
    return encode_objects(labels, [])


def of_both_sides(source: Any, target: Any, edges: Encoded) -> Any:
    """One column of a two-sided graph's ids. Ids of two types become text, but in pandas."""
    first, second = (side.labels for side in edges.each_side())
    if is_instance(source, "pandas", "Series"):
        ids = [like(source, source, first), like(target, target, second)]
        ids = ids if ids[0].dtype == ids[1].dtype else [each.astype(object) for each in ids]
        return sys.modules["pandas"].concat(ids, ignore_index=True)
    both = [pa.array([*map(str, ids)]) if isinstance(ids, list) else ids for ids in (first, second)]
    kind = widest_type([ids.type for ids in both], both)
    return pa.concat_arrays([ids.cast(kind) for ids in both])


def vertices_like(labels: Any, vertices: Any, *, mixed: bool = False) -> Any:
    """A collection of labels in the form of ``labels``: a list, or an Arrow array.

    Unless ``mixed``, they must be of the same kind as those.
    """
    column = _one_column(vertices)
    if not isinstance(labels, list):
        values = _in_arrow(column) if hasattr(column, "to_list") else column
        try:
            if not isinstance(values, pa.Array | pa.ChunkedArray):
                values = pa.array(column if isinstance(column, np.ndarray) else list(column))
        except (pa.ArrowException, OverflowError) as error:
            raise ValueError(f"vertices must be labels of the edges' one type: {error}") from error
        return values
    if hasattr(column, "to_list"):
        listed = _objects("label in vertices", column)
    else:
        listed = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
    if any(label is None or label != label for label in listed):
        raise ValueError("vertices holds a null or NaN")
    if not mixed and labels and listed:
        _family("vertices with the edges' labels", [labels[0], *listed])
    return listed


def _one_column(vertices: Any) -> Any:
    if is_instance(vertices, "pandas", "Index"):
        return vertices.to_series()
    if hasattr(vertices, "__arrow_c_stream__") and not hasattr(vertices, "to_list"):
        column = pa.chunked_array(vertices)
        if not pa.types.is_struct(column.type):
            return column
        if column.type.num_fields != 1:
            raise ValueError("vertices must be one column, not a table of several")
        return column.flatten()[0]
    if isinstance(vertices, str | bytes) or not np.iterable(vertices):
        raise TypeError(f"vertices must be a collection of labels, such as [{vertices!r}]")
    return vertices


def weights_of(column: Any) -> Any:
    """An Arrow array, or else an array of Python's numbers, which have no limit of size."""
    if (values := _in_arrow(column)) is not None:
        return values
    weights = _objects("weight", column)
    if (kind := _family(f"column {column.name!r}", weights)) != "numbers":
        raise ValueError(f"weights must be numbers, not {kind}")
    return np.fromiter(weights, object, len(weights))


def like(source: Any, target: Any, labels: Any) -> Any:
    """The labels as a column for the library, and where they agree the type, of the two ends."""
    if not is_instance(source, "pandas", "Series"):
        wide = source if _is_wide(source) else target
        return type(wide)(labels, dtype=wide.dtype) if isinstance(labels, list) else labels
    # Arrow forgets whether a column was nullable, or held Python objects.
    dtype, other = (_plain(end).dtype for end in (source, target))
    if not isinstance(labels, list) and dtype == other == np.dtype(object):
        labels = labels.to_pylist()
    if isinstance(labels, list):
        nodes = type(source)(np.fromiter(labels, object, len(labels)), dtype=object)
    else:
        nodes = labels.to_pandas()
    return nodes.astype(dtype) if dtype == other and (len(source) or not len(nodes)) else nodes


def position_in(nodes: Any, key: Any) -> int | None:
    """Find a label that equals no Python object in the graph, such as an Arrow or NumPy scalar."""
    # Arrow would cut these off, and find a neighbour.
    if getattr(key, "nanosecond", 0) or getattr(key, "nanoseconds", 0):
        return None
    with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
        labels = nodes if isinstance(nodes, pa.Array) else pa.array(nodes)
        key = key.value if isinstance(key, pa.DictionaryScalar) else key
        wanted = pa.array(np.array([key]) if isinstance(key, np.generic) else [key])
        if isinstance(key, pa.Scalar) or pa.types.is_temporal(labels.type):
            ends = encode(labels, wanted)
            return next(iter(np.flatnonzero(ends.sources == ends.targets[0]).tolist()), None)
    return None


def _is_wide(column: Any) -> bool:
    """Arrow has no 128-bit integers, and polars has."""
    return str(getattr(column, "dtype", "")).endswith("Int128")


def _plain(column: Any) -> Any:
    """A pandas column, or its categories."""
    return column.cat.categories if column.dtype == "category" else column


def _in_arrow(column: Any) -> Any:
    """The column as an Arrow array, or None if that could change a value."""
    if is_instance(column, "polars", "Series"):
        # polars would export the objects' addresses.
        if column.dtype == sys.modules["polars"].Object:
            raise ValueError(
                f"column {column.name!r} holds Python objects; cast it to a polars type"
            )
        return None if _is_wide(column) else column.to_arrow()
    if not is_instance(column, "pandas", "Series"):
        return column
    pandas, values = sys.modules["pandas"], _plain(column)
    if isinstance(values.dtype, pandas.PeriodDtype | pandas.IntervalDtype):
        return None
    if values.dtype == object and pandas.api.types.infer_dtype(values) not in _EXACT_IN_ARROW:
        # Python would equate the two readings of the hour that autumn repeats.
        kinds = {(type(value), getattr(value, "tzinfo", None)) for value in values}
        if [kind for kind, _ in kinds] != [datetime]:
            return None
    try:
        return pa.array(column)
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        return None


def _objects(name: str, column: Any) -> list[Any]:
    missing = np.asarray(column.isna() if hasattr(column, "isna") else column.is_null())
    if missing.any():
        raise ValueError(f"row {missing.argmax()} has no {name}: it is null or NaN")
    return list(column.to_list())


def _family(name: str, values: list[Any]) -> str:
    """What a column's objects have in common. A mixture is most likely a mistake."""
    families = set()
    for kind in set(map(type, values)):
        if issubclass(kind, numbers.Number | np.bool_) and not issubclass(kind, np.timedelta64):
            families.add("numbers")
        else:
            # A Timestamp is a datetime, but a datetime is not to be taken for a date.
            basic = (base for base in kind.__mro__ if base.__module__ in ("builtins", "datetime"))
            families.add(next((base for base in basic if base is not object), kind).__name__)
    if len(families) > 1:
        mixed = " and ".join(sorted(families))
        raise ValueError(f"{name} must hold one Arrow type, not {mixed}")
    return "".join(families)
