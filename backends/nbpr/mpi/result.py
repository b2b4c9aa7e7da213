"""An answer that stays spread over the ranks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np

from nbpr.base.checks import truth_value, whole_number
from nbpr.base.labels import Positions
from nbpr.base.order import Leaders, eligible, leaders
from nbpr.mpi.world import together
from nbpr.result import Result


@dataclass(frozen=True, eq=False)
class DistributedResult(Result):
    """One rank's slice of the scores, with the error bound of the whole vector.

    ``scores`` and :meth:`to_dict` cover this rank's ``vertices``. The other methods are
    collective: every rank must call them, with the same arguments.
    """

    vertices: range
    """The vertices that this rank owns. The ranks' slices follow each other in rank order."""
    _comm: Any = field(repr=False)

    def top(
        self, k: int = 10, *, exclude: Iterable[Any] = (), among: Iterable[Any] | None = None
    ) -> list[tuple[Any, float]]:
        """Return to every rank the ``k`` best of the whole graph, with ties in vertex order."""
        with together(self._comm):
            k = whole_number("k", k, 0)
        vertices, scores = self._leaders(k, exclude, among)
        return list(zip(vertices.tolist(), scores.tolist(), strict=True))

    def top_is_certain(
        self,
        k: int = 10,
        *,
        ordered: bool = False,
        exclude: Iterable[Any] = (),
        among: Iterable[Any] | None = None,
    ) -> bool:
        """As :meth:`nbpr.Result.top_is_certain`, for the whole graph."""
        with together(self._comm) as world:
            k, ordered = whole_number("k", k, 0), truth_value("ordered", ordered)
            world.agree(k=k, ordered=ordered)
        return super().top_is_certain(k, ordered=ordered, exclude=exclude, among=among)

    def _leaders(self, k: int, exclude: Iterable[Any], among: Iterable[Any] | None) -> Leaders:
        with together(self._comm) as world:
            whole = Positions(range(sum(world.allgather(len(self.scores)))))
            barred, chosen = eligible(whole, exclude, among)
            listed = None if chosen is None else crc32(chosen.tobytes())
            world.agree(k=k, exclude=crc32(barred.tobytes()), among=listed)
            own = np.arange(self.vertices.start, self.vertices.stop)
            kept = ~np.isin(own, barred) if chosen is None else np.isin(own, chosen)
            best = leaders(own[kept], self.scores[kept], k)
            world.allgather(None)
            # Lists merge in pairs up a tree, so no rank holds more than 2k entries.
            merged: Leaders = world.comm.allreduce(best, op=partial(_merged, k))
        return merged

    def gather(self) -> Result | None:
        """Return the whole vector to rank 0 as an ordinary Result, and None to the others."""
        with together(self._comm) as world:
            scores = world.gather(self.scores)
        if world.rank:
            return None
        labels = range(len(scores))
        return Result(
            scores, self.error_bound, self.converged, self.iterations, self.variant, labels
        )


def _merged(k: int, first: Leaders, second: Leaders) -> Leaders:
    vertices = np.append(first.vertices, second.vertices)
    scores = np.append(first.scores, second.scores)
    best = np.lexsort((vertices, -scores))[:k]
    return Leaders(vertices[best], scores[best])
