"""Read parts one by one, in a format that cannot be joined as text, and merge their edges."""

from contextlib import suppress
from typing import Any

import numpy as np

from pr_adapters.files.choices import Choices, NamedError, NoEdges, naming
from pr_adapters.files.formats import Content, read_content
from pr_adapters.files.table.cells import pa
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.table.labels import of_one_type


def read_merged(parts: dict[str, Content], choices: Choices) -> Reading:
    """The parts must agree in their columns, types and direction."""
    readings = {}
    for path, content in parts.items():
        with naming(path), suppress(NoEdges):
            readings[path] = read_content(content, choices)
    if not readings:
        raise NoEdges
    (first, model), *_ = readings.items()

    def traits(reading: Reading) -> dict[str, object]:
        ends = [note for note in reading.notes if " -> " in note]
        kinds = [_kind(column) for column in reading[:2]] if reading.typed else None
        direction = reading.directed if isinstance(reading.directed, bool) else None
        return {
            "columns": ends,
            "weights, which one lacks": reading.weights is None,
            "the type of their labels": kinds,
            "direction": None if reading.typed or choices.directed is not None else direction,
        }

    for path, reading in readings.items():
        for name, value in traits(reading).items():
            if value != traits(model)[name]:
                raise NamedError(f"{first} and {path} differ in {name}")
    every = list(readings.values())
    labels = [column for reading in every for column in (*reading[:2], reading.vertices)]
    present = [column for column in labels if column is not None]
    present = _of_widest_type(present) if model.typed else of_one_type(present)
    step = len(present) // len(every)
    source, target, *vertices = (_chained(present[at::step]) for at in range(step))
    directed = np.concatenate([np.broadcast_to(each.directed, len(each.source)) for each in every])
    return model._replace(
        source=source,
        target=target,
        weights=None if model.weights is None else _chained([each.weights for each in every]),
        directed=directed,
        vertices=vertices[0] if vertices else None,
        doubts=[doubt for each in every for doubt in each.doubts],
    )


def _kind(column: Any) -> Any:
    kind = getattr(column.type, "value_type", column.type)
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return "text"
    return "integers" if pa.types.is_integer(kind) else kind


def _of_widest_type(columns: list[Any]) -> list[Any]:
    if len({column.type for column in columns}) == 1:
        return columns
    widest = {"text": pa.large_string(), "integers": pa.int64()}
    return [column.cast(widest.get(_kind(column), _kind(column))) for column in columns]


def _chained(columns: list[Any]) -> Any:
    chunks = [chunk for column in columns for chunk in getattr(column, "chunks", [column])]
    return pa.chunked_array(chunks, columns[0].type)
