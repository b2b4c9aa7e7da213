"""An answer that stays spread over the ranks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.labels import PositionLabels
from nbpr.base.order import Leaders, eligible, leaders, places_of_eligible
from nbpr.mpi.world import together
from nbpr.result import Result


@dataclass(frozen=True, eq=False)
class DistributedResult(Result):
    """One rank's slice of the scores, with the error bound of the whole vector.

    ``scores``, ``result[vertex]`` and :meth:`to_dict` cover this rank's ``vertices``. The other
    methods cover the whole graph, and are collective: every rank must call them, with the same
    arguments.
    """

    vertices: range
    """The vertices that this rank owns. The ranks' slices follow each other in rank order."""
    _comm: Any = field(repr=False)

    def _checked(self, k: int, ordered: bool) -> tuple[int, bool]:
        with together(self._comm) as world:
            k, ordered = super()._checked(k, ordered)
            world.agree(k=k, ordered=ordered)
        return k, ordered

    def _named(self, vertices: Ints) -> list[Any]:
        return [*map(int, vertices)]

    def _leaders(self, k: int, exclude: Iterable[Any], among: Iterable[Any] | None) -> Leaders:
        with together(self._comm) as world:
            whole = PositionLabels(sum(world.allgather(len(self.scores))))
            barred, chosen = eligible(whole, exclude, among)
            listed = None if chosen is None else crc32(chosen.positions.tobytes())
            world.agree(exclude=crc32(barred.positions.tobytes()), among=listed)
            own = np.arange(self.vertices.start, self.vertices.stop)
            kept = places_of_eligible(own, barred, chosen)
            best = leaders(own[kept], self.scores[kept], k)
            world.allgather(None)
            # Lists merge in pairs up a tree, so no rank holds more than 2k entries.
            merged: Leaders = world.comm.allreduce(best, op=partial(_merged, k))
        return merged

    def gather(self) -> Result | None:
        """Return the whole vector to rank 0 as an ordinary Result, and None to the others."""
        with together(self._comm) as world:
            scores = world.gather(self.scores)
        state = self.error_bound, self.converged, self.iterations, self.variant
        return None if world.rank else Result(scores, *state, range(len(scores)))


def _merged(k: int, first: Leaders, second: Leaders) -> Leaders:
    vertices = np.append(first.vertices, second.vertices)
    scores = np.append(first.scores, second.scores)
    best = np.lexsort((vertices, -scores))[:k]
    return Leaders(vertices[best], scores[best])
