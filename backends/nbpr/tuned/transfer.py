"""Move vectors between the graph's order in float64 and the layout's order in float32."""

from typing import NamedTuple

import numpy as np

from nbpr.arrays import Floats, Singles
from nbpr.runtime import vectors
from nbpr.runtime.jit import inline
from nbpr.runtime.vectors import LANES, Lanes
from nbpr.tuned.layout import Layout
from nbpr.tuned.sweep import DIRECTION, LEAKED, SOURCE, System, arriving, leak_of, of_rows


class Queries(NamedTuple):
    """A vector for each of 1 or ``LANES`` queries. The count is part of the compiled type."""

    starts: tuple[Floats, ...]
    sources: tuple[Floats, ...]
    directions: tuple[Floats, ...]
    answers: tuple[Floats, ...]
    refining: bool
    """Whether the sweeps find a correction to the start, or replace it."""


@inline
def _fetch(
    vectors_by_query: tuple[Floats, ...], layout: Layout, first: int, end: int, into: Singles
) -> None:
    """Fill slices ``first:end``. An empty vector stands for zeros."""
    count, n = len(vectors_by_query), vectors_by_query[0].size
    for row in range(np.uint64(first * LANES // count), np.uint64(end * LANES // count)):
        vertex = layout.order[row]
        for query in range(count):
            value = vectors_by_query[query][vertex] if vertex < n else 0.0
            into[np.uint64(np.int64(row) * count + query)] = value


@inline
def load(thread: int, layout: Layout, system: System, queries: Queries, sums: Floats) -> None:
    """Set up this thread's rows, and the sums from which the first feedback follows."""
    block = len(queries.starts) > 1
    leaked = vectors.doubles(0)
    for part in range(2):
        first, end = layout.cuts[part, thread], layout.cuts[part, thread + 1]
        _fetch(queries.sources, layout, first, end, system.source)
        _fetch(queries.directions, layout, first, end, system.direction)
        starting = part == 0 and not queries.refining
        if starting:
            _fetch(queries.starts, layout, first, end, system.shares)
        source = direction = vectors.doubles(0)
        for group in range(first, end):
            at, share = group * LANES, vectors.singles(0)
            source += vectors.widen(vectors.load(system.source, at))
            direction += vectors.widen(vectors.load(system.direction, at))
            if starting:
                share = vectors.load(system.shares, at) / of_rows(layout.degree, group, block)
            vectors.store(system.shares, at, share)
            leaked += leak_of(layout, system, group, block)
        vectors.store(sums[SOURCE + part], 0, source)
        vectors.store(sums[DIRECTION + part], 0, direction)
    vectors.store(sums[LEAKED], 0, leaked)


@inline
def unload(
    thread: int, layout: Layout, system: System, queries: Queries, feedback: Lanes, scratch: Singles
) -> None:
    """Compute this thread's sinks, and write all its rows to the answers."""
    count, n = len(queries.starts), queries.starts[0].size
    height = LANES // count
    for part in range(2):
        for group in range(layout.cuts[part, thread], layout.cuts[part, thread + 1]):
            if part == 0:
                shares = vectors.load(system.shares, group * LANES)
                ranks = shares * of_rows(layout.degree, group, count > 1)
            else:
                ranks = arriving(layout, system, group, feedback, count > 1, scratch)
            vectors.store(scratch, 0, ranks)
            for lane in range(LANES):
                vertex, query = (
                    layout.order[np.uint64(group * height + lane // count)],
                    lane % count,
                )
                if vertex < n:
                    base = queries.starts[query][vertex] if queries.refining else 0.0
                    queries.answers[query][vertex] = base + scratch[lane]
