"""The sparse matrix-vector product: the shares that arrive at a slice, in each of its forms.

The sums start from ``zero``, and have its precision: float32 in a sweep, float64 in a refinement.
"""

import numpy as np

from nbpr.base.arrays import LANES, Ids, Singles
from nbpr.runtime.compiler.jit import Lanes, inline, vectors
from nbpr.variants.tuned.setup import sell
from nbpr.variants.tuned.setup.sell import LO_UNIT, MAX_FLOAT32_TERMS, SellMatrix

_SLOTS_IN_CACHE = 1 << 22


@inline
def _look_ahead(slices: SellMatrix, shares: Singles, slot: int) -> None:
    """Shares that miss the cache would be awaited one at a time. Cache blocking gains less."""
    if slices.indices.size > _SLOTS_IN_CACHE:
        vectors.prefetch_once(slices.indices, slot)
    else:
        vectors.prefetch(slices.indices, slot)
    if slices.prefetch_columns:
        for lane in range(LANES):
            vectors.prefetch_at(shares, slices.indices[np.uint64(slot + sell.LOOK_AHEAD + lane)])


@inline
def _is_usual(slices: SellMatrix) -> bool:
    """Whether the matrix has no weights, and the cache holds it."""
    is_large = slices.indices.size > _SLOTS_IN_CACHE or slices.prefetch_columns
    return not (slices.weights.size or is_large)


@inline
def are_usual(slices: SellMatrix, slice_ids: range) -> bool:
    """Whether ``usual_spmv`` serves them all."""
    forms = sell.ELL
    for slice_id in slice_ids:
        forms |= slices.forms[np.uint64(slice_id)]
    return forms == sell.ELL and _is_usual(slices)


@inline
def _usual_sum(slices: SellMatrix, shares: Singles, slot: int, end: int, total: Lanes) -> Lanes:
    # A range would first count its steps, which shows in slices of two or three.
    while slot < end:
        vectors.prefetch(slices.indices, slot)
        total += vectors.like(total, vectors.gather(shares, slices.indices, slot))
        slot += LANES
    return total


@inline
def usual_spmv(slices: SellMatrix, shares: Singles, slice_id: int, zero: Lanes) -> Lanes:
    """``spmv`` with no tests. A loop around this can keep its values in registers."""
    at = np.uint64(slice_id)
    return _usual_sum(slices, shares, slices.starts[at], slices.ends[at], zero)


@inline
def _gathered(slices: SellMatrix, shares: Singles, first: int, end: int, zero: Lanes) -> Lanes:
    if _is_usual(slices):
        return _usual_sum(slices, shares, first, end, zero)
    total = zero
    if slices.weights.size:
        for slot in range(first, end, LANES):
            _look_ahead(slices, shares, slot)
            vectors.prefetch(slices.weights, slot)
            weights = vectors.like(zero, vectors.load(slices.weights, slot))
            if vectors.is_wide(zero):
                lost = vectors.widen(vectors.load(slices.weights_lo, slot)) * vectors.doubles(
                    LO_UNIT
                )
                weights += weights * vectors.like(zero, lost)
            total += vectors.like(zero, vectors.gather(shares, slices.indices, slot)) * weights
    else:
        for slot in range(first, end, LANES):
            _look_ahead(slices, shares, slot)
            total += vectors.like(zero, vectors.gather(shares, slices.indices, slot))
    return total


@inline
def _add_pair(total: Lanes, pairs: Ids, shares: Singles, word: int, of_hub: bool) -> Lanes:
    column = pairs[np.uint64(word)]
    found = vectors.load(shares, column) if of_hub else vectors.singles(shares[column])
    return vectors.add_where(total, vectors.like(total, found), pairs[np.uint64(word + 1)])


@inline
def _masked(pairs: Ids, shares: Singles, first: int, end: int, of_hub: bool, zero: Lanes) -> Lanes:
    # Two sums, so that each addition need not wait for the last.
    even = odd = zero
    while first + 2 < end:
        vectors.prefetch(pairs, first)
        even = _add_pair(even, pairs, shares, first, of_hub)
        odd = _add_pair(odd, pairs, shares, first + 2, of_hub)
        first += 4
    if first < end:
        even = _add_pair(even, pairs, shares, first, of_hub)
    return even + odd


@inline
def _of_block(slices: SellMatrix, shares: Singles, first: int, end: int, zero: Lanes) -> Lanes:
    total, ids = zero, slices.indices
    for slot in range(np.uint64(first), np.uint64(end)):
        vectors.prefetch_at(shares, LANES * np.int64(ids[slot + np.uint64(sell.BLOCK_AHEAD)]))
        arriving = vectors.like(zero, vectors.load(shares, LANES * np.int64(ids[slot])))
        if slices.weights.size:
            weight = vectors.like(zero, vectors.singles(slices.weights[slot]))
            if vectors.is_wide(zero):
                weight += weight * vectors.like(
                    zero, vectors.doubles(slices.weights_lo[slot] * LO_UNIT)
                )
            arriving *= weight
        total += arriving
    return total


@inline
def _of_hubs(
    slices: SellMatrix, shares: Singles, first: int, is_masked: bool, zero: Lanes
) -> Lanes:
    """One row after another. Its length is in steps, each of which adds a term to every lane."""
    step, row_end, inflows = 2 if is_masked else LANES, first + LANES, zero
    for lane in range(LANES):
        start, total = row_end, 0.0
        row_end += step * int(slices.indices[first + lane])
        while start < row_end:
            stop = min(row_end, start + step * MAX_FLOAT32_TERMS)
            if is_masked:
                run = _masked(slices.indices, shares, start, stop, True, zero)
            else:
                run = _gathered(slices, shares, start, stop, zero)
            start, total = stop, total + vectors.total(run)
        inflows = vectors.add_where(inflows, vectors.like(zero, vectors.doubles(total)), 1 << lane)
    return inflows


@inline
def spmv(slices: SellMatrix, shares: Singles, slice_id: int, is_block: bool, zero: Lanes) -> Lanes:
    """The shares that arrive at each row of a slice, or at one row for each query of a block."""
    at = np.uint64(slice_id)
    first, end = slices.starts[at], slices.ends[at]
    if not is_block and slices.forms[at] == sell.ELL:
        return _gathered(slices, shares, first, end, zero)
    if is_block or slices.forms[at] == sell.MASKED:
        totals = vectors.doubles(0)
        while True:
            stop = min(end, first + MAX_FLOAT32_TERMS)
            if is_block:
                run = _of_block(slices, shares, first, stop, zero)
            else:
                run = _masked(slices.indices, shares, first, stop, False, zero)
            if stop == end and first == slices.starts[at]:
                return run
            totals, first = totals + vectors.widen(run), stop
            if stop == end:
                return vectors.like(zero, totals)
    return _of_hubs(slices, shares, first, slices.forms[at] == sell.MASKED_CSR, zero)
