"""The best k of some scored vertices, by a heap in place."""

from nbpr.base.arrays import Floats, Ids
from nbpr.runtime.compiler.jit import inline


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
    for at in range(k, count):
        if _is_worse(vertices, scores, 0, vertices[at], scores[at]):
            _sift_down(vertices, scores, k, 0, vertices[at], scores[at])
    for size in range(k - 1, 0, -1):
        vertex, score = vertices[size], scores[size]
        vertices[size], scores[size] = vertices[0], scores[0]
        _sift_down(vertices, scores, size, 0, vertex, score)
