"""From what a reader found to a graph: its direction, more vertices, spellings and repeats."""

import re
from functools import partial
from numbers import Integral
from typing import Any

import nbpr
from pr_adapters.files.choices import Choices, counted
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.lists import read_list
from pr_adapters.files.parts import read_parts
from pr_adapters.files.source.paths import Part
from pr_adapters.files.table import frames
from pr_adapters.files.table.building import graph_from_encoded
from pr_adapters.files.table.cells import pa, pc
from pr_adapters.files.table.edges import with_one_direction
from pr_adapters.files.table.encoding import Encoded, encode
from pr_adapters.files.table.labels import as_text, of_one_type, spelling_doubts, with_one_spelling
from pr_adapters.files.table.repeats import count_repeats, without_repeats
from pr_adapters.files.table.sides import ids_by_side, named_side_doubts
from pr_adapters.files.table.vertices import renumbered, with_vertices

# Looking for repeats among more rows would slow the reading.
_ROWS_SEARCHED = 500_000


def read_graph(
    parts: list[Part], choices: Choices, vertices: Any, distinct: bool
) -> tuple[nbpr.Graph, list[str], list[str]]:
    """Also return the notes and the doubts."""
    reading = read_parts(parts, choices)
    edges, weights, directed = with_one_direction(reading, choices.directed)
    notes, doubts, typed = [*reading.notes], [*reading.doubts], reading.typed
    if choices.directed is not True:
        doubts += named_side_doubts(edges, reading.ends, "--bipartite, or else --directed")
    if edges.sides:
        notes.append(f"sides {edges.sides.names[0]} and {edges.sides.names[1]}")
    elif choices.reverse:
        edges = edges._replace(sources=edges.targets, targets=edges.sources)
        notes.append("reversed")
    if vertices is not None:
        count, edges = _count_vertices(edges), _with_listed(edges, vertices, choices, typed)
        notes.append(f"{counted(_count_vertices(edges) - count, 'vertex', 'vertices')} added")
    if not typed:
        edges = edges.with_sides(map(with_one_spelling, edges.each_side()))
    if not (typed or reading.lists_vertices):
        doubts += [doubt for side in edges.each_side() for doubt in spelling_doubts(side)]
    del reading
    count = len(edges.sources)
    if distinct:
        edges, weights = without_repeats(edges, weights, directed)
        notes.append(f"{counted(count - len(edges.sources), 'repeated row')} dropped")
    elif repeats := count_repeats(edges, directed, _ROWS_SEARCHED):
        least = "at least " if count > _ROWS_SEARCHED else ""
        notes.append(f"{least}{counted(repeats, 'repeated row')} added up (see --distinct)")
    return graph_from_encoded(edges, weights, directed=directed), notes, doubts


def _count_vertices(edges: Encoded) -> int:
    return sum(len(side.labels) for side in edges.each_side())


def _count_known(labels: Any, texts: list[str]) -> int:
    """How many of the texts spell one of the labels, which are an Arrow array."""
    wanted = pa.array(texts, pa.large_string())
    if pa.types.is_integer(labels.type):
        numbers = [int(text) for text in texts if re.fullmatch("0|-?[1-9][0-9]{0,17}", text)]
        found = labels.filter(
            pc.is_in(labels.cast(pa.int64(), safe=False), pa.array(numbers, pa.int64()))
        )
    else:
        found = labels.filter(pc.is_in(as_text(labels), wanted))
    return int(pc.sum(pc.is_in(wanted, as_text(found)), min_count=0).as_py())


def _with_listed(edges: Encoded, vertices: Any, choices: Choices, typed: bool) -> Encoded:
    """In a file, a vertex of a two-sided graph is written ``side:id``."""
    sides = edges.each_side()
    if not isinstance(vertices, str):
        given = [vertices] if edges.sides is None else ids_by_side(vertices, edges.sides.names)
        return edges.with_sides(map(partial(_with_objects, typed), sides, given))
    if edges.sides is None:
        listed = [read_list(vertices, partial(_count_known, edges.labels), choices).labels]
    else:
        prefixes = tuple(f"{name}:" for name in edges.sides.names)
        texts = read_list(
            vertices, lambda texts: sum(t.startswith(prefixes) for t in texts), choices
        )
        listed = [
            pc.utf8_slice_codeunits(
                texts.labels.filter(pc.starts_with(texts.labels, each)), len(each)
            )
            for each in prefixes
        ]
        if sum(map(len, listed)) != len(texts.labels):
            raise ReadingError(f"each label in {vertices} must begin with {' or '.join(prefixes)}")
    return edges.with_sides(map(partial(_with_texts, typed, vertices), sides, listed))


def _with_objects(typed: bool, edges: Encoded, vertices: Any) -> Encoded:
    if typed:
        return with_vertices(edges, frames.vertices_like(edges.labels, vertices))
    given = frames.vertices_like([], vertices, mixed=True)
    for label in given:
        if isinstance(label, bool) or not isinstance(label, str | Integral):
            raise ReadingError(f"vertices must be text or integers, as in the file, not {label!r}")
    return _with_texts(False, "", edges, pa.array(map(str, given), pa.large_string()))


def _with_texts(typed: bool, path: str, edges: Encoded, texts: Any) -> Encoded:
    if not typed:
        # One name among the vertices makes text of every label, as it would among the edges.
        return renumbered(edges, encode(*of_one_type([edges.labels, texts])))
    try:
        listed = texts.cast(edges.labels.type)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise ReadingError(f"a label in {path} is not {edges.labels.type}: {error}") from error
    return with_vertices(edges, listed)
