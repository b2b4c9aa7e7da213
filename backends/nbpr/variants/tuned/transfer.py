"""Move the core between the graph's order in float64 and the layout's order in float32.

``ranks`` has a row for each query, which holds its source until the core is unloaded.
"""

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.inflow import exact_inflow
from nbpr.variants.tuned.layout import Layout
from nbpr.variants.tuned.sweep import (
    BASE_LEAKED,
    CHANGE,
    RUN,
    SUPPLY,
    System,
    add_to,
    clear,
    of_rows,
    weigh,
)


@inline
def _fetch(ranks: Floats2D, layout: Layout, group: int, block: bool) -> Lanes:
    if block:
        return vectors.column(ranks, layout.order[group])
    found = vectors.gather(ranks[0], layout.order, group * LANES)
    filled = layout.rows - group * LANES
    if filled < LANES:
        return vectors.add_where(vectors.doubles(0), found, (1 << filled) - 1)
    return found


@inline
def _begin(groups: range, system: System, based: bool, sums: Floats) -> None:
    """Take the first step from zero, and make the sums that steering starts from."""
    clear(sums)
    for first in range(groups.start, groups.stop, RUN):
        end = min(first + RUN, groups.stop)
        supply = norm = leaked = vectors.singles(0)
        for group in range(first, end):
            at = group * LANES
            source = vectors.load(system.source, at)
            vectors.store(system.shares, at, source / of_rows(system.diagonal, group, system.block))
            supply += source
            norm += vectors.magnitude(source)
            if based:
                leaked += vectors.load(system.base, at) * of_rows(system.leak, group, system.block)
        add_to(sums, SUPPLY, supply)
        add_to(sums, CHANGE, norm)
        add_to(sums, BASE_LEAKED, leaked)
        weigh(system, first, end, sums)


@inline
def load(
    groups: range,
    layout: Layout,
    system: System,
    ranks: Floats2D,
    starts: Floats2D,
    zoom: float,
    sums: Floats,
) -> None:
    """Set up some slices, magnified so that float32 can square them. ``starts`` may be empty."""
    first, end, block = groups.start, groups.stop, system.block
    height, alpha = 1 if block else LANES, system.alpha
    degree, loop, lost = (
        layout.degree[first * height : end * height],
        layout.loop[first * height : end * height],
        layout.lost[first * height : end * height],
    )
    diagonal, leak = system.diagonal[first * height :], system.leak[first * height :]
    for row in range(degree.size):
        diagonal[row] = degree[row] - alpha * loop[row]
        leak[row] = (1 - alpha) * degree[row] + alpha * lost[row]
    for group in range(first, end):
        source = _fetch(ranks, layout, group, block) * vectors.doubles(zoom)
        rounded = vectors.narrow(source)
        vectors.store(system.source, group * LANES, rounded)
        if starts.size:
            start = _fetch(starts, layout, group, block) * vectors.doubles(zoom)
            base = vectors.narrow(start / of_rows(layout.degree, group, block))
        else:
            base = vectors.narrow(source - vectors.widen(rounded))
        vectors.store(system.base, group * LANES, base)
    if first == 0 < end:
        for size in (system.source.size, system.shares.size):
            vectors.store(system.shares, size - LANES, vectors.singles(0))
    _begin(groups, system, starts.size > 0, sums)


@inline
def rebase(part: int, layout: Layout, system: System, sums: Floats) -> None:
    """Make the shares the base, and their residual in float64 the source of a correction."""
    first, end, block = layout.cuts[part], layout.cuts[part + 1], system.block
    alpha = vectors.doubles(system.alpha)
    for group in range(first, end):
        share = vectors.load(system.shares, group * LANES)
        source = vectors.widen(vectors.load(system.source, group * LANES))
        source += vectors.widen(vectors.load(system.base, group * LANES))
        vectors.store(system.base, group * LANES, share)
        inflow = exact_inflow(layout.slices, system.shares, group, block, sums[CHANGE])
        degree = of_rows(layout.degree, group, block)
        diagonal = degree - alpha * of_rows(layout.loop, group, block)
        residual = source + alpha * inflow - diagonal * vectors.widen(share)
        vectors.store(system.source, group * LANES, vectors.narrow(residual))
    _begin(range(first, end), system, True, sums)


@inline
def unload(
    groups: range,
    layout: Layout,
    system: System,
    ranks: Floats2D,
    zoom: float,
    rebased: bool,
    scratch: Floats,
) -> None:
    """Write some slices' ranks over their sources."""
    for group in groups:
        shares = vectors.widen(vectors.load(system.shares, group * LANES))
        if rebased:
            shares += vectors.widen(vectors.load(system.base, group * LANES))
        degree = of_rows(layout.degree, group, system.block)
        vectors.store(scratch, 0, shares * degree * vectors.doubles(1 / zoom))
        if system.block:
            for query in range(LANES):
                ranks[query, layout.order[group]] = scratch[query]
        else:
            for lane in range(min(layout.rows - group * LANES, LANES)):
                ranks[0, layout.order[np.uint64(group * LANES + lane)]] = scratch[lane]
