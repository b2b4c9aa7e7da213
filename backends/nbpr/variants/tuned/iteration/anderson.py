"""Anderson acceleration, with a guard.

Every second sweep makes a record: its shares, and a sketch of their change. The mix of the last
``DEPTH`` records whose changes cancel best, by least squares, becomes the next start. Plain sweeps
would shrink the change by alpha each. A query that falls well behind that rate returns to its
better record and goes without mixing for a while, twice as long each time; so at worst it keeps
the plain rate.

A sketch adds the changes into a few buckets, each with a random sign (CountSketch). That nearly
keeps their inner products, so the changes themselves are never stored.

Every thread makes the same decisions from the same sums, on its own copy of the ``AndersonState``.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Floats3D, Singles, Singles2D
from nbpr.runtime.compiler.jit import Lanes, inline, vectors

DEPTH = 5
# The newest record's shares are the working ones. The others are kept, in a ring.
KEPT = DEPTH - 1
BUCKETS = 64
# How far behind the plain rate a query may fall.
_SLACK = 4.0
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
# Columns of a query's guard.
_USABLE, _CEILING, _REST, _NEXT_REST, _PREVIOUS, GUARD = range(6)


class AndersonState(NamedTuple):
    sketches: Singles2D
    """Those of the last records, by age."""
    gram: Floats3D
    """[age, age, lane]: the inner products of the sketches."""
    safeguard: Floats2D
    system: Floats2D
    coefficients: Singles2D
    """[age, lane]: how much of each record goes into the mix."""


@inline
def restart(mixer: AndersonState, query: int) -> None:
    """Start with no records."""
    safeguard = mixer.safeguard[query]
    safeguard[_USABLE], safeguard[_CEILING], safeguard[_REST], safeguard[_NEXT_REST] = (
        0,
        np.inf,
        0,
        1,
    )


@inline
def add_to_sketch(sketch: Singles, slice_id: int, change: Lanes) -> None:
    bits = np.uint64(slice_id) * _SCRAMBLE
    sign = np.int64((bits ^ bits >> np.uint64(32)) * _SCRAMBLE) >> 63 | 1
    at = np.int64(np.uint64(slice_id) % np.uint64(BUCKETS)) * LANES
    vectors.store(sketch, at, vectors.load(sketch, at) + vectors.singles(sign) * change)


@inline
def take_record(mixer: AndersonState, parts: Singles2D) -> None:
    """Add up the parts of the newest sketch, and find its products with the others."""
    sketches = mixer.sketches
    for at in range(0, BUCKETS * LANES, LANES):
        for age in range(KEPT, 0, -1):
            vectors.store(sketches[age], at, vectors.load(sketches[age - 1], at))
        total = vectors.singles(0)
        for part in parts:
            total += vectors.load(part, at)
        vectors.store(sketches[0], at, total)
    for age in range(DEPTH):
        for other in range(age + 1):
            product = vectors.doubles(0)
            for at in range(0, BUCKETS * LANES, LANES):
                lanes = vectors.widen(vectors.load(sketches[age], at))
                product += lanes * vectors.widen(vectors.load(sketches[other], at))
            vectors.store(mixer.gram[age, other], 0, product)


@inline
def of_query(lanes: Floats, query: int, queries: int) -> float:
    """A single query has all the lanes, and each query of a block has one."""
    total: float = vectors.total(vectors.load(lanes, 0)) if queries == 1 else lanes[query]
    return total


@inline
def choose_coefficients(
    mixer: AndersonState, query: int, change: float, alpha: float, wanted: bool
) -> None:
    """Leave in the last column of ``mixer.system`` how much of each record to take, by age."""
    safeguard, coefficients = mixer.safeguard[query], mixer.system[:, DEPTH]
    usable, fallback = int(min(safeguard[_USABLE] + 1, DEPTH)), 0
    if safeguard[_REST] > 0 or not wanted:
        safeguard[_REST] -= 1
        safeguard[_CEILING], usable = np.inf, 1
    elif change > safeguard[_CEILING]:
        safeguard[_REST], safeguard[_NEXT_REST] = safeguard[_NEXT_REST], 2 * safeguard[_NEXT_REST]
        usable, fallback = 1, int(safeguard[_PREVIOUS] < change)
    safeguard[_CEILING] = min(safeguard[_CEILING], _SLACK * change) * alpha * alpha
    safeguard[_USABLE], safeguard[_PREVIOUS] = usable, change
    if usable == 1 or not _least_squares(mixer, query, usable):
        usable = 0
    for age in range(usable, DEPTH):
        coefficients[age] = usable == 0 and age == fallback


@inline
def _least_squares(mixer: AndersonState, query: int, count: int) -> bool:
    """Minimise the mixed change, with amounts that sum to 1. False if that is ill-posed."""
    system = mixer.system
    for row in range(count):
        for column in range(row + 1):
            product = of_query(mixer.gram[row, column], query, len(mixer.safeguard))
            system[row, column] = system[column, row] = product
        system[row, row] *= 1 + 1e-7
        system[row, DEPTH] = 1
    # The matrix is positive definite, so elimination needs no pivoting.
    for pivot in range(count):
        for row in range(count):
            factor = system[row, pivot] / system[pivot, pivot] if row != pivot else 0.0
            for column in range(DEPTH + 1):
                if column < count or column == DEPTH:
                    system[row, column] -= factor * system[pivot, column]
    total = size = 0.0
    for row in range(count):
        system[row, DEPTH] /= system[row, row]
        total += system[row, DEPTH]
        size += abs(system[row, DEPTH])
    for row in range(count):
        system[row, DEPTH] /= total
    # Huge amounts would magnify float32's rounding past any gain. NaN fails this too.
    return size < 1e4 * total


@inline
def mixed(history: Singles2D, mixer: AndersonState, record: int, at: int, newest: Lanes) -> Lanes:
    """The mix at one place, as a shift from the newest record so that rounding stays small."""
    shift = vectors.singles(0)
    for age in range(1, DEPTH):
        if age <= record:
            older = history[(record - age) % KEPT]
            vectors.prefetch(older, at)
            shift += vectors.load(mixer.coefficients[age], 0) * (vectors.load(older, at) - newest)
    vectors.store(history[record % KEPT], at, newest)
    return newest + shift
