"""Positions before and after a removal. ``removed`` is ascending, and the rest keep their order."""

import numpy as np

from nbpr.base.arrays import Ints

ABSENT = -1
NO_POSITIONS: Ints = np.empty(0, np.int64)


def after_removal(positions: Ints, removed: Ints) -> Ints:
    """What was removed, or absent already, is ``ABSENT``."""
    if not removed.size:
        return positions
    below = removed.searchsorted(positions)
    is_removed = removed[np.minimum(below, len(removed) - 1)] == positions
    return np.where(is_removed, ABSENT, positions - below)


def before_removal(positions: Ints, removed: Ints) -> Ints:
    return positions + (removed - np.arange(len(removed))).searchsorted(positions, "right")


def renumbering(count: int, removed: Ints) -> Ints:
    """``after_removal`` of every position, with no search."""
    return np.insert(np.arange(count - len(removed)), removed - np.arange(len(removed)), ABSENT)


def both_removals(count: int, first: Ints, second: Ints) -> Ints:
    """Which of ``count`` positions are gone, if ``second`` is numbered after ``first``."""
    second = second[second < count - len(first)]
    return np.sort(np.append(first, before_removal(second, first))) if second.size else first
