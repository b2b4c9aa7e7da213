"""Number the ids that occur on any rank from 0 to n - 1, in rising order, with no gaps."""

from typing import NamedTuple

import numpy as np

from nbpr.base.arrays import Ints, distinct
from nbpr.mpi.partition import balanced_cuts, batches, locate
from nbpr.mpi.world import World


class Directory(NamedTuple):
    """This rank's run of the ids: ``ids[k]`` is vertex ``first + k``. Methods are collective."""

    world: World
    ids: Ints
    first: int
    n: int

    def vertices_of(self, ids: list[int]) -> dict[int, int]:
        """Map those of a few ids that occur to their vertices."""
        pairs = zip(ids, self.ids.searchsorted(ids).tolist(), strict=True)
        return self._merged({k: self.first + at for k, at in pairs if k in self.ids[at : at + 1]})

    def ids_of(self, vertices: list[int]) -> list[int]:
        own = range(self.first, self.first + len(self.ids))
        found = self._merged({v: self.ids.item(v - self.first) for v in vertices if v in own})
        return [found[vertex] for vertex in vertices]

    def _merged(self, own: dict[int, int]) -> dict[int, int]:
        return {key: value for part in self.world.allgather(own) for key, value in part.items()}


def renumber(world: World, sources: Ints, targets: Ints) -> Directory:
    """Replace each id by its vertex, in place."""
    seen = distinct(np.concatenate([distinct(ends.copy()) for ends in (sources, targets)]))
    # Every int64, in order, within a range that can be bisected without overflow.
    keys = (seen >> 2) + 2**61
    outgoing = np.diff(keys.searchsorted(balanced_cuts(world, keys, 2**62, id_cost=0)))
    incoming = world.incoming(outgoing)
    asked = world.exchange(seen, outgoing, incoming)
    ids = distinct(asked.copy())
    counts = world.allgather(len(ids))
    first = sum(counts[: world.rank])
    vertices = world.exchange(first + locate(ids, asked), incoming, outgoing)
    for ends in (sources, targets):
        for batch in batches(len(ends)):
            ends[batch] = vertices[locate(seen, ends[batch])]
    return Directory(world, ids, first, sum(counts))
