"""Decide which rank owns each vertex, and send every edge to the owner of its target.

Rank r owns the ids ``cuts[r]:cuts[r + 1]``, so ownership takes no table of the vertices.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats, Ints
from nbpr.mpi.world import World

# Edges are handled this many at a time, which keeps the temporary arrays small.
BATCH = 2**19


class Edges(NamedTuple):
    """Checked edges. ``weights`` is None on every rank or on none."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    weights: Floats | None


def batches(count: int) -> Iterator[slice]:
    return (slice(first, first + BATCH) for first in range(0, count, BATCH))


def balanced_cuts(world: World, ids: NDArray[Any], end: int, id_cost: int) -> Ints:
    """Cut ``range(end)`` into runs that each hold an equal part of all the ranks' ``ids``.

    Each id in a run adds ``id_cost``, whether it occurs or not. The cuts are bisected together.
    """
    ordered = ids.astype(np.int64)
    ordered.sort()
    work = sum(world.allgather(len(ordered))) + id_cost * end
    marks = np.array([work * part // world.size for part in range(world.size)])
    low, high = np.zeros(world.size, np.int64), np.full(world.size, end)
    while (low < high).any():
        middle = low + (high - low) // 2
        enough = world.add_counts(ordered.searchsorted(middle)) + id_cost * middle >= marks
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return np.append(high, end)


def send_to_owners(world: World, edges: Edges, cuts: Ints) -> Edges:
    """Return the edges into this rank's vertices. Each target becomes a row, counted from 0."""
    rounds = list(batches(max(world.allgather(len(edges.targets)))))
    outgoing = np.zeros(world.size, np.int64)
    for batch in rounds:
        outgoing += np.bincount(_owners(cuts, edges.targets[batch]), minlength=world.size)
    count = world.incoming(outgoing).sum()
    weights = None if edges.weights is None else np.empty(count)
    owned = Edges(np.empty(count, np.int64), np.empty(count, np.uint32), weights)

    filled = 0
    for batch in rounds:
        owners = _owners(cuts, edges.targets[batch])
        order = owners.argsort(kind="stable")
        outgoing = np.bincount(owners, minlength=world.size)
        incoming = world.incoming(outgoing)
        rows = edges.targets[batch].astype(np.int64) - cuts[owners]
        weights = None if edges.weights is None else edges.weights[batch]
        for column, store in zip((edges.sources[batch], rows, weights), owned, strict=True):
            if column is not None and store is not None:
                items = column[order].astype(store.dtype, copy=False)
                world.exchange(items, outgoing, incoming, store[filled:])
        filled += incoming.sum()
    return owned


def _owners(cuts: Ints, ids: NDArray[Any]) -> NDArray[Any]:
    # The narrowest type, for which NumPy's stable sort is a radix sort.
    owners = cuts[1:].searchsorted(ids.astype(np.int64, copy=False), side="right")
    return owners.astype(np.min_scalar_type(len(cuts)))


def locate(ordered: Ints, ids: Ints) -> Ints:
    """The position of each id in ``ordered``. Searching in rising order spares the cache."""
    order = ids.argsort()
    positions = np.empty(len(ids), np.int64)
    positions[order] = ordered.searchsorted(ids[order])
    return positions
