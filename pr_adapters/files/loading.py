"""From paths and choices to a graph, with an account of how it was read."""

import os
import re
from collections.abc import Collection, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import nbpr
from pr_adapters.files.choices import Choices, counted, naming
from pr_adapters.files.lists import read_list
from pr_adapters.files.parts import read_parts
from pr_adapters.files.source.paths import display_name, list_parts
from pr_adapters.files.table import frames
from pr_adapters.files.table.cells import pa, pc
from pr_adapters.files.table.edges import encoded
from pr_adapters.files.table.encoding import Encoded, encode, graph_from_encoded
from pr_adapters.files.table.labels import as_text, of_one_type, spelling_doubts, with_one_spelling
from pr_adapters.files.table.repeats import without_repeats
from pr_adapters.files.table.vertices import renumbered, with_vertices


class Loaded(NamedTuple):
    """A graph, and what to tell of it."""

    graph: nbpr.Graph
    edges: Encoded
    notes: list[str]
    doubts: list[str]
    """Each begins with the name of the input, as an error does."""


def load(
    paths: Sequence[str],
    choices: Choices,
    vertices: Any = None,
    distinct: bool = False,
    besides: Collection[str] = (),
) -> Loaded:
    """``vertices`` is a file, or labels. Files in ``besides`` are no parts, even in the folder."""
    if isinstance(vertices, str | os.PathLike):
        vertices = os.fspath(vertices)
        besides = [*besides, vertices]
    parts, name = list_parts(paths, besides), display_name(paths)
    if [*parts, *besides].count("-") > 1:
        raise ValueError("standard input can be read only once")
    with naming(name):
        reading = read_parts(parts, choices)
        if not reading.typed and reading.vertices is not None:
            source, target, listed = of_one_type([*reading[:2], reading.vertices])
            reading = reading._replace(source=source, target=target, vertices=listed)
        edges, weights, directed = encoded(reading, choices.directed)
        notes, doubts = list(reading.notes), list(reading.doubts)
        if vertices is not None:
            count = len(edges.labels)
            edges = _with_listed(edges, vertices, choices, reading.typed)
            notes.append(f"{counted(len(edges.labels) - count, 'vertex', 'vertices')} added")
        if not reading.typed:
            edges = with_one_spelling(edges)
        # A format that lists its vertices has said which are the same.
        if not reading.typed and reading.vertices is None:
            doubts += spelling_doubts(edges)
        if distinct:
            count = len(edges.sources)
            edges, weights = without_repeats(edges, weights, directed)
            notes.append(f"{counted(count - len(edges.sources), 'repeated row')} dropped")
        # The columns are no longer needed, and the graph can use their memory.
        del reading
        graph = graph_from_encoded(edges, weights, directed=directed)
    return Loaded(graph, edges, notes, [f"{name}: {doubt}" for doubt in doubts])


def count_known(labels: Any, texts: list[str]) -> int:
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
    if isinstance(vertices, str):
        listed = read_list(vertices, partial(count_known, edges.labels), choices).labels
        if typed:
            try:
                listed = listed.cast(edges.labels.type)
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                raise ValueError(
                    f"a label in {vertices} is not {edges.labels.type}: {error}"
                ) from error
    elif typed:
        listed = frames.vertices_like(edges.labels, vertices)
    else:
        given = frames.vertices_like([], vertices, mixed=True)
        for label in given:
            if isinstance(label, bool) or not isinstance(label, str | Integral):
                raise ValueError(
                    f"vertices must be text or integers, as in the file, not {label!r}"
                )
        listed = pa.array(map(str, given), pa.large_string())
    if typed:
        return with_vertices(edges, listed)
    # One name among the vertices makes text of every label, as it would among the edges.
    return renumbered(edges, encode(*of_one_type([edges.labels, listed])))
