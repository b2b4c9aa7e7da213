"""The best k of some scored vertices that pass a filter, by a heap in place."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Floats, Ids, Ints
from nbpr.graph.links import Rows, span
from nbpr.runtime.compiler.jit import inline


class Filter(NamedTuple):
    has_among: bool
    is_among: Flags
    excludes_neighbours: bool
    neighbours: Rows


def make_filter(n: int, among: Ints | None, neighbours: Rows | None) -> Filter:
    is_among = np.zeros(0 if among is None else n, np.uint8)
    if among is not None:
        is_among[among] = True
    none = Rows(np.empty(0, np.int64), np.empty(0, np.uint32), np.empty(0))
    return Filter(among is not None, is_among, neighbours is not None, neighbours or none)


@inline
def _mark_neighbours(listed: Filter, seed: int, marks: Floats, mark: float) -> None:
    if listed.excludes_neighbours:
        marks[seed] = mark
        for edge in span(listed.neighbours.offsets, seed):
            marks[listed.neighbours.ends[edge]] = mark


@inline
def keep_listed(
    listed: Filter, seed: int, vertices: Ids, scores: Floats, count: int, marks: Floats
) -> int:
    """Move those that pass to the front, and count them. ``marks`` are zero before and after."""
    if not (listed.has_among or listed.excludes_neighbours):
        return count
    _mark_neighbours(listed, seed, marks, 1.0)
    kept = 0
    for at in range(count):
        vertex = vertices[at]
        vertices[np.uint64(kept)], scores[np.uint64(kept)] = vertex, scores[at]
        kept += (marks[vertex] == 0) & (listed.is_among[vertex] != 0 if listed.has_among else True)
    _mark_neighbours(listed, seed, marks, 0.0)
    return kept


@inline
def _is_worse(vertices: Ids, scores: Floats, at: int, vertex: int, score: float) -> bool:
    return bool((scores[at] < score) | ((scores[at] == score) & (vertices[at] > vertex)))


@inline
def _sift_down(vertices: Ids, scores: Floats, end: int, at: int, vertex: int, score: float) -> None:
    """Put an entry in a heap with the worst on top, at or below a vacant place."""
    while 2 * at + 1 < end:
        child, other = 2 * at + 1, min(2 * at + 2, end - 1)
        child += _is_worse(vertices, scores, other, vertices[child], scores[child])
        if not _is_worse(vertices, scores, child, vertex, score):
            break
        vertices[at], scores[at], at = vertices[child], scores[child], child
    vertices[at], scores[at] = vertex, score


@inline
def keep_best(vertices: Ids, scores: Floats, count: int, k: int) -> None:
    """Sort the ``k`` best of ``count`` entries to the front, with ties in vertex order."""
    for at in range(k // 2 - 1, -1, -1):
        _sift_down(vertices, scores, k, at, vertices[at], scores[at])
    for at in range(k, count if k else 0):
        if _is_worse(vertices, scores, 0, vertices[at], scores[at]):
            _sift_down(vertices, scores, k, 0, vertices[at], scores[at])
    for size in range(k - 1, 0, -1):
        vertex, score = vertices[size], scores[size]
        vertices[size], scores[size] = vertices[0], scores[0]
        _sift_down(vertices, scores, size, 0, vertex, score)
