"""What a solve, a local query and a search for a label derive from the graph, in its saved file.

Kernels trust these arrays blindly. So they are used only if the very same source code wrote them,
and if every member of the file still has the checksum that it had then.
"""

import sys
from collections.abc import Callable, Hashable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from nbpr.base.arrays import LANES, Ints, Singles
from nbpr.base.labels import IntegerLabels, Labels
from nbpr.graph import Graph
from nbpr.graph.links import InEdges, Links, Rows, out_edges
from nbpr.graph.text_labels import HashTable, TextLabels
from nbpr.runtime.compiler.store import digest_of_sources
from nbpr.runtime.threads.cpus import choose_threads
from nbpr.storage.archive import Damaged, Reader, Writer
from nbpr.storage.contents import Saved
from nbpr.storage.labels import parts_of
from nbpr.variants.push.kernel import push_degrees
from nbpr.variants.tuned.setup.decomposition import Decomposition, Split, decompose
from nbpr.variants.tuned.setup.matrix import CoreMatrix, build_core_matrix, clear_unused
from nbpr.variants.tuned.triangular import parallel_size, usual_split

_DIRECTORY = "cache.json"
# The links and the stored rows must be the same objects, or a graph would save them twice.
_SHARED = ("offsets", "sources", "weights")
_INDEXES = {IntegerLabels: ("sorter", Ints), TextLabels: ("table", HashTable)}


def _set_up(
    split: Split, parts: Callable[[], int]
) -> Iterator[tuple[Any, Any, tuple[Hashable, ...], str]]:
    """Each function of ``Links.derived``, with its type, its arguments, and a word for a person.

    The matrix's ``parts`` are asked for last, as they depend on the core.
    """
    yield out_edges, Rows, (), "Grouping the edges by source"
    yield push_degrees, Singles, (), "Counting the out-edges"
    yield decompose, Decomposition, (split,), "Finding the core"
    yield build_core_matrix, CoreMatrix, (split, parts(), LANES), "Building the matrix"


def _maker() -> list[str | None]:
    return [sys.modules["nbpr"].__version__, digest_of_sources(), sys.byteorder]


def estimated_size(graph: Graph) -> int:
    edges = graph._links.edges
    return 0 if graph._links.small else cache_size(graph.n, len(edges.sources), edges.weights.size)


def cache_size(n: int, m: int, weighted: object) -> int:
    return m * (22 if weighted else 8) + 45 * n


def write(members: Writer, graph: Graph, threads: int | None, report: Callable[[str], Any]) -> None:
    """Each piece is built from what is already in the file, and then read from there too."""
    values: dict[str, Any] = {}

    def written(name: str, value: Any) -> Any:
        mapped = _add(members, f"cache/{name}", value)
        values[name] = _described(members, mapped)
        return mapped

    links = graph._links
    links.edges = written("links", links.edges)
    split = Split.NONE if links.small else usual_split(links)
    is_set_up = links.n > 0 and not links.small
    parts = cache(lambda: choose_threads(threads, parallel_size(links, split) if is_set_up else 0))
    for build, _, arguments, work in _set_up(split, parts) if is_set_up else ():
        report(work)
        value = build(links, *arguments)
        if isinstance(value, CoreMatrix):
            clear_unused(value)
        value = written(build.__name__, value)
        links.adopt(value, build, *arguments)
    report("Indexing the labels")
    for name, ids, attribute, _ in _indexes(graph._labels):
        written(name, getattr(ids, attribute))
    facts = {"max_degree": links.max_degree, "split": split.name, "parts": parts()}
    facts |= {"made_by": _maker(), "checksums": members.checksums(), "values": values}
    members.add_json(_DIRECTORY, facts)


def read(members: Reader, saved: Saved) -> Graph | None:
    """None if there is no cache, or another version made it."""
    if _DIRECTORY not in members:
        return None
    directory, found = members.json(_DIRECTORY), members.checksums()
    del found[_DIRECTORY]
    if directory.get("checksums") != found:
        raise Damaged("another program has changed it")
    if directory.get("made_by") != _maker() or None in directory["made_by"]:
        return None
    values, shared = directory["values"], dict(zip(_SHARED, saved.rows, strict=True))
    restored = partial(_restored, members, shared)
    links = Links(restored(InEdges, values["links"]), directory["max_degree"])
    split, parts = Split[directory["split"]], directory["parts"]
    for build, kind, arguments, _ in _set_up(split, lambda: parts):
        if build.__name__ in values:
            links.adopt(restored(kind, values[build.__name__]), build, *arguments)
            links.least_parts = parts
    for name, ids, attribute, kind in _indexes(saved.labels):
        setattr(ids, attribute, restored(kind, values[name]))
    return saved.graph_with(links)


def _restored(members: Reader, shared: dict[str, Any], kind: Any, described: Any) -> Any:
    """No closure, whose cycle would keep the file mapped after the graph is gone."""
    if isinstance(described, dict):
        restored = partial(_restored, members, shared)
        return kind(*map(restored, kind.__annotations__.values(), described.values()))
    if isinstance(described, str):
        return shared[described] if described in shared else members.array(described)
    return described


def _indexes(labels: Labels) -> list[tuple[str, Labels, str, Any]]:
    return [
        (f"labels{number}", ids, *_INDEXES[type(ids)])
        for number, (_, ids, _) in enumerate(parts_of(labels))
        if type(ids) in _INDEXES
    ]


def _add(members: Writer, name: str, value: Any) -> Any:
    """Write the arrays of a named tuple that are not in the file yet. Return it with all mapped."""
    if isinstance(value, np.ndarray):
        return value if members.name_of(value) else members.add(name, value)
    if not isinstance(value, tuple):
        return value
    fields = value._asdict()  # type: ignore[attr-defined]
    return type(value)(*(_add(members, f"{name}.{field}", each) for field, each in fields.items()))


def _described(members: Writer, value: Any) -> Any:
    """As JSON, in which an array is its member's name."""
    if isinstance(value, tuple):
        return {name: _described(members, each) for name, each in value._asdict().items()}  # type: ignore[attr-defined]
    return members.name_of(value) if isinstance(value, np.ndarray) else value
