"""The answer, with its certificate."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import whole_number


@dataclass(frozen=True, eq=False)
class Result:
    """PageRank scores, and a proven bound on their error."""

    scores: Floats
    """One non-negative score for each vertex. They sum to 1."""
    error_bound: float
    """The L1 distance from the true vector is at most this. It is ``inf`` at ``alpha=1``."""
    converged: bool
    """Whether ``tol`` was met."""
    iterations: int
    """The number of sweeps over the edges."""
    variant: str
    """The variant that was asked for."""
    _labels: Sequence[Hashable] = field(repr=False)

    def top(self, k: int = 10) -> list[tuple[Any, float]]:
        """Return the ``k`` best as (label, score), best first, with ties in vertex order."""
        best = best_positions(self.scores, whole_number("k", k, 0))
        labels = [self._labels[vertex] for vertex in best.tolist()]
        return list(zip(labels, self.scores[best].tolist(), strict=True))

    def top_is_certain(self, k: int = 10) -> bool:
        """Say whether the bound proves that ``top(k)`` has the right members, in some order."""
        k = whole_number("k", k, 0)
        if k == 0 or k >= len(self.scores):
            return True
        last_in, first_out = self.scores[best_positions(self.scores, k + 1)[-2:]]
        # The errors of any two vertices together are at most the L1 bound.
        return bool(last_in - first_out > self.error_bound)

    def to_dict(self) -> dict[Any, float]:
        """Return {label: score}, in vertex order."""
        return dict(zip(self._labels, self.scores.tolist(), strict=True))


def best_positions(scores: Floats, k: int) -> Ints:
    """The positions of the ``k`` highest scores, best first, with ties in vertex order."""
    k = min(k, len(scores))
    if k == 0:
        return np.empty(0, np.int64)
    candidates = np.flatnonzero(scores >= np.partition(scores, -k)[-k])
    return candidates[np.argsort(-scores[candidates], kind="stable")[:k]]
