"""Labels of several kinds in arrays: integers beside text, or the pairs of a two-sided graph."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.labels import IntegerLabels, Labels, ObjectLabels, as_objects, is_pair
from nbpr.base.renumbering import ABSENT, NO_POSITIONS
from nbpr.runtime.compiler.loading import loading


class Part(NamedTuple):
    """Some vertices, whose labels are ``(side, id)``, or else the ids themselves."""

    side: Hashable | None
    ids: Labels
    positions: Ints
    """Ascending."""


class MixedLabels(Labels):
    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = [part for part in parts if len(part.ids)]
        self._side_names = [part.side for part in parts if part.side is not None]
        self._count = sum(len(part.ids) for part in parts)

    def __len__(self) -> int:
        return self._count

    def at(self, positions: Ints) -> list[Any]:
        labels = np.empty(len(positions), object)
        for side, ids, members in self.parts:
            places = np.minimum(members.searchsorted(positions), len(members) - 1)
            is_member = members[places] == positions
            found = ids.at(places[is_member])
            named = found if side is None else ((side, each) for each in found)
            labels[is_member] = np.fromiter(named, object, len(found))
        return labels.tolist()

    def lookup(self, labels: Any) -> Ints:
        found, labels = np.full(len(labels), ABSENT), as_objects(labels)
        hash(tuple(labels))
        pairs = [at for at, label in enumerate(labels) if is_pair(label)]
        for side, ids, members in self.parts:
            if side is None:
                asked, places = np.arange(len(labels)), ids.lookup(labels)
            else:
                own = [at for at in pairs if labels[at][0] == side]
                asked, places = np.array(own, int), ids.lookup([labels[at][1] for at in own])
            found[asked[places != ABSENT]] = members[places[places != ABSENT]]
        return found

    @cached_property
    def sides(self) -> dict[Hashable, Ints]:
        sides = dict.fromkeys(self._side_names, NO_POSITIONS)
        for side, _, members in self.parts:
            if side is not None:
                sides[side] = np.union1d(sides[side], members) if sides[side].size else members
        return sides

    def like(self, labels: list[Any]) -> Labels:
        return MixedLabels(parts_by_kind(labels))


def two_sided(names: Sequence[Hashable], first: Labels, second: Labels) -> MixedLabels:
    """All of one side, and then all of the other."""
    positions = np.split(np.arange(len(first) + len(second)), [len(first)])
    return MixedLabels([*map(Part, names, (first, second), positions)])


def parts_by_kind(labels: list[Any]) -> list[Part]:
    """A part for each side and type. Integers of 64 bits, and text, go into arrays."""
    groups: dict[tuple[Hashable, type, bool], tuple[list[Any], list[int]]] = {}
    for position, label in enumerate(labels):
        side, id_ = label if is_pair(label) and label[0] is not None else (None, label)
        id_ = id_.item() if isinstance(id_, np.integer | np.str_) else id_
        is_wide = type(id_) is int and abs(id_) >= 2**63
        ids, positions = groups.setdefault((side, type(id_), is_wide), ([], []))
        ids.append(id_)
        positions.append(position)
    return [
        Part(side, ObjectLabels(tuple(ids)) if is_wide else _held(kind, ids), np.array(positions))
        for (side, kind, is_wide), (ids, positions) in groups.items()
    ]


def _held(kind: type, ids: list[Any]) -> Labels:
    if kind is not str:
        return IntegerLabels(np.array(ids, np.int64)) if kind is int else ObjectLabels(tuple(ids))
    with loading():
        from nbpr.graph.text_labels import packed
    return packed(ids)
