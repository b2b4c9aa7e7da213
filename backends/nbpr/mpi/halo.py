"""The remote vertices that a rank's rows read, and the exchange that keeps them up to date.

A rank's columns are its own vertices, then these ghosts in rising order. That order groups the
ghosts by owner, so each owner's values arrive in place.
"""

import numpy as np

from nbpr.base.arrays import Floats, Ids, Ints, distinct
from nbpr.graph import MAX_VERTICES
from nbpr.mpi.partition import batches, locate
from nbpr.mpi.world import World


class Halo:
    """Who reads which of this rank's vertices, and how many it reads of each other rank's."""

    def __init__(self, world: World, cuts: Ints, ghosts: Ints) -> None:
        first, end = cuts[world.rank : world.rank + 2].tolist()
        self.vertices = range(first, end)
        self.rows = end - first
        self.columns = self.rows + len(ghosts)
        check_capacity(self.columns)
        self._world = world
        self._reads = np.diff(ghosts.searchsorted(cuts))
        self._serves = world.incoming(self._reads)
        self._served = world.exchange(ghosts, self._reads, self._serves)
        self._served -= first

    def refresh(self, values: Floats) -> None:
        """Overwrite the ghosts' entries with their owners'."""
        self._world.exchange(values[self._served], self._serves, self._reads, values[self.rows :])

    def collect(self, parts: Floats) -> Floats:
        """Given each rank's part for each column, return the total for each owned vertex."""
        remote = self._world.exchange(parts[self.rows :], self._reads, self._serves)
        return parts[: self.rows] + np.bincount(self._served, remote, self.rows)

    def pool(self, parts: Floats) -> Floats:
        """Like ``collect``, but return the total for every column."""
        totals = np.empty(self.columns)
        totals[: self.rows] = self.collect(parts)
        self.refresh(totals)
        return totals


def number_columns(world: World, cuts: Ints, sources: Ints) -> tuple[Halo, Ids]:
    """Return the halo that these sources need, and the column of each."""
    first, end = cuts[world.rank : world.rank + 2]
    is_remote = (sources < first) | (sources >= end)
    ghosts = distinct(sources[is_remote])
    halo = Halo(world, cuts, ghosts)
    columns = np.empty(len(sources), np.uint32)
    for batch in batches(len(sources)):
        ids, remote = sources[batch], is_remote[batch]
        positions = ids - first
        positions[remote] = halo.rows + locate(ghosts, ids[remote])
        columns[batch] = positions
    return halo, columns


def check_capacity(vertices: int) -> None:
    """Ids are 64-bit between ranks, and 32-bit within one."""
    if vertices > MAX_VERTICES:
        raise ValueError(
            f"a rank would hold {vertices:,} vertices, and can hold {MAX_VERTICES:,}; "
            "use more ranks, or number the vertices without gaps"
        )
