"""igraph's ways to choose vertices, and to give each a number."""

import operator
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from nbpr.base.checks import amounts, flat_array
from pr_adapters.igraph.convert import igraph_module


def select(g: Any, argument: str, chosen: Any, ignore_missing: bool = False) -> int | list[int]:
    """Return the id of one vertex, or the ids of a collection, in its order."""
    igraph, n = igraph_module(), g.vcount()

    def find(vertex: Any) -> int:
        if isinstance(vertex, str):
            try:
                vertex = g.vs.find(vertex)
            except (ValueError, KeyError):
                raise ValueError(f"{argument} names {vertex!r}, which is not a vertex") from None
        if type(vertex) is igraph.Vertex:
            vertex = vertex.index
        # Older NumPy would take a mask's entries for the ids 0 and 1.
        if isinstance(vertex, np.bool_) or not isinstance(vertex, SupportsIndex):
            raise TypeError(
                f"{argument} takes ids, names and igraph.Vertex objects, not {vertex!r}"
            )
        position = operator.index(vertex)
        if not 0 <= position < n:
            raise ValueError(f"{argument} has the id {position}, but there are {n} vertices")
        return position

    if isinstance(chosen, slice):
        return list(range(n)[chosen])
    if isinstance(chosen, igraph.VertexSeq):
        chosen = chosen.indices
    elif isinstance(chosen, np.ndarray) and chosen.dtype.kind in "iuU":
        chosen = chosen.tolist()
    if isinstance(chosen, str | bytes) or not isinstance(chosen, Iterable):
        return find(chosen)
    if not ignore_missing:
        return [v if type(v) is int and 0 <= v < n else find(v) for v in chosen]
    found, given = [], [*chosen]
    for vertex in given:
        with suppress(ValueError):
            found.append(find(vertex))
    # If none is left, the first is named in an error.
    return found or [*map(find, given)]


def restart(g: Any, reset: Any, reset_vertices: Any, ignore_missing: bool) -> NDArray[Any] | None:
    """Where the walk restarts. It is checked here so that errors use igraph's names."""
    if reset_vertices is not None:
        if reset is not None:
            raise ValueError("give only one of reset and reset_vertices")
        ids = np.atleast_1d(select(g, "reset_vertices", reset_vertices, ignore_missing))
        if not ids.size:
            raise ValueError("reset_vertices is empty; the walk needs a vertex to restart from")
        return np.bincount(ids, minlength=g.vcount())
    if reset is None:
        return None
    if isinstance(reset, str):
        if reset not in g.vertex_attributes():
            raise KeyError(f"reset names {reset!r}, which is not a vertex attribute")
        reset = g.vs[reset]
    given = flat_array("reset", list(reset) if isinstance(reset, Iterator) else reset)
    if len(given) != g.vcount():
        raise ValueError(f"reset has {len(given)} entries for {g.vcount()} vertices")
    values = amounts(given, lambda vertex: f"reset of vertex {vertex}")
    if not values.any():
        raise ValueError("reset is zero everywhere; at least one vertex needs a positive value")
    return values
