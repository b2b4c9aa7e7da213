"""An answer that stays spread over the ranks."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nbpr.base.checks import whole_number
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

    def top(self, k: int = 10) -> list[tuple[Any, float]]:
        """Return to every rank the ``k`` best of the whole graph, with ties in vertex order."""
        with together(self._comm) as world:
            k = whole_number("k", k, 0)
            world.agree(k=k)
            # Lists merge in pairs up a tree, so no rank holds more than 2k entries.
            best = super().top(k)
            world.share(None)
            merged: list[tuple[Any, float]] = world.comm.allreduce(
                best, op=lambda lower, higher: sorted(lower + higher, key=_by_score)[:k]
            )
        return merged

    def top_is_certain(self, k: int = 10) -> bool:
        """Say whether the bound proves that ``top(k)`` has the right members, in some order."""
        with together(self._comm) as world:
            k = whole_number("k", k, 0)
            world.agree(k=k)
        leaders = np.array([score for _, score in self.top(k + 1)])
        return Result.top_is_certain(replace(self, scores=leaders), k)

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


def _by_score(entry: tuple[Any, float]) -> tuple[float, Any]:
    vertex, score = entry
    return -score, vertex
