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
from nbpr.variants.push.kernel import PushGraph, PushWorkspace, push, push_graph, push_pseudorank
from nbpr.variants.push.top_k import Filter, keep_best, keep_listed

# Progress is told between batches of seeds, which grow until one takes this long.
_BATCH_SECONDS = 0.05
_BATCH_ENTRIES = 1 << 20


class _Job(NamedTuple):
    graph: PushGraph
    cells: Floats3D
    lists: Annotated[Ids, 3]
    scores: Floats2D
    """These three hold a workspace for each thread."""


class _Batch(NamedTuple):
    seeds: Ids
    k: int
    listed: Filter
    pseudorank: bool
    counters: Ints
    """How many seeds, and how many entries, have been claimed."""
    starts: Ints
    lengths: Ints
    """Negative for a seed that is still to do."""
    bounds: Floats
    vertices: Ids
    scores: Floats
    one: Floats


@contextmanager
def _job(links: Links, alpha: float, epsilon: float, threads: int) -> Iterator[_Job]:
    """The memory is borrowed. After an exception it is not clear, and is dropped."""
    spares, n = links.scratch.setdefault((PushWorkspace, threads), []), links.n
    try:
        memory = spares.pop()
    except IndexError:
        lists = np.empty((threads, 3, n + 1), np.uint32)
        memory = np.zeros((threads, n, 2)), lists, np.empty((threads, n + 1))
    yield _Job(push_graph(links, alpha, epsilon), *memory)
    spares.append(memory)


@inline
def _own(job: _Job, thread: int) -> PushWorkspace:
    return PushWorkspace(job.cells[thread], job.lists[thread], job.scores[thread])


@kernel
def _push_one(control: Control, job: _Job, seeds: Ids, chances: Floats) -> tuple[int, float]:
    return push(control, job.graph, _own(job, 0), seeds, chances)


def push_one(
    links: Links, alpha: float, epsilon: float, seeds: Ints, chances: Floats
) -> tuple[Ints, Floats, float]:
    """Return the vertices touched, in ascending order, their scores, and the bound."""
    with _job(links, alpha, epsilon, 1) as job:
        visits = team.SCATTERED / (job.graph.epsilon * (1 - alpha))
        count, bound = team.execute(_push_one, 1, (job, seeds.astype(np.uint32), chances), visits)
        vertices, scores = job.lists[0, 0], job.scores[0]
        order = vertices[:count].argsort()
        return vertices[order].astype(np.int64), scores[order], bound


@kernel
def _push_each(control: Control, job: _Job, batch: _Batch) -> None:
    work = _own(job, control.thread)
    while not stopped(control):
        row = atomics.fetch_add(batch.counters, 0, 1)
        if row >= batch.seeds.size:
            return
        arguments = (control, job.graph, work, batch.seeds[row : row + 1], batch.one)
        count, bound = push_pseudorank(*arguments) if batch.pseudorank else push(*arguments)
        seed, marks = int(batch.seeds[row]), work.cells[:, 0]
        count = keep_listed(batch.listed, seed, work.lists[0], work.scores, count, marks)
        length = min(count, batch.k)
        # Where a row lands depends on the threads, but not what it holds.
        start = atomics.fetch_add(batch.counters, 1, length)
        if start + length > batch.scores.size:
            return
        keep_best(work.lists[0], work.scores, count, length)
        for at in range(length):
            batch.vertices[start + at] = work.lists[0, at]
            batch.scores[start + at] = work.scores[at]
        batch.starts[row], batch.lengths[row], batch.bounds[row] = start, length, bound


def push_each(
    links: Links,
    alpha: float,
    epsilon: float,
    seeds: Ints,
    k: int,
    listed: Filter,
    threads: int,
    report: Callable[[int, int], object],
    pseudorank: bool,
) -> tuple[Ints, Ints, Floats, Floats]:
    """The ``k`` best for each seed, as compressed rows, and their bounds."""
    k, done, size = min(k, links.n), 0, 64 * threads
    lengths, bounds = np.empty(len(seeds), np.int64), np.empty(len(seeds))
    # However the threads interleave, the first row of a batch finds room in the end.
    room = min(k * len(seeds), max(_BATCH_ENTRIES, k))
    entries = np.empty(room, np.uint32), np.empty(room), np.ones(1)
    vertices, scores, working = [np.empty(0, np.uint32)], [np.empty(0)], threads
    with _job(links, alpha, epsilon, threads) as job:
        while done < len(seeds):
            rows, began = slice(done, min(done + size, len(seeds))), perf_counter()
            lengths[rows], ids = -1, seeds[rows].astype(np.uint32)
            counters, starts = np.zeros(2, np.int64), np.empty(len(ids), np.int64)
            outputs = (starts, lengths[rows], bounds[rows], *entries)
            batch = _Batch(ids, k, listed, pseudorank, counters, *outputs)
            team.supervise(_push_each, working, (job, batch))
            whole = int(np.append(batch.lengths, -1).argmin())
            taken = batch.lengths[:whole]
            shifts = starts[:whole] - taken.cumsum() + taken
            places = shifts.repeat(taken) + np.arange(taken.sum())
            vertices.append(batch.vertices[places])
            scores.append(batch.scores[places])
            done, working = done + whole, threads if whole else 1
            size *= 2 if whole == size and perf_counter() - began < _BATCH_SECONDS else 1
            report(done, len(seeds))
    offsets = np.append(0, lengths.cumsum())
    return offsets, np.concatenate(vertices, dtype=np.int64), np.concatenate(scores), bounds
