"""The answer, with its certificate."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nbpr.base.arrays import Floats
from nbpr.base.labels import as_labels
from nbpr.base.order import Leaders, Ranking, eligible, leaders

# So many are sooner dropped from the best than from all the vertices.
_FEW_BARRED = 1000


@dataclass(frozen=True, eq=False)
class Result(Ranking):
    """PageRank scores, and a proven bound on their error. ``result[label]`` is one score."""

    scores: Floats
    """One non-negative score for each vertex. They sum to 1."""
    error_bound: float
    """The L1 distance from the true vector is at most this. It is ``inf`` at ``alpha=1``."""
    converged: bool
    """Whether ``tol`` was met, and ``rtol`` if it was given."""
    iterations: int
    """The number of sweeps over the edges."""
    variant: str
    """The variant that was asked for."""
    _labels: Sequence[Hashable] = field(repr=False)
    relative_bound: float = field(default=math.inf, kw_only=True)
    """Each score is within this part of its true value. It is ``inf`` without ``rtol``."""

    def to_dict(self) -> dict[Any, float]:
        """Return {label: score}, in vertex order."""
        return dict(zip(self._labels, self.scores.tolist(), strict=True))

    def _score(self, vertex: int) -> float:
        return float(self.scores[vertex])

    def _leaders(self, k: int, exclude: Iterable[Any], among: Iterable[Any] | None) -> Leaders:
        barred, chosen = eligible(as_labels(self._labels), exclude, among)
        vertices, spare = None if chosen is None else chosen.positions, len(barred.positions)
        if spare > _FEW_BARRED:
            vertices = np.arange(len(self.scores)) if vertices is None else vertices
            vertices, spare = vertices[~barred.include(vertices)], 0
        best = leaders(
            vertices, self.scores if vertices is None else self.scores[vertices], k + spare
        )
        kept = np.flatnonzero(~barred.include(best.vertices))[:k]
        return Leaders(best.vertices[kept], best.scores[kept])
