"""The labels of an edited graph, which share an ancestor's labels and index."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.labels import Labels, ObjectLabels, PositionLabels
from nbpr.base.renumbering import (
    ABSENT,
    NO_POSITIONS,
    after_removal,
    before_removal,
    both_removals,
    renumbering,
)

# Each edit copies the differences, so beyond this part of the labels they are merged.
_MOST_DIFFERENCES = 1 / 32


class EditedLabels(Labels):
    """Those of ``base`` but the ``removed`` positions, and then the ``added``."""

    def __init__(self, base: Labels, removed: Ints, added: tuple[Any, ...]) -> None:
        self.base, self.removed, self.added = base, removed, ObjectLabels(added)
        self.kept = len(base) - len(removed)

    def __len__(self) -> int:
        return self.kept + len(self.added)

    def at(self, positions: Ints) -> list[Any]:
        is_added = positions >= self.kept
        kept = self.base.at(before_removal(positions[~is_added], self.removed))
        if len(kept) == len(positions):
            return kept
        parts = iter(kept), iter(self.added.at(positions[is_added] - self.kept))
        return [*map(next, map(parts.__getitem__, is_added.tolist()))]

    @cached_property
    def sides(self) -> dict[Hashable, Ints]:
        kept = {name: after_removal(side, self.removed) for name, side in self.base.sides.items()}
        sides = {name: side[side != ABSENT] for name, side in kept.items()}
        for name, side in self.added.sides.items():
            sides[name] = np.append(sides.get(name, NO_POSITIONS), self.kept + side)
        return sides

    def lookup(self, labels: Any) -> Ints:
        found = after_removal(self.base.lookup(labels), self.removed)
        if len(self.added):
            added = self.added.lookup(labels)
            return np.where(added == ABSENT, found, self.kept + added)
        return found


def _as_edited(labels: Labels) -> EditedLabels:
    return labels if isinstance(labels, EditedLabels) else EditedLabels(labels, NO_POSITIONS, ())


def edit_labels(labels: Labels, removed: Ints, added: list[Any]) -> Labels:
    """Remove some ascending positions, and then append labels that are not among the rest."""
    if not (removed.size or added):
        return labels
    old, count = _as_edited(labels), len(labels) + len(added)
    are_next = all(type(label) is int for label in added) and added == [*range(len(labels), count)]
    if isinstance(labels, PositionLabels) and not removed.size and are_next:
        return PositionLabels(count)
    staying = np.delete(np.arange(len(old.added)), removed[removed >= old.kept] - old.kept)
    gone = both_removals(len(old.base), old.removed, removed)
    new = EditedLabels(old.base, gone, (*old.added.at(staying), *added))
    if len(gone) + len(new.added) <= _MOST_DIFFERENCES * len(new):
        return new
    return old.base.like(new.at(np.arange(len(new))))


def positions_in(labels: Labels, earlier: Labels, chosen: Ints | None = None) -> Ints:
    """Find the ``earlier``, or some, among the ``labels``. Only what differs is looked up."""
    new, old = _as_edited(labels), _as_edited(earlier)
    both_positions = isinstance(new.base, PositionLabels) and isinstance(old.base, PositionLabels)
    if not (new.base is old.base or (both_positions and len(new.base) == len(old.base))):
        chosen = np.arange(len(earlier)) if chosen is None else chosen
        return labels.lookup(chosen if isinstance(earlier, PositionLabels) else earlier.at(chosen))
    found = renumbering(len(new.base), new.removed)
    # What was removed may have come back, at the end.
    found[new.removed] = labels.lookup(new.base.at(new.removed))
    found = np.append(np.delete(found, old.removed), labels.lookup([*old.added]))
    return found if chosen is None else found[chosen]
