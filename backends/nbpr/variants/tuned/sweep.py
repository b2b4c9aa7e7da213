"""One in-place sweep in float32, over one thread's slices of the core.

Row v is solved for its own share s, which puts self-loops on the diagonal:

    s = (alpha * inflow + source) / (degree - alpha * loop)

With one query the lanes hold 16 rows; with a block, one row of 16 queries.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.inflow import block_inflow, slice_inflow
from nbpr.variants.tuned.layout import Layout
from nbpr.variants.tuned.mixing import add_to_sketch

# Rows of a thread's sums, which are kept lane by lane: a sweep's L1 change; the shares' L1 size and
# their leak; the source; the base's leak.
CHANGE, SIZE, LEAKED, SUPPLY, BASE_LEAKED, SUMS = range(6)
# So many slices are swept together, and then their sums move to float64.
RUN = 8


class System(NamedTuple):
    """The equations in the layout's order, with the queries of a row side by side."""

    alpha: float
    block: bool
    shares: Singles
    """The working shares, then the published copy."""
    source: Singles
    base: Singles
    """What the shares correct. Until they are a correction, what the source lost to rounding."""
    diagonal: Singles
    leak: Singles
    """The rank that the core loses for each unit of a row's share."""


@inline
def of_rows(values: Singles | Floats, group: int, block: bool) -> Lanes:
    if block:
        return vectors.repeated(values[np.uint64(group)])
    return vectors.load(values, group * LANES)


@inline
def add_to(sums: Floats, row: int, lanes: Lanes) -> None:
    vectors.store(sums[row], 0, vectors.load(sums[row], 0) + vectors.widen(lanes))


@inline
def weigh(system: System, first: int, end: int, sums: Floats) -> None:
    """Add the size and the leak of at most ``RUN`` slices."""
    size = leaked = vectors.singles(0)
    for group in range(first, end):
        share = vectors.load(system.shares, group * LANES)
        size += vectors.magnitude(share) * of_rows(system.diagonal, group, system.block)
        leaked += share * of_rows(system.leak, group, system.block)
    add_to(sums, SIZE, size)
    add_to(sums, LEAKED, leaked)


@inline
def clear(sums: Floats) -> None:
    for row in range(SUMS):
        vectors.store(sums[row], 0, vectors.doubles(0))


@inline
def _sweep_run(
    layout: Layout,
    system: System,
    sketch: Singles,
    groups: range,
    block: bool,
    scratch: Singles,
) -> Lanes:
    alpha, change = vectors.singles(system.alpha), vectors.singles(0)
    for group in groups:
        for values in (system.shares, system.source):
            vectors.prefetch(values, group * LANES)
        vectors.prefetch(system.diagonal, group if block else group * LANES)
        if block:
            inflow = block_inflow(layout.slices, system.shares, group)
        else:
            inflow = slice_inflow(layout.slices, system.shares, group, scratch)
        at, diagonal = group * LANES, of_rows(system.diagonal, group, block)
        share = (alpha * inflow + vectors.load(system.source, at)) / diagonal
        step = share - vectors.load(system.shares, at)
        vectors.store(system.shares, at, share)
        change += vectors.magnitude(step) * diagonal
        if sketch.size:
            vectors.prefetch(system.leak, group if block else at)
            # In this norm the walk on an undirected graph is symmetric.
            add_to_sketch(sketch, group, step * vectors.root(diagonal))
    return change


@inline
def sweep_core(
    part: int,
    layout: Layout,
    system: System,
    sketch: Singles,
    scratch: Singles,
    sums: Floats,
) -> None:
    """Sweep once. Unless ``sketch`` is empty, make a record."""
    clear(sums)
    for at in range(sketch.size):
        sketch[at] = 0
    for first in range(layout.cuts[part], layout.cuts[part + 1], RUN):
        end = min(first + RUN, layout.cuts[part + 1])
        # Each call is compiled for its own constant.
        if system.block:
            change = _sweep_run(layout, system, sketch, range(first, end), True, scratch)
        else:
            change = _sweep_run(layout, system, sketch, range(first, end), False, scratch)
        add_to(sums, CHANGE, change)
        if sketch.size:
            weigh(system, first, end, sums)
