"""How a slice of rows is stored, written and summed.

A slice is ``LANES`` rows, summed into one vector with no branch for each row. It takes whichever
of three forms is cheapest:

- INTERLEAVED: the first source of every row, then the second, and so on (SELL-C-sigma).
- BY_ROW: the rows' lengths, then one row after another. For hubs, which would inflate the rest.
- SHARED: pairs of a source and a mask of the rows that read it. Neighbouring web pages have
  much the same in-links, so one load serves several edges.

Padding and self-loops point at a share that is always zero. For a block of queries the lanes are
the queries, and a slice is a single row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import LANES, Ids, Ints, Singles
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import Lanes, inline, vectors

INTERLEAVED, BY_ROW, SHARED = range(3)

# The most terms that are added in float32 before the sum moves to float64.
LONGEST_RUN = 256
# Slots in the table that finds a source's pair. A collision only costs a second pair.
TABLE_SIZE = 1 << 16


class Slices(NamedTuple):
    """Slice s is ``indices[starts[s]:ends[s]]``, and the same part of ``weights`` if any."""

    starts: Ints
    ends: Ints
    forms: NDArray[np.uint8]
    indices: Ids
    weights: Singles


class Naming(NamedTuple):
    """How one thread refers to a vertex's share."""

    position: Ids
    own_first: int
    own_end: int
    size: int
    """Another thread's share is read from the published copy, this far along."""


@inline
def _index(naming: Naming, source: int) -> int:
    position = np.int64(naming.position[source])
    foreign = (position < naming.own_first) | (position >= naming.own_end)
    return int(position + naming.size * foreign)


@inline
def write_rows(
    edges: InEdges, rows: Ids, naming: Naming, slices: Slices, group: int, loops: Singles
) -> None:
    """Write a slice INTERLEAVED or BY_ROW, and add each row's self-loops to ``loops``."""
    start, by_row = slices.starts[group], slices.forms[group] == BY_ROW
    for blank in range(np.uint64(start), np.uint64(slices.ends[group])):
        slices.indices[blank] = naming.size - 1
    stride, next_row = (1 if by_row else rows.size), start + LANES
    for lane in range(rows.size):
        vertex = rows[lane]
        first, end = edge_range(edges, vertex)
        slot = start + lane
        if by_row:
            steps = (end - first + LANES - 1) // LANES
            slices.indices[slot] = steps
            slot, next_row = next_row, next_row + steps * LANES
        loop = 0.0
        for edge in range(np.uint64(first), np.uint64(end)):
            weight = edges.weights[edge] if edges.weights.size else 1.0
            if edges.sources[edge] == vertex:
                loop += weight
            else:
                slices.indices[np.uint64(slot)] = _index(naming, edges.sources[edge])
                if edges.weights.size:
                    slices.weights[np.uint64(slot)] = weight
            slot += stride
        loops[lane] = loop


@inline
def write_shared(
    edges: InEdges, rows: Ids, naming: Naming, pairs: Ids, table: Ids, loops: Singles
) -> int:
    """Write a slice SHARED into ``pairs``. Return the words used, or -1 if they do not fit."""
    used = 0
    for lane in range(rows.size):
        vertex, bit = rows[lane], 1 << lane
        first, end = edge_range(edges, vertex)
        loop = 0
        for edge in range(np.uint64(first), np.uint64(end)):
            source = edges.sources[edge]
            if source == vertex:
                loop += 1
                continue
            # The table is never cleared: an entry counts only if the pair it names agrees.
            pair = table[np.uint32(source % TABLE_SIZE)]
            if pair < used and pairs[pair] == source and not pairs[pair + 1] & bit:
                pairs[pair + 1] |= bit
            elif used + 2 <= pairs.size:
                table[np.uint32(source % TABLE_SIZE)] = used
                pairs[np.uint64(used)], pairs[np.uint64(used + 1)] = source, bit
                used += 2
            else:
                return -1
        loops[lane] = loop
    for word in range(0, used, 2):
        pairs[word] = _index(naming, pairs[word])
    return used


@inline
def edge_range(edges: InEdges, vertex: int) -> tuple[int, int]:
    """The id n fills up the last slices, and has no edges."""
    return edges.offsets[vertex], edges.offsets[min(vertex + 1, edges.scale.size)]


@inline
def _gathered(slices: Slices, shares: Singles, first: int, end: int) -> Lanes:
    total = vectors.singles(0)
    if slices.weights.size:
        for slot in range(first, end, LANES):
            vectors.prefetch(slices.indices, slot)
            vectors.prefetch(slices.weights, slot)
            weights = vectors.load(slices.weights, slot)
            total += vectors.gather(shares, slices.indices, slot) * weights
    else:
        for slot in range(first, end, LANES):
            vectors.prefetch(slices.indices, slot)
            total += vectors.gather(shares, slices.indices, slot)
    return total


@inline
def _add_pair(total: Lanes, pairs: Ids, shares: Singles, word: int) -> Lanes:
    share = vectors.singles(shares[pairs[np.uint64(word)]])
    return vectors.add_where(total, share, pairs[np.uint64(word + 1)])


@inline
def _masked(pairs: Ids, shares: Singles, first: int, end: int) -> Lanes:
    # Two sums, so that each addition need not wait for the last.
    even = odd = vectors.singles(0)
    while first + 2 < end:
        vectors.prefetch(pairs, first)
        even = _add_pair(even, pairs, shares, first)
        odd = _add_pair(odd, pairs, shares, first + 2)
        first += 4
    if first < end:
        even = _add_pair(even, pairs, shares, first)
    return even + odd


@inline
def slice_inflow(slices: Slices, shares: Singles, group: int, scratch: Singles) -> Lanes:
    """The shares that arrive at each row of a slice."""
    at = np.uint64(group)
    first, end = slices.starts[at], slices.ends[at]
    if slices.forms[at] == INTERLEAVED:
        return _gathered(slices, shares, first, end)
    if slices.forms[at] == SHARED:
        totals = vectors.doubles(0)
        for run in range(first, end, LONGEST_RUN):
            totals += vectors.widen(
                _masked(slices.indices, shares, run, min(end, run + LONGEST_RUN))
            )
        return vectors.narrow(totals)
    row_end = first + LANES
    for lane in range(LANES):
        row, row_end = row_end, row_end + LANES * np.int64(slices.indices[first + lane])
        total = 0.0
        for run in range(row, row_end, LANES * LONGEST_RUN):
            run_end = min(row_end, run + LANES * LONGEST_RUN)
            total += vectors.total(_gathered(slices, shares, run, run_end))
        scratch[lane] = total
    return vectors.load(scratch, 0)


@inline
def block_inflow(slices: Slices, shares: Singles, row: int) -> Lanes:
    """The shares that arrive at one row, for each query of a block."""
    first, end = slices.starts[np.uint64(row)], slices.ends[np.uint64(row)]
    total = _block_run(slices, shares, first, min(end, first + LONGEST_RUN))
    if end - first <= LONGEST_RUN:
        return total
    totals = vectors.widen(total)
    for run in range(first + LONGEST_RUN, end, LONGEST_RUN):
        totals += vectors.widen(_block_run(slices, shares, run, min(end, run + LONGEST_RUN)))
    return vectors.narrow(totals)


@inline
def _block_run(slices: Slices, shares: Singles, first: int, end: int) -> Lanes:
    total = vectors.singles(0)
    for slot in range(np.uint64(first), np.uint64(end)):
        arriving = vectors.load(shares, LANES * np.int64(slices.indices[slot]))
        if slices.weights.size:
            arriving *= vectors.singles(slices.weights[slot])
        total += arriving
    return total
