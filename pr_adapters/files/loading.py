"""From paths and choices to a graph, with an account of how it was read."""

import os
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import nbpr
from nbpr.storage import is_saved_graph, open_saved
from pr_adapters.files.choices import Choices, counted
from pr_adapters.files.errors import ReadingError, naming
from pr_adapters.files.source.paths import display_name, list_parts

_STALE = "with no cache of this version, so each run sets it up; nbpr prepare saves it afresh"


class Loaded(NamedTuple):
    """A graph, and what to tell of it."""

    graph: nbpr.Graph
    account: str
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
    if [*(part.path for part in parts), *besides].count("-") > 1:
        raise ReadingError("standard input can be read only once")
    with naming(name):
        if is_saved(paths):
            refuse_reading_flags(choices, vertices, distinct, has_lists=bool(besides))
            graph, is_set_up = open_saved(paths[0])
            notes = ["saved graph", *[_STALE] * (not is_set_up), *["reversed"] * choices.reverse]
            graph, doubts = graph.reversed() if choices.reverse else graph, list[str]()
        else:
            # Arrow takes longer to import than a saved graph does to open.
            from pr_adapters.files.assembly import read_graph

            graph, notes, doubts = read_graph(parts, choices, vertices, distinct)
    account = account_of(name, notes, graph.n, graph.m, graph.directed)
    return Loaded(graph, account, [f"{name}: {doubt}" for doubt in doubts])


def account_of(name: str, notes: list[str], n: int, m: int, directed: bool) -> str:
    edges = counted(m, "directed edge" if directed else "undirected edge")
    return f"{name}: {', '.join(notes)}; {counted(n, 'vertex', 'vertices')}, {edges}"


def is_saved(paths: Sequence[str]) -> bool:
    if len(paths) > 1 or paths[0] == "-" or not os.path.isfile(paths[0]):
        return False
    with open(paths[0], "rb") as file:
        # By its name too, or one with a damaged start would be blamed on another format.
        return is_saved_graph(file.read(100)) or paths[0].lower().endswith(".nbpr")


def refuse_reading_flags(choices: Choices, vertices: Any, distinct: bool, has_lists: bool) -> None:
    """Files of labels, such as seeds, still have an encoding and a decimal mark."""
    others = ["--vertices"] * (vertices is not None) + ["--distinct"] * distinct
    for flag in choices.flags_besides("reverse", *["encoding", "decimal"] * has_lists) + others:
        advice = "give it to nbpr prepare, with the original file"
        raise ReadingError(f"{flag} does not apply to a saved graph", advice)
