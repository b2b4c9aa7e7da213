"""How an edited graph differs from an earlier one."""

from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.renumbering import ABSENT, after_removal, both_removals

# Once changes touch more than this part of the vertices, and a few, an update saves nothing.
_MOST_TOUCHED, _ALWAYS_FEW = 1 / 8, 16


class Changes(NamedTuple):
    """Besides the edges of the ``removed``, only those from ``sources`` to ``targets`` may differ.

    All three ascend. The ``removed`` are earlier positions, and the others are present ones.
    """

    earlier_n: int
    removed: Ints
    sources: Ints
    targets: Ints
    """These include the vertices that lost an edge from a removed one."""

    @property
    def are_few(self) -> bool:
        touched = len(self.removed) + len(self.sources) + len(self.targets)
        return touched <= _ALWAYS_FEW + _MOST_TOUCHED * self.earlier_n

    def followed_by(self, later: "Changes") -> "Changes":
        return Changes(
            self.earlier_n,
            both_removals(self.earlier_n, self.removed, later.removed),
            np.union1d(remaining(self.sources, later.removed), later.sources),
            np.union1d(remaining(self.targets, later.removed), later.targets),
        )


class Inherited(NamedTuple):
    """What was derived from an earlier graph, and the changes since."""

    value: Any
    changes: Changes


def remaining(vertices: Ints, removed: Ints) -> Ints:
    """The new positions of those that are not removed."""
    moved = after_removal(vertices, removed)
    return moved[moved > ABSENT]
