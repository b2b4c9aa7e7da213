"""How a slice of rows is stored and written.

A slice is ``LANES`` rows, summed into one vector with no branch for each row. It takes whichever
of four forms is cheapest:

- ELL: the first source of every row, then the second, and so on (SELL-C-sigma).
- CSR: the rows' lengths, then one row after another. For hubs, which would inflate the rest.
- MASKED: pairs of a source and a mask of the rows that read it. Neighbouring web pages have
  much the same in-links, so one load serves several edges.
- MASKED_CSR: the rows' lengths, then for each row pairs of a slice and a mask of the sources in
  it. A whole site links to its home page, so again one load serves several edges.

Padding and self-loops point at a share that is always zero. For a block of queries the lanes are
the queries, and a slice is a single row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import LANES, Flags, Floats, Ids, Ints, Singles
from nbpr.graph.links import InEdges
from nbpr.runtime.compiler.jit import inline

# The bit CSR says that lengths come first, and the bit MASKED that every second word is a mask.
ELL, CSR, MASKED, MASKED_CSR = range(4)
# Updating a row, and adding up the lanes of a hub, cost as much as gathering so many shares.
UPDATE_COST, CSR_COST = 2, 20

# The most terms that are added in float32 before the sum moves to float64.
MAX_FLOAT32_TERMS = 256
# With 16 more bits a weight is right to 1e-12, which one step of refinement cannot better.
LO_UNIT = 2.0**-24 / 32_000
# How many slots ahead a block, and a distant slice, ask for shares. ``indices`` has those to spare.
BLOCK_AHEAD, LOOK_AHEAD = 24, 128


class SellMatrix(NamedTuple):
    """Slice s is ``indices[starts[s]:ends[s]]``, and the same part of ``weights`` if any."""

    starts: Ints
    ends: Ints
    forms: Flags
    indices: Ids
    weights: Singles
    weights_lo: NDArray[np.int16]
    """What each weight lost to rounding, in parts of itself of the size ``LO_UNIT``."""
    prefetch_columns: bool
    """Whether the shares are scattered over more than the cache holds."""


@inline
def header_size(form: int) -> int:
    return LANES * (form & CSR)


@inline
def is_paired(form: int) -> bool:
    return form & MASKED != 0


@inline
def write_rows(
    edges: InEdges, rows: Ids, position: Ids, slices: SellMatrix, slice_id: int, loops: Floats
) -> None:
    """Write a slice ELL or CSR, and add each row's self-loops to ``loops``."""
    start, by_row = slices.starts[slice_id], slices.forms[slice_id] == CSR
    for blank in range(np.uint64(start), np.uint64(slices.ends[slice_id])):
        slices.indices[blank] = position[position.size - 1]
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
                slices.indices[np.uint64(slot)] = position[edges.sources[edge]]
                if edges.weights.size:
                    slices.weights[np.uint64(slot)] = rounded = np.float32(weight)
                    lost = (weight - rounded) / (LO_UNIT * max(weight, 1e-30))
                    slices.weights_lo[np.uint64(slot)] = np.int64(lost + 32_000.5) - 32_000
            slot += stride
        loops[lane] = loop


@inline
def edge_range(edges: InEdges, vertex: int) -> tuple[int, int]:
    """The id n fills up the last slices, and has no edges."""
    return edges.offsets[vertex], edges.offsets[min(vertex + 1, edges.scale.size)]
