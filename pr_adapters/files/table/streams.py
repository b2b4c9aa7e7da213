"""Keep a few columns of anything that offers Arrow's stream of batches."""

from collections.abc import Callable
from typing import Any

from pr_adapters.files.table.encoding import pa, widened
from pr_adapters.hosts import is_instance


def kept_columns(frame: Any, choose: Callable[[list[str]], list[str]]) -> Any:
    """Return an Arrow table of the columns that ``choose`` picks from the names."""
    if is_instance(frame, "duckdb", "DuckDBPyRelation"):
        # Its batches are a million rows long, so it should not even produce the other columns.
        quoted = (name.replace('"', '""') for name in choose(frame.columns))
        frame = frame.project(", ".join(f'"{name}"' for name in quoted))
    try:
        reader = pa.RecordBatchReader.from_stream(frame)
    except pa.ArrowInvalid as error:
        raise TypeError(f"the {type(frame).__name__} is not a table: {error}") from error
    with reader:
        names = choose(reader.schema.names)
        kinds = [_own_type(reader.schema.field(name).type) for name in names]
        chunks: list[list[Any]] = [[] for _ in names]
        for batch in reader:
            for name, kind, kept in zip(names, kinds, chunks, strict=True):
                kept.append(_copied(batch[name], kind))
            del batch
    # A reader can be read once. After that it is empty, and does not say why. A table has a length.
    if not chunks[0] and not hasattr(type(frame), "__len__"):
        raise ValueError("the stream has no batch: it is empty, or was consumed already")
    return pa.table([*map(pa.chunked_array, chunks, kinds)], names)


def _own_type(kind: Any) -> Any:
    """A view of text points into buffers that a copy would still share."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _own_type(kind.value_type))
    return widened(kind) if kind in (pa.string_view(), pa.binary_view()) else kind


def _copied(column: Any, kind: Any) -> Any:
    """Any one column of an imported batch keeps all the others in memory."""
    if pa.types.is_dictionary(kind):
        values = _copied(column.dictionary, kind.value_type)
        return pa.DictionaryArray.from_arrays(pa.concat_arrays([column.indices]), values)
    return pa.concat_arrays([column.cast(kind)])
