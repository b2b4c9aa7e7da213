"""One in-place sweep in float32, over one thread's slices.

Row v is solved for its own share s, which puts self-loops on the diagonal:

    s = (alpha * inflow + source + feedback * direction) / (degree - alpha * loop)

``source`` is fixed, and ``feedback`` is one number for each query: the rank that left the core in
the sweep before. With one query the lanes hold 16 rows; with a block, one row of 16 queries.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.layout import Layout
from nbpr.variants.tuned.mixing import DEPTH, History, remember
from nbpr.variants.tuned.slices import block_inflow, slice_inflow

# Rows of a thread's sums, which are kept lane by lane: a sweep's L1 change, L1 size and leak;
# the source and the direction, over the core and then the tail; the mixer's inner products.
CHANGE, SIZE, LEAKED, SOURCE, _, DIRECTION, _, PRODUCTS = range(8)
SUMS = PRODUCTS + DEPTH


class System(NamedTuple):
    """The equations in the layout's order, with the queries of a row side by side."""

    shares: Singles
    """The working shares, then the published copy."""
    source: Singles
    direction: Singles
    alpha: float
    restarting: float
    """The fraction of each rank that is fed back even if it never meets a sink."""


@inline
def part_of(values: Singles, group: int) -> Lanes:
    """A slice's part of an array. One of just ``LANES`` stands for all, and costs no traffic."""
    return vectors.load(values, min(group * LANES, values.size - LANES))


@inline
def of_rows(values: Singles, group: int, block: bool) -> Lanes:
    if block:
        return vectors.singles(values[np.uint64(group)])
    return part_of(values, group)


@inline
def arriving(
    layout: Layout, system: System, group: int, feedback: Lanes, block: bool, scratch: Singles
) -> Lanes:
    """The numerator of a slice's rows."""
    if block:
        inflow = block_inflow(layout.slices, system.shares, group)
    else:
        inflow = slice_inflow(layout.slices, system.shares, group, scratch)
    fed_back = feedback * part_of(system.direction, group)
    given = part_of(system.source, group) + fed_back
    return vectors.singles(system.alpha) * inflow + given


@inline
def leak_of(layout: Layout, system: System, group: int, block: bool) -> Lanes:
    """The rank that a slice's rows feed back, in float64."""
    restarts = vectors.singles(system.restarting) * of_rows(layout.degree, group, block)
    sinks = vectors.singles(system.alpha) * of_rows(layout.to_tail, group, block)
    return vectors.widen(vectors.load(system.shares, group * LANES) * (restarts + sinks))


@inline
def sweep_core(
    thread: int,
    layout: Layout,
    system: System,
    history: History,
    record: int,
    feedback: Lanes,
    block: bool,
    scratch: Singles,
    sums: Floats,
) -> None:
    """Sweep once. Unless ``record`` is negative, keep the shares and their change."""
    alpha = vectors.singles(system.alpha)
    for slot in range(DEPTH):
        vectors.store(sums[PRODUCTS + slot], 0, vectors.doubles(0))
    change = size = vectors.singles(0)
    leaked = vectors.doubles(0)
    for group in range(layout.cuts[0, thread], layout.cuts[0, thread + 1]):
        at, degree = group * LANES, of_rows(layout.degree, group, block)
        for values in (layout.degree, layout.to_tail, system.source):
            vectors.prefetch(values, min(at, values.size))
        diagonal = degree - alpha * of_rows(layout.loop, group, block)
        share = arriving(layout, system, group, feedback, block, scratch) / diagonal
        step = share - vectors.load(system.shares, at)
        vectors.store(system.shares, at, share)
        change += vectors.magnitude(step) * degree
        size += vectors.magnitude(share) * degree
        leaked += leak_of(layout, system, group, block)
        if record >= 0:
            # In this norm the walk on an undirected graph is symmetric.
            remember(history, record, at, share, step * vectors.root(degree), sums[PRODUCTS:])
    vectors.store(sums[CHANGE], 0, vectors.widen(change))
    vectors.store(sums[SIZE], 0, vectors.widen(size))
    vectors.store(sums[LEAKED], 0, leaked)
