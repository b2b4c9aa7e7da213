"""The labels that a pickled local result keeps: those of the vertices that its query touched."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.labels import Labels, ObjectLabels
from nbpr.base.renumbering import ABSENT


class TouchedLabels(Labels):
    """A label that is not found may well be one of the others."""

    def __init__(self, n: int, positions: Ints, labels: tuple[Hashable, ...]) -> None:
        self._n, self._positions, self._known = n, positions, ObjectLabels(labels)

    def __len__(self) -> int:
        return self._n

    def at(self, positions: Ints) -> list[Any]:
        return self._known.at(self._positions.searchsorted(positions))

    def lookup(self, labels: Any) -> Ints:
        found = self._known.lookup(labels)
        return np.where(found == ABSENT, ABSENT, self._positions[found])

    def are_truth_values(self) -> bool:
        return self._known.are_truth_values()
