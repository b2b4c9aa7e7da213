"""Read parts one by one, in a format that cannot be joined as text, and merge their edges."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pr_adapters.files.choices import Choices, NoEdges
from pr_adapters.files.errors import ReadingError, naming
from pr_adapters.files.formats import Content, read_content
from pr_adapters.files.source.paths import Part
from pr_adapters.files.source.spool import Spool
from pr_adapters.files.table.cells import pa
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.table.encoding import Encoded, encode, widened, widest_type
from pr_adapters.files.table.numbering import Numbering
from pr_adapters.files.table.vertices import renumbered

_ROWS_AT_ONCE = 1 << 20


def read_merged(parts: Iterable[tuple[Part, Content]], choices: Choices) -> Reading:
    """The parts must agree in their columns, types and direction."""
    model, weights, directed = None, Spool(), Spool()
    listed: list[list[Any]] = []
    doubts: dict[str, None] = {}
    for part, content in parts:
        try:
            with naming(part.path):
                reading = read_content(content, choices, part)
        except NoEdges:
            continue
        edges, traits = reading.edges, _traits(reading, choices)
        if model is None:
            model, first = (
                reading._replace(edges=edges.rows(np.empty(0, int)), weights=None),
                (part.path, traits),
            )
            numbering = Numbering(None if edges.sides is None else edges.sides.names)
        for name in (name for name in traits if traits[name] != first[1][name]):
            raise ReadingError(f"{first[0]} and {part.path} differ in {name}")
        for row in range(0, len(edges.sources), _ROWS_AT_ONCE):
            numbering.add(*edges.named(slice(row, row + _ROWS_AT_ONCE)))
        if reading.weights is not None:
            weights.write(np.ascontiguousarray(reading.weights))
        directed.write(np.full(len(edges.sources), reading.directed))
        listed += [[side.labels for side in edges.each_side()]] * reading.lists_vertices
        doubts |= dict.fromkeys(reading.doubts)
    if model is None:
        raise NoEdges.under(choices)
    edges = numbering.finished()
    if listed:
        edges = edges.with_sides(map(_with_all, edges.each_side(), zip(*listed, strict=True)))
    return model._replace(
        edges=edges,
        weights=np.frombuffer(weights.content()) if len(weights) else None,
        directed=np.frombuffer(directed.content(), bool),
        doubts=[*doubts],
    )


def _traits(reading: Reading, choices: Choices) -> dict[str, object]:
    kinds = [side.labels.type for side in reading.edges.each_side()] if reading.typed else []
    says_direction = isinstance(reading.directed, bool) and not reading.typed
    return {
        "columns": [note for note in reading.notes if " -> " in note],
        "weights, which one lacks": reading.weights is None,
        "the type of their labels": [pa.types.is_integer(kind) or widened(kind) for kind in kinds],
        "direction": reading.directed if says_direction and choices.directed is None else None,
    }


def _with_all(edges: Encoded, listed: tuple[Any, ...]) -> Encoded:
    """Add the vertices that no edge has."""
    kind = widest_type([each.type for each in listed], listed)
    others = pa.chunked_array([each.cast(kind) for each in listed], kind)
    return renumbered(edges, encode(edges.labels.cast(kind), others))
