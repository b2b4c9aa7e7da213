"""Move vectors between the graph's order in float64 and the layout's order in float32."""

from collections.abc import Sequence
from types import GenericAlias
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.equation.problem import uniform
from nbpr.equation.request import Request
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.layout import Layout
from nbpr.variants.tuned.sweep import (
    DIRECTION,
    LEAKED,
    SOURCE,
    System,
    arriving,
    leak_of,
    of_rows,
    part_of,
)


class Queries(NamedTuple):
    """A vector for each of 1 or ``LANES`` queries. The count is part of the compiled type.

    A vector of one entry stands for that value at every vertex.
    """

    starts: tuple[Floats, ...]
    sources: tuple[Floats, ...]
    directions: tuple[Floats, ...]
    answers: tuple[Floats, ...]
    refining: bool
    """Whether the sweeps find a correction to the start, or replace it."""


def _holder(count: int) -> Any:
    """``Queries`` with the count spelled out, as a kernel's signature needs."""
    vectors = GenericAlias(tuple, (Floats,) * count)
    fields = {**dict.fromkeys(Queries._fields, vectors), "refining": bool}
    return NamedTuple("Queries", fields.items())


HOLDERS = {count: _holder(count) for count in (1, LANES)}


def make_queries(requests: Sequence[Request]) -> Queries:
    """Collect the vectors of requests that are all in their first round, or all past it."""
    problem, refining = requests[0].problem, requests[0].residual is not None
    # A constant teleport also reaches the rows that fill slices, which would spoil a good start.
    cold = refining or requests[0].start is problem.teleport
    alone = len(requests) == 1
    flat = problem.links.derived(uniform) if alone and problem.conserving and cold else None

    def source(request: Request) -> Floats:
        if request.residual is not None:
            return request.residual
        return np.zeros(1) if problem.conserving else (1 - problem.alpha) * problem.teleport

    def shortened(vector: Floats) -> Floats:
        return vector[:1] if vector is flat else vector

    return HOLDERS[len(requests)](  # type: ignore[no-any-return]
        tuple(shortened(request.start) for request in requests),
        tuple(map(source, requests)),
        tuple(shortened(request.problem.dangling) for request in requests),
        tuple(np.empty(problem.links.n) for _ in requests),
        refining,
    )


@inline
def _fetch(given: tuple[Floats, ...], layout: Layout, first: int, end: int, into: Singles) -> None:
    """Fill slices ``first:end``."""
    count, n = len(given), given[0].size
    for row in range(np.uint64(first * LANES // count), np.uint64(end * LANES // count)):
        vertex = layout.order[row]
        for query in range(count):
            value = given[query][vertex] if vertex < n else 0.0
            into[np.uint64(np.int64(row) * count + query)] = value


@inline
def load(thread: int, layout: Layout, system: System, queries: Queries, sums: Floats) -> None:
    """Set up this thread's rows, and the sums from which the first feedback follows."""
    block, shares = len(queries.starts) > 1, system.shares
    first, end = layout.cuts[0, thread], layout.cuts[0, thread + 1]
    flat_start = queries.refining or queries.starts[0].size == 1
    if not flat_start:
        _fetch(queries.starts, layout, first, end, shares)
    ranks = vectors.singles(0.0 if queries.refining else queries.starts[0][0])
    leaked = vectors.doubles(0)
    for group in range(first, end):
        if not flat_start:
            ranks = vectors.load(shares, group * LANES)
        vectors.store(shares, group * LANES, ranks / of_rows(layout.degree, group, block))
        leaked += leak_of(layout, system, group, block)
    vectors.store(sums[LEAKED], 0, leaked)
    if thread == 0:
        # The last slice is in the tail, and ends with the share that padding points at.
        vectors.store(shares, shares.size // 2 - LANES, vectors.singles(0))

    for part in range(2):
        first, end = layout.cuts[part, thread], layout.cuts[part, thread + 1]
        for given, into, row in (
            (queries.sources, system.source, SOURCE + part),
            (queries.directions, system.direction, DIRECTION + part),
        ):
            if given[0].size > 1:
                _fetch(given, layout, first, end, into)
            total = vectors.doubles(0)
            for group in range(first, end):
                total += vectors.widen(part_of(into, group))
            vectors.store(sums[row], 0, total)


@inline
def unload(
    thread: int, layout: Layout, system: System, queries: Queries, feedback: Lanes, scratch: Singles
) -> None:
    """Compute this thread's sinks, and write all its rows to the answers."""
    count, n = len(queries.answers), queries.answers[0].size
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
                    queries.answers[query][vertex] = scratch[lane]
