"""Labels as the command reads and writes them: as text, and ``side:id`` in a two-sided graph."""

import re
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np

import nbpr
from nbpr.base.arrays import Ints
from nbpr.base.labels import is_pair
from nbpr.base.renumbering import ABSENT

_INTEGER = re.compile("0|-?[1-9][0-9]{0,39}")
_ON_BOTH_SIDES = ABSENT - 1


def spelled(label: Any) -> str:
    return f"{label[0]}:{label[1]}" if is_pair(label) else str(label)


class Finder:
    """Finds the label that a text spells, whatever its type."""

    def __init__(self, graph: nbpr.Graph) -> None:
        self._labels = labels = graph._labels
        self.sides = {str(name): name for name in labels.sides}
        samples = [labels[side[0]][1] for side in labels.sides.values() if side.size]
        samples = samples or labels.at(np.arange(min(graph.n, 1)))
        self._is_plain = all(type(sample) in (str, int) for sample in samples)

    @cached_property
    def _by_spelling(self) -> dict[str, int]:
        return {spelled(label): position for position, label in enumerate(self._labels)}

    def count_known(self, texts: Sequence[str]) -> int:
        return int(np.count_nonzero(self._positions(texts, None) != ABSENT))

    def positions(self, texts: Sequence[str], side: str | None = None) -> Ints:
        """``ABSENT`` for no vertex. A bare id is of the ``side``, or of the one that has it."""
        if _ON_BOTH_SIDES in (found := self._positions(texts, side)):
            text = texts[int(found.argmin())]
            both = " or ".join(repr(f"{name}:{text}") for name in self.sides)
            raise ValueError(f"{text!r} is an id of both sides; write {both}")
        return found

    def labels(self, flag: str, texts: Sequence[str]) -> list[Hashable]:
        """Each must be a vertex."""
        if ABSENT in (found := self.positions(texts)):
            raise ValueError(f"{flag} {texts[int(found.argmin())]!r} is not a vertex of the graph")
        return self._labels.at(found)

    def _positions(self, texts: Sequence[str], side: str | None) -> Ints:
        found, bare = self._of_side(None, texts), np.full(len(texts), ABSENT)
        for name in self.sides:
            prefixed = [at for at, text in enumerate(texts) if text.startswith(f"{name}:")]
            found[prefixed] = self._of_side(name, [texts[at][len(name) + 1 :] for at in prefixed])
            if side in (None, name):
                own = self._of_side(name, texts)
                bare = np.where(own == ABSENT, bare, np.where(bare == ABSENT, own, _ON_BOTH_SIDES))
        return np.where(found == ABSENT, bare, found)

    def _of_side(self, side: str | None, texts: Sequence[str]) -> Ints:
        if not self._is_plain:
            known, prefix = self._by_spelling, "" if side is None else f"{side}:"
            found = (known.get(prefix + t, known.get(f"{prefix}{t}.0", ABSENT)) for t in texts)
            return np.fromiter(found, np.int64, len(texts))

        def lookup(ids: list[Any]) -> Ints:
            return self._labels.lookup(
                ids if side is None else [(self.sides[side], i) for i in ids]
            )

        positions = lookup([*texts])
        absent = np.flatnonzero(positions == ABSENT).tolist()
        numbers = [at for at in absent if _INTEGER.fullmatch(texts[at])]
        positions[numbers] = lookup([int(texts[at]) for at in numbers])
        # macOS stores an accent apart from its letter.
        for form in ("NFC", "NFD"):
            absent = np.flatnonzero(positions == ABSENT).tolist()
            accented = [at for at in absent if not texts[at].isascii()]
            positions[accented] = lookup([normalize(form, texts[at]) for at in accented])
        return positions
