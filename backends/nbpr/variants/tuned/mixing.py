"""Anderson acceleration, with a guard.

Every second sweep records its shares and their change. The mix of the last ``DEPTH`` records
whose changes cancel best, by least squares, becomes the next start. Plain sweeps would shrink the
change by alpha each. A query that falls well behind that rate returns to its better record and
goes without mixing for a while, twice as long each time; so at worst it keeps the plain rate.

Every thread makes the same decisions from the same sums, on its own copy of the ``Mixer``.
"""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import LANES, Floats, Floats2D, Floats3D, Singles2D
from nbpr.runtime.compiler.jit import Lanes, inline, vectors

DEPTH = 5
# How far behind the plain rate a query may fall.
_SLACK = 4.0
# Columns of a query's guard.
_USABLE, _CEILING, _REST, _NEXT_REST, _PREVIOUS, GUARD = range(6)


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


@inline
def forget(mixer: Mixer, query: int) -> None:
    """Start with no records."""
    guard = mixer.guard[query]
    guard[_USABLE], guard[_CEILING], guard[_REST], guard[_NEXT_REST] = 0, np.inf, 0, 1


@inline
def _product(history: History, slot: int, record: int, at: int, change: Lanes) -> Lanes:
    changes = history.changes[min(slot, record)]
    vectors.prefetch(changes, at)
    return change * vectors.load(changes, at)


@inline
def add_products(history: History, record: int, first: int, end: int, sums: Floats) -> None:
    """Add a short run's part of the new change's product with each recorded one."""
    newest = history.changes[record % DEPTH]
    # Spelled out, so that the ``DEPTH`` sums stay in registers.
    a = b = c = d = e = vectors.singles(0)
    for at in range(first, end, LANES):
        change = vectors.load(newest, at)
        a += _product(history, 0, record, at, change)
        b += _product(history, 1, record, at, change)
        c += _product(history, 2, record, at, change)
        d += _product(history, 3, record, at, change)
        e += _product(history, 4, record, at, change)
    for slot, product in enumerate((a, b, c, d, e)):
        vectors.store(sums[slot], 0, vectors.load(sums[slot], 0) + vectors.widen(product))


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
def mixed(history: History, mixer: Mixer, record: int, at: int) -> Lanes:
    """The mix at one place, as a shift from the newest record so that rounding stays small."""
    newest = vectors.load(history.shares[record % DEPTH], at)
    shift = vectors.singles(0)
    for slot in range(min(record + 1, DEPTH)):
        vectors.prefetch(history.shares[slot], at)
        older = vectors.load(history.shares[slot], at)
        shift += vectors.load(mixer.amounts[slot], 0) * (older - newest)
    return newest + shift
