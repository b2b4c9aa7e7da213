"""Run pushes: one query, or one for each of many seeds on all cores. Their memory is reused."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Annotated, NamedTuple

import numpy as np

from nbpr.base.arrays import Floats, Floats2D, Floats3D, Ids, Ints
from nbpr.graph.links import Links
from nbpr.runtime.compiler.jit import atomics, inline, kernel
from nbpr.runtime.threads import team
from nbpr.runtime.threads.control import Control, stopped
from nbpr.variants.push.kernel import PushGraph, PushParameters, PushWorkspace, push, push_graph

# Up to this many edges the caller pushes itself, deaf to Ctrl-C.
_BRIEF_WORK = 3e7
# Progress is told between batches of seeds, which grow until one takes this long.
_BATCH_SECONDS = 0.05
_BATCH_ENTRIES = 1 << 20


class _Workspaces(NamedTuple):
    """One for each thread."""

    cells: Floats3D
    lists: Annotated[Ids, 3]
    scores: Floats2D


class Rows(NamedTuple):
    offsets: Ints
    vertices: Ints
    scores: Floats
    bounds: Floats


class _Batch(NamedTuple):
    seeds: Ids
    k: int
    counters: Ints
    """How many seeds, and how many entries, have been claimed."""
    starts: Ints
    lengths: Ints
    """Negative for a seed that is still to do."""
    bounds: Floats
    vertices: Ids
    scores: Floats
    one: Floats


def _spares(links: Links, threads: int) -> list[_Workspaces]:
    return []


@contextmanager
def _borrowed(links: Links, threads: int) -> Iterator[_Workspaces]:
    """After an exception the pads are not clear, and are dropped."""
    spares, n = links.derived(_spares, threads), links.n
    try:
        workspaces = spares.pop()
    except IndexError:
        lists = np.empty((threads, 3, n + 1), np.uint32)
        workspaces = _Workspaces(np.zeros((threads, n, 2)), lists, np.empty((threads, n + 1)))
    yield workspaces
    spares.append(workspaces)


@inline
def _own(workspaces: _Workspaces, thread: int) -> PushWorkspace:
    return PushWorkspace(
        workspaces.cells[thread], workspaces.lists[thread], workspaces.scores[thread]
    )


@kernel
def _push_one(
    thread: int,
    control: Control,
    graph: PushGraph,
    parameters: PushParameters,
    workspaces: _Workspaces,
    seeds: Ids,
    chances: Floats,
    answer: Floats,
) -> None:
    answer[0], answer[1] = push(control, graph, parameters, _own(workspaces, 0), seeds, chances)


def push_one(
    links: Links, parameters: PushParameters, seeds: Ints, chances: Floats
) -> tuple[Ints, Floats, float]:
    """Return the vertices touched, in ascending order, their scores, and the bound."""
    answer = np.empty(2)
    with _borrowed(links, 1) as workspaces:
        arguments = (
            links.derived(push_graph),
            parameters,
            workspaces,
            seeds.astype(np.uint32),
            chances,
            answer,
        )
        if parameters.epsilon * (1 - parameters.alpha) * _BRIEF_WORK > 1:
            team.run(_push_one, 1, *arguments)
        else:
            team.supervise(_push_one, 1, arguments, lambda *_: None)
        order = workspaces.lists[0, 0, : int(answer[0])].argsort()
        return (
            workspaces.lists[0, 0, order].astype(np.int64),
            workspaces.scores[0, order],
            float(answer[1]),
        )


@inline
def _is_worse(vertices: Ids, scores: Floats, at: int, vertex: int, score: float) -> bool:
    return bool((scores[at] < score) | ((scores[at] == score) & (vertices[at] > vertex)))


@inline
def _sift_down(
    vertices: Ids, scores: Floats, size: int, at: int, vertex: int, score: float
) -> None:
    """Put an entry in a heap with the worst on top, at or below a vacant place."""
    while 2 * at + 1 < size:
        child, other = 2 * at + 1, min(2 * at + 2, size - 1)
        child += _is_worse(vertices, scores, other, vertices[child], scores[child])
        if not _is_worse(vertices, scores, child, vertex, score):
            break
        vertices[at], scores[at], at = vertices[child], scores[child], child
    vertices[at], scores[at] = vertex, score


@inline
def _keep_best(vertices: Ids, scores: Floats, count: int, k: int) -> None:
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


@kernel
def _push_each(
    thread: int,
    control: Control,
    graph: PushGraph,
    parameters: PushParameters,
    workspaces: _Workspaces,
    batch: _Batch,
) -> None:
    work = _own(workspaces, thread)
    while not stopped(control):
        row = atomics.fetch_add(batch.counters, 0, 1)
        if row >= batch.seeds.size:
            return
        count, bound = push(control, graph, parameters, work, batch.seeds[row : row + 1], batch.one)
        length = min(count, batch.k)
        # Where a row lands depends on the threads, but not what it holds.
        start = atomics.fetch_add(batch.counters, 1, length)
        if start + length > batch.scores.size:
            return
        _keep_best(work.lists[0], work.scores, count, length)
        for at in range(length):
            batch.vertices[start + at], batch.scores[start + at] = (
                work.lists[0, at],
                work.scores[at],
            )
        batch.starts[row], batch.lengths[row], batch.bounds[row] = start, length, bound


def push_each(
    links: Links,
    parameters: PushParameters,
    seeds: Ints,
    k: int,
    threads: int,
    report: Callable[[int], object],
) -> Rows:
    """The ``k`` best for each seed. ``report`` is told how many rows are done."""
    k, done, size = min(k, links.n), 0, 64 * threads
    lengths, bounds = np.empty(len(seeds), np.int64), np.empty(len(seeds))
    # However the threads interleave, the first row of a batch finds room in the end.
    room = min(k * len(seeds), max(_BATCH_ENTRIES, k))
    entries = np.empty(room, np.uint32), np.empty(room)
    vertices, scores, working = [np.empty(0, np.uint32)], [np.empty(0)], threads
    with _borrowed(links, threads) as workspaces:
        while done < len(seeds):
            rows, began = slice(done, min(done + size, len(seeds))), perf_counter()
            lengths[rows], ids = -1, seeds[rows].astype(np.uint32)
            counters, starts = np.zeros(2, np.int64), np.empty(len(ids), np.int64)
            batch = _Batch(
                ids, k, counters, starts, lengths[rows], bounds[rows], *entries, np.ones(1)
            )
            team.supervise(
                _push_each,
                working,
                (links.derived(push_graph), parameters, workspaces, batch),
                lambda *_: None,
            )
            whole = int(np.append(batch.lengths, -1).argmin())
            taken = batch.lengths[:whole]
            places = (starts[:whole] - taken.cumsum() + taken).repeat(taken) + np.arange(
                taken.sum()
            )
            vertices.append(batch.vertices[places])
            scores.append(batch.scores[places])
            done, working = done + whole, threads if whole else 1
            size *= 2 if whole == size and perf_counter() - began < _BATCH_SECONDS else 1
            report(done)
    offsets = np.append(0, lengths.cumsum())
    return Rows(offsets, np.concatenate(vertices, dtype=np.int64), np.concatenate(scores), bounds)
