"""The best few of some scores, and whether error bounds prove their places."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbpr.base.arrays import Floats, Ints
from nbpr.base.checks import truth_value, whole_number
from nbpr.base.labels import Labels, as_labels
from nbpr.base.vertex_set import Members, members_of

# Covers the rounding of a comparison.
_MARGIN = 2.0**-50


class Leaders(NamedTuple):
    """Vertices, best first."""

    vertices: Ints
    scores: Floats
    untouched: bool = False
    """Whether some other eligible vertex has no score, which counts as 0."""

    def proved_gaps(self, error_bound: float, relative_bound: float) -> NDArray[np.bool_]:
        """Whether each truly scores more than all that come after it."""
        scores = np.append(self.scores, [0.0] * self.untouched)
        higher, lower = scores[:-1], scores[1:]
        # The errors of any two vertices together are at most the L1 bound.
        proved = higher - lower > error_bound * (1 + _MARGIN)
        if relative_bound < 1:
            part = relative_bound + _MARGIN
            proved |= higher * (1 - part) > lower * (1 + part)
        return proved


class Ranking:
    """What every kind of result can say of its best vertices."""

    error_bound: float
    _labels: Sequence[Hashable]

    # Or Python would iterate by asking for the labels 0, 1, 2 and so on.
    __iter__ = None

    def __getitem__(self, label: Hashable) -> float:
        """Return one vertex's score, or raise ``KeyError``."""
        if (vertex := as_labels(self._labels).find(label)) is None:
            raise KeyError(label)
        return self._score(vertex)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _labels=as_labels(state["_labels"]))

    def top(
        self, k: int = 10, *, exclude: Iterable[Any] = (), among: Iterable[Any] | None = None
    ) -> list[tuple[Any, float]]:
        """Return the ``k`` best as (label, score), best first, with ties in vertex order.

        :param exclude: labels to leave out, such as the seeds.
        :param among: the labels to choose from; all by default. Either may also be a mask of the
            vertices, or a :class:`~nbpr.VertexSet`, which is fastest.
        """
        vertices, scores, _ = self._leaders(self._checked(k, False)[0], exclude, among)
        return list(zip(self._named(vertices), scores.tolist(), strict=True))

    def top_is_certain(
        self,
        k: int = 10,
        *,
        ordered: bool = False,
        exclude: Iterable[Any] = (),
        among: Iterable[Any] | None = None,
    ) -> bool:
        """Say whether the bounds prove that ``top`` has the right members.

        :param ordered: prove their order too. Equal scores are never proved to be in order.
        """
        k, ordered = self._checked(k, ordered)
        best = self._leaders(k + 1, exclude, among)
        gaps = best.proved_gaps(self.error_bound, getattr(self, "relative_bound", 1.0))
        is_whole = len(best.scores) >= k or not best.untouched
        return is_whole and bool(gaps[0 if ordered else max(k - 1, 0) : k].all())

    def _checked(self, k: int, ordered: bool) -> tuple[int, bool]:
        return whole_number("k", k, 0), truth_value("ordered", ordered)

    def _named(self, vertices: Ints) -> list[Any]:
        return as_labels(self._labels).at(vertices)

    def _score(self, vertex: int) -> float:
        raise NotImplementedError

    def _leaders(self, k: int, exclude: Iterable[Any], among: Iterable[Any] | None) -> Leaders:
        raise NotImplementedError


def leaders(vertices: Ints | None, scores: Floats, k: int) -> Leaders:
    """The ``k`` best of some vertices in ascending order, or of them all. Ties keep that order."""
    k = min(k, len(scores))
    rivals = (scores >= (np.partition(scores, -k)[-k] if k else np.inf)).nonzero()[0]
    best = rivals[(-scores[rivals]).argsort(kind="stable")[:k]]
    return Leaders(best if vertices is None else vertices[best], scores[best])


def eligible(
    labels: Labels,
    exclude: Iterable[Any],
    among: Iterable[Any] | None,
    ignore_missing: bool = False,
) -> tuple[Members, Members | None]:
    """Those that are left out, and those to choose from, if any are named."""
    barred = members_of(labels, "exclude", exclude, ignore_missing)
    return barred, None if among is None else members_of(labels, "among", among, ignore_missing)


def places_of_eligible(vertices: Ints, barred: Members, chosen: Members | None) -> Ints:
    places = np.arange(len(vertices)) if chosen is None else chosen.include(vertices).nonzero()[0]
    return places[~barred.include(vertices[places])] if barred.positions.size else places
