"""Find some edges in compressed rows, and copy the rows with edges dropped and added."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Flags, Floats, Ids, Ints
from nbpr.base.renumbering import renumbering
from nbpr.graph.changes import Changes
from nbpr.graph.links import Rows
from nbpr.runtime.compiler.jit import inline, kernel


class NewEdges(NamedTuple):
    rows: Ints
    ends: Ints
    weights: Floats

    def take(self, chosen: Ints) -> "NewEdges":
        weights = self.weights[chosen] if self.weights.size else self.weights
        return NewEdges(self.rows[chosen], self.ends[chosen], weights)

    def with_reversed(self, others: "NewEdges") -> "NewEdges":
        rows, ends = np.append(self.rows, others.ends), np.append(self.ends, others.rows)
        return NewEdges(rows, ends, np.append(self.weights, others.weights))


NO_EDGES = NewEdges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


@kernel
def _select(ends: Ids, firsts: Ints, stops: Ints, is_wanted: Flags, found: Ints) -> int:
    count = 0
    for run in range(firsts.size):
        for edge in range(np.uint64(firsts[run]), np.uint64(stops[run])):
            if is_wanted[ends[edge]]:
                found[count], count = edge, count + 1
    return count


def select(edges: Rows, rows: Ints | None, ends: Ints | None) -> Ints:
    """The places of the edges in some ascending rows that have certain ends. None means any."""
    offsets, n = edges.offsets, len(edges.offsets) - 1
    firsts, stops = (
        (offsets[:1], offsets[n:]) if rows is None else (offsets[rows], offsets[rows + 1])
    )
    is_wanted = np.full(n, ends is None, np.uint8)
    if ends is not None:
        is_wanted[ends] = True
    found = np.empty((stops - firsts).sum(), np.int64)
    return found[: _select(edges.ends, firsts, stops, is_wanted, found)]


def incident(edges: Rows, vertices: Ints) -> Ints:
    """The places of the edges that have either end among some ascending vertices."""
    return np.union1d(select(edges, vertices, None), select(edges, None, vertices))


def is_among(keys: Ints | Ids, others: Ints) -> NDArray[np.bool_]:
    """For a few keys, ``np.isin`` takes as long as the rest of an edit."""
    ordered = np.sort(others)
    return ordered.searchsorted(keys) < ordered.searchsorted(keys, "right")


def rows_at(edges: Rows, places: Ints) -> Ints:
    return edges.offsets.searchsorted(places, "right") - 1


def edges_at(edges: Rows, places: Ints) -> NewEdges:
    weights = edges.weights[places] if edges.weights.size else edges.weights
    return NewEdges(rows_at(edges, places), edges.ends[places].astype(np.int64), weights)


@inline
def copy_into(values: NDArray[Any], into: NDArray[Any]) -> None:
    """Assigning to a slice would need Numba's memory manager."""
    for at in range(values.size):
        into[at] = values[at]


@kernel
def _splice(old: Rows, dropped: Ints, added: NewEdges, new: Rows) -> None:
    n, m = old.offsets.size - 1, old.ends.size
    read = drops = adds = 0
    while True:
        next_drop = dropped[drops] if drops < dropped.size else m + 1
        next_add = old.offsets[min(added.rows[adds] + 1, n)] if adds < added.rows.size else m + 1
        stop, shift = min(next_drop, next_add, m), adds - drops
        copy_into(old.ends[read:stop], new.ends[read + shift :])
        copy_into(old.weights[read:stop], new.weights[read + shift :])
        if next_add == stop:
            new.ends[stop + shift] = added.ends[adds]
            if new.weights.size:
                new.weights[stop + shift] = added.weights[adds]
            read, adds = stop, adds + 1
        elif next_drop == stop:
            read, drops = stop + 1, drops + 1
        else:
            break


@kernel
def _shift(old: Ints, dropped_rows: Ints, added_rows: Ints, new: Ints) -> None:
    """Between two changed rows, all the offsets move alike."""
    n, first, drops, adds = new.size - 1, 0, 0, 0
    while first <= n:
        next_drop = dropped_rows[drops] if drops < dropped_rows.size else n
        next_add = added_rows[adds] if adds < added_rows.size else n
        end = min(next_drop, next_add) + 1
        known, shifted = old[first:end], new[first:end]
        for at in range(known.size):
            shifted[at] = known[at] + adds - drops
        shifted[known.size :] = old[-1] + adds - drops
        first, drops, adds = end, drops + (next_drop < end), adds + (next_add < end)


def spliced(old: Rows, n: int, dropped: Ints, added: NewEdges) -> Rows:
    """With ``n`` rows. The places to drop ascend, as do the rows to whose ends edges are added."""
    m = len(old.ends) - len(dropped) + len(added.rows)
    weights = np.empty(m if old.weights.size or added.weights.size else 0)
    new = Rows(np.empty(n + 1, np.int64), np.empty(m, np.uint32), weights)
    _splice(old, dropped, added, new)
    _shift(old.offsets, rows_at(old, dropped), added.rows, new.offsets)
    return new


@kernel
def _renumber(ends: Ids, table: Ids) -> None:
    for edge in range(ends.size):
        ends[edge] = table[ends[edge]]


def without_vertices(edges: Rows, removed: Ints) -> Rows:
    """Take over rows in which the ``removed`` have no edge, and close the gaps in the numbering."""
    if not removed.size:
        return edges
    _renumber(edges.ends, renumbering(len(edges.offsets) - 1, removed).astype(np.uint32))
    return edges._replace(offsets=np.delete(edges.offsets, removed))


def updated_transpose(outs: Rows, ins: Rows, changes: Changes) -> Rows:
    """The out-edges for ``ins``, from those of an earlier graph. Only changed rows are sorted."""
    if changes.removed.size:
        outs = spliced(outs, changes.earlier_n, incident(outs, changes.removed), NO_EDGES)
        outs = without_vertices(outs, changes.removed)
    dropped = select(outs, changes.sources[changes.sources < len(outs.offsets) - 1], None)
    kept = edges_at(outs, dropped[~is_among(outs.ends[dropped], changes.targets)])
    both = kept.with_reversed(edges_at(ins, select(ins, changes.targets, changes.sources)))
    return spliced(
        outs, len(ins.offsets) - 1, dropped, both.take(np.lexsort((both.ends, both.rows)))
    )
