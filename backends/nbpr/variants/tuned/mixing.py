"""Anderson acceleration, with a guard.

Every second sweep records its shares and their change. The mix of the last ``DEPTH`` records
whose changes cancel best, by least squares, becomes the next start. Plain sweeps would shrink the
change by alpha each. A query that falls well behind that rate returns to its better record and
goes without mixing for a while, twice as long each time; so at worst it keeps the plain rate.

Every thread makes the same decisions from the same sums, on its own copy of the ``Mixer``.
"""

from typing import Annotated, NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Floats3D, Singles, Singles2D
from nbpr.runtime.compiler.jit import Lanes, inline, vectors

DEPTH = 5
# How far behind the plain rate a query may fall.
_SLACK = 4.0
# Columns of a query's guard.
_USABLE, _CEILING, _REST, _NEXT_REST, _PREVIOUS = range(5)


class History(NamedTuple):
    """A ring of ``DEPTH`` records of the core."""

    shares: Singles2D
    changes: Singles2D


class Mixer(NamedTuple):
    products: Floats3D
    """[query, record, record]: the inner products of the changes."""
    guard: Floats2D
    system: Floats2D
    amounts: Singles2D
    """[record, lane]: how much of each record goes into the mix."""


class Mixers(NamedTuple):
    """One mixer for each thread, along the first axis."""

    products: Annotated[Floats, 4]
    guard: Floats3D
    system: Floats3D
    amounts: Annotated[Singles, 3]


def make_mixers(threads: int, queries: int) -> Mixers:
    guard = np.zeros((threads, queries, 5))
    guard[..., _CEILING], guard[..., _NEXT_REST] = np.inf, 1
    return Mixers(
        np.zeros((threads, queries, DEPTH, DEPTH)),
        guard,
        np.zeros((threads, DEPTH, DEPTH + 1)),
        np.zeros((threads, DEPTH, LANES), np.float32),
    )


@inline
def own_mixer(mixers: Mixers, thread: int) -> Mixer:
    return Mixer(
        mixers.products[thread], mixers.guard[thread], mixers.system[thread], mixers.amounts[thread]
    )


@inline
def remember(
    history: History, record: int, at: int, shares: Lanes, change: Lanes, sums: Floats
) -> None:
    """Record one place, and add its part of the new change's product with each recorded one.

    Done within the sweep, the reads hide behind its gathers.
    """
    vectors.prefetch(history.shares[record % DEPTH], at)
    vectors.store(history.shares[record % DEPTH], at, shares)
    vectors.store(history.changes[record % DEPTH], at, change)
    for slot in range(DEPTH):
        if slot <= record:
            vectors.prefetch(history.changes[slot], at)
            product = vectors.widen(change) * vectors.widen(vectors.load(history.changes[slot], at))
            vectors.store(sums[slot], 0, vectors.load(sums[slot], 0) + product)


@inline
def choose_amounts(
    mixer: Mixer, query: int, record: int, change: float, alpha: float, wanted: bool
) -> None:
    """Leave in the last column of ``mixer.system`` how much of each record to take, by age."""
    guard, amounts = mixer.guard[query], mixer.system[:, DEPTH]
    usable, fallback = int(min(guard[_USABLE] + 1, DEPTH)), 0
    if guard[_REST] > 0 or not wanted:
        guard[_REST] -= 1
        guard[_CEILING], usable = np.inf, 1
    elif change > guard[_CEILING]:
        guard[_REST], guard[_NEXT_REST] = guard[_NEXT_REST], 2 * guard[_NEXT_REST]
        usable, fallback = 1, int(guard[_PREVIOUS] < change)
    guard[_CEILING] = min(guard[_CEILING], _SLACK * change) * alpha * alpha
    guard[_USABLE], guard[_PREVIOUS] = usable, change
    if usable == 1 or not _least_squares(mixer.products[query], mixer.system, record, usable):
        usable = 0
    for age in range(usable, DEPTH):
        amounts[age] = usable == 0 and age == fallback


@inline
def _least_squares(products: Floats, system: Floats, record: int, count: int) -> bool:
    """Minimise the mixed change, with amounts that sum to 1. False if that is ill-posed."""
    for row in range(count):
        for column in range(count):
            system[row, column] = products[(record - row) % DEPTH, (record - column) % DEPTH]
        system[row, row] *= 1 + 1e-10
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
def mixed(history: History, mixer: Mixer, record: int, at: int) -> Lanes:
    """The mix at one place, as a shift from the newest record so that rounding stays small."""
    newest = vectors.load(history.shares[record % DEPTH], at)
    shift = vectors.singles(0)
    for slot in range(min(record + 1, DEPTH)):
        vectors.prefetch(history.shares[slot], at)
        older = vectors.load(history.shares[slot], at)
        shift += vectors.load(mixer.amounts[slot], 0) * (older - newest)
    return newest + shift
