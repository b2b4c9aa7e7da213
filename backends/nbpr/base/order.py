"""The best few of some scores, and whether error bounds prove their places."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats, Ints
from nbpr.base.labels import Positions

# Covers the rounding of a comparison.
_MARGIN = 2.0**-50


class Leaders(NamedTuple):
    """Vertices, best first."""

    vertices: Ints
    scores: Floats

    def labelled(self, labels: Sequence[Hashable]) -> list[tuple[Any, float]]:
        names = map(labels.__getitem__, self.vertices.tolist())
        return list(zip(names, self.scores.tolist(), strict=True))

    def proved_gaps(self, error_bound: float, relative_bound: float) -> NDArray[np.bool_]:
        """Whether each truly scores more than all that come after it."""
        higher, lower = self.scores[:-1], self.scores[1:]
        # The errors of any two vertices together are at most the L1 bound.
        proved = higher - lower > error_bound * (1 + _MARGIN)
        if relative_bound < 1:
            part = relative_bound + _MARGIN
            proved |= higher * (1 - part) > lower * (1 + part)
        return proved

    def is_certain(self, k: int, ordered: bool, error_bound: float, relative_bound: float) -> bool:
        """Of the first ``k``. There must be one more, unless no other vertex is eligible."""
        gaps = self.proved_gaps(error_bound, relative_bound)
        return bool(gaps[0 if ordered else max(k - 1, 0) : k].all())


def best_positions(scores: Floats, k: int) -> Ints:
    """The positions of the ``k`` highest scores, best first, with ties in vertex order."""
    k = min(k, len(scores))
    if k == 0:
        return np.empty(0, np.int64)
    candidates = np.flatnonzero(scores >= np.partition(scores, -k)[-k])
    return candidates[np.argsort(-scores[candidates], kind="stable")[:k]]


def leaders(vertices: Ints | None, scores: Floats, k: int) -> Leaders:
    """The ``k`` best of some vertices in ascending order, or of them all."""
    best = best_positions(scores, k)
    return Leaders(best if vertices is None else vertices[best], scores[best])


def eligible(
    index: Positions, exclude: Iterable[Any], among: Iterable[Any] | None
) -> tuple[Ints, Ints | None]:
    """The positions that are left out, and the rest of those to choose from, if any are named."""
    barred = np.unique(index.find_all("exclude", exclude))
    return barred, None if among is None else np.setdiff1d(index.find_all("among", among), barred)
