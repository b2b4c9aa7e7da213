"""Saved graphs. The manual's page on them gives the format.

``archive`` is the container. ``contents`` is the graph, which every later release must open.
``cache`` is what was derived from it, which only the code that wrote it trusts.
"""

import os
from collections.abc import Callable

from nbpr.graph import Graph
from nbpr.runtime.compiler.loading import loading

FilePath = str | os.PathLike[str]
MANIFEST = "nbpr.json"


def load(path: FilePath) -> Graph:
    """Open a graph that :meth:`Graph.save` or ``nbpr prepare`` wrote.

    The file is mapped, so processes that open it share its memory. It may be read-only. Replace
    it only by renaming another file, as ``save`` does: it must not change while it is open.

    :raises ValueError: if it is truncated, damaged, no saved graph, or from a later release.
    """
    try:
        return open_saved(path)[0]
    except ValueError as error:
        raise ValueError(f"{os.fsdecode(path)}: {error}") from error


def open_saved(
    path: FilePath, share: int = 0, shares: int = 1, wait: Callable[[], object] = lambda: None
) -> tuple[Graph, bool]:
    """Also say if the cache served. Processes may each check a share, and ``wait`` for the rest."""
    with loading():
        from nbpr.storage import archive, cache, contents
    with open(path, "rb") as file:
        members = archive.Reader(file)
    manifest = contents.read_manifest(members)
    members.verify(share, shares)
    wait()
    saved = contents.read(members, manifest)
    cached = cache.read(members, saved)
    return cached or contents.rebuilt(saved), cached is not None


def save(
    make_graph: Callable[[], Graph],
    path: FilePath,
    threads: int | None = None,
    report: Callable[[str], object] = lambda work: None,
) -> None:
    """The graph is made here, so that its memory can be given up once it is in the file."""
    with loading():
        from nbpr.base.replacing import replacing
        from nbpr.storage import archive, cache, contents

    # A frame of its own, which a failure clears, so that nothing is still mapped.
    def write(members: archive.Writer) -> None:
        graph = make_graph()
        report("Writing the edges")
        graph = contents.write(members, graph, cache.estimated_size(graph))
        cache.write(members, graph, threads, report)

    with replacing(os.fsdecode(path)) as file, archive.Writer(file, path) as members:
        write(members)


def is_saved_graph(start: bytes) -> bool:
    """By the first hundred bytes, so that a truncated file is known too."""
    return start.startswith(b"PK\3\4") and start[30:].startswith(MANIFEST.encode())
