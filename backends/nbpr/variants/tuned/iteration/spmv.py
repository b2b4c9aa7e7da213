"""The sparse matrix-vector product: the shares that arrive at a slice, in each of its forms."""

import numpy as np

from nbpr.base.arrays import LANES, Ids, Singles
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.setup.sell import (
    BLOCK_AHEAD,
    ELL,
    LOOK_AHEAD,
    MASKED,
    MAX_FLOAT32_TERMS,
    SellMatrix,
)

_SLOTS_IN_CACHE = 1 << 22


@inline
def _look_ahead(slices: SellMatrix, shares: Singles, slot: int) -> None:
    """The few shares that miss the cache would otherwise be waited for one at a time."""
    if slices.indices.size > _SLOTS_IN_CACHE:
        vectors.prefetch_once(slices.indices, slot)
    else:
        vectors.prefetch(slices.indices, slot)
    if slices.prefetch_columns:
        for lane in range(LANES):
            vectors.prefetch_at(shares, slices.indices[np.uint64(slot + LOOK_AHEAD + lane)])


@inline
def _gathered(slices: SellMatrix, shares: Singles, first: int, end: int) -> Lanes:
    total = vectors.singles(0)
    if slices.weights.size:
        for slot in range(first, end, LANES):
            _look_ahead(slices, shares, slot)
            vectors.prefetch(slices.weights, slot)
            weights = vectors.load(slices.weights, slot)
            total += vectors.gather(shares, slices.indices, slot) * weights
    else:
        for slot in range(first, end, LANES):
            _look_ahead(slices, shares, slot)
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
def spmv_slice(slices: SellMatrix, shares: Singles, slice_id: int) -> Lanes:
    """The shares that arrive at each row of a slice."""
    at = np.uint64(slice_id)
    first, end = slices.starts[at], slices.ends[at]
    if slices.forms[at] == ELL:
        return _gathered(slices, shares, first, end)
    if slices.forms[at] == MASKED:
        if end - first <= MAX_FLOAT32_TERMS:
            return _masked(slices.indices, shares, first, end)
        totals = vectors.doubles(0)
        for run in range(first, end, MAX_FLOAT32_TERMS):
            run_end = min(end, run + MAX_FLOAT32_TERMS)
            totals += vectors.widen(_masked(slices.indices, shares, run, run_end))
        return vectors.narrow(totals)
    row_end, inflows = first + LANES, vectors.singles(0)
    for lane in range(LANES):
        row, row_end = row_end, row_end + LANES * np.int64(slices.indices[first + lane])
        total = 0.0
        for run in range(row, row_end, LANES * MAX_FLOAT32_TERMS):
            run_end = min(row_end, run + LANES * MAX_FLOAT32_TERMS)
            total += vectors.total(_gathered(slices, shares, run, run_end))
        inflows = vectors.with_lane(inflows, lane, total)
    return inflows


@inline
def spmv_block(slices: SellMatrix, shares: Singles, row: int) -> Lanes:
    """The shares that arrive at one row, for each query of a block."""
    first, end = slices.starts[np.uint64(row)], slices.ends[np.uint64(row)]
    total = _block_run(slices, shares, first, min(end, first + MAX_FLOAT32_TERMS))
    if end - first <= MAX_FLOAT32_TERMS:
        return total
    totals = vectors.widen(total)
    for run in range(first + MAX_FLOAT32_TERMS, end, MAX_FLOAT32_TERMS):
        totals += vectors.widen(_block_run(slices, shares, run, min(end, run + MAX_FLOAT32_TERMS)))
    return vectors.narrow(totals)


@inline
def _block_run(slices: SellMatrix, shares: Singles, first: int, end: int) -> Lanes:
    total = vectors.singles(0)
    for slot in range(np.uint64(first), np.uint64(end)):
        vectors.prefetch_at(shares, LANES * np.int64(slices.indices[slot + np.uint64(BLOCK_AHEAD)]))
        arriving = vectors.load(shares, LANES * np.int64(slices.indices[slot]))
        if slices.weights.size:
            arriving *= vectors.singles(slices.weights[slot])
        total += arriving
    return total


@inline
def spmv_float64(slices: SellMatrix, shares: Singles, slice_id: int, is_block: bool) -> Lanes:
    """The same as either of the others, but summed in float64."""
    first, end, totals = slices.starts[slice_id], slices.ends[slice_id], vectors.doubles(0)
    if is_block:
        for slot in range(np.uint64(first), np.uint64(end)):
            flow = vectors.widen(vectors.load(shares, LANES * np.int64(slices.indices[slot])))
            if slices.weights.size:
                flow *= vectors.doubles(np.float64(slices.weights[slot]) + slices.weights_lo[slot])
            totals += flow
    elif slices.forms[slice_id] == MASKED:
        for word in range(first, end, 2):
            share = vectors.doubles(shares[slices.indices[np.uint64(word)]])
            totals = vectors.add_where(totals, share, slices.indices[np.uint64(word + 1)])
    elif slices.forms[slice_id] == ELL:
        totals = _gathered_float64(slices, shares, first, end)
    else:
        row_end = first + LANES
        for lane in range(LANES):
            row, row_end = row_end, row_end + LANES * np.int64(slices.indices[first + lane])
            total = vectors.total(_gathered_float64(slices, shares, row, row_end))
            totals = vectors.with_lane(totals, lane, total)
    return totals


@inline
def _gathered_float64(slices: SellMatrix, shares: Singles, first: int, end: int) -> Lanes:
    totals = vectors.doubles(0)
    for slot in range(first, end, LANES):
        _look_ahead(slices, shares, slot)
        flows = vectors.widen(vectors.gather(shares, slices.indices, slot))
        if slices.weights.size:
            rounded = vectors.widen(vectors.load(slices.weights, slot))
            flows *= rounded + vectors.widen(vectors.load(slices.weights_lo, slot))
        totals += flows
    return totals
