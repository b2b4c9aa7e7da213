"""Labels that are text, as one array of UTF-8. Their index is a hash table with linear probing."""

import os
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nbpr.base.arrays import Flags, Ids, Ints
from nbpr.base.labels import Labels, as_objects
from nbpr.base.renumbering import ABSENT
from nbpr.graph.links import length, span
from nbpr.runtime.compiler.jit import inline, kernel

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# What stands for a label that is not text. No UTF-8 has this byte.
_NOT_TEXT = b"\xff"


class Texts(NamedTuple):
    offsets: Ints
    data: Flags


class HashTable(NamedTuple):
    slots: Ids
    """A power of two of them. Each holds a position plus one, or zero."""
    seed: int
    """Random, so that no file can be made of labels that all collide."""


@inline
def _first_slot(texts: Texts, text: int, index: HashTable) -> int:
    digest = np.uint64(index.seed)
    for at in span(texts.offsets, text):
        digest = (digest ^ digest >> np.uint64(29) ^ np.uint64(texts.data[at])) * _MULTIPLIER
    return int(np.int64(digest >> np.uint64(32))) & index.slots.size - 1


@kernel
def _fill(texts: Texts, index: HashTable) -> None:
    for text in range(texts.offsets.size - 1):
        slot = _first_slot(texts, text, index)
        while index.slots[slot]:
            slot = slot + 1 & index.slots.size - 1
        index.slots[slot] = text + 1


@inline
def _are_equal(texts: Texts, text: int, others: Texts, other: int) -> bool:
    size, at = length(texts.offsets, text), 0
    if size != length(others.offsets, other):
        return False
    first, second = texts.offsets[text], others.offsets[other]
    while at < size and texts.data[first + at] == others.data[second + at]:
        at += 1
    return at == size


@kernel
def _find(texts: Texts, index: HashTable, wanted: Texts, found: Ints) -> None:
    for query in range(found.size):
        slot = _first_slot(wanted, query, index)
        text = int(np.int64(index.slots[slot])) - 1
        while text != ABSENT and not _are_equal(texts, text, wanted, query):
            slot = slot + 1 & index.slots.size - 1
            text = int(np.int64(index.slots[slot])) - 1
        found[query] = text


class TextLabels(Labels):
    """Label v is ``data[offsets[v]:offsets[v + 1]]``."""

    def __init__(self, offsets: Ints, data: Any) -> None:
        self.texts = Texts(offsets, np.frombuffer(data, np.uint8))

    def __len__(self) -> int:
        return len(self.texts.offsets) - 1

    @cached_property
    def table(self) -> HashTable:
        slots = np.zeros(1 << (3 * len(self) // 2).bit_length(), np.uint32)
        _fill(self.texts, index := HashTable(slots, int.from_bytes(os.urandom(7))))
        return index

    def are_distinct(self) -> bool:
        """A label that repeats another is found in that one's place."""
        found = np.empty(len(self), np.int64)
        _find(self.texts, self.table, self.texts, found)
        return np.array_equal(found, np.arange(len(self)))

    def at(self, positions: Ints) -> list[Any]:
        data, offsets = self.texts.data.data, self.texts.offsets
        spans = zip(offsets[positions].tolist(), offsets[positions + 1].tolist(), strict=True)
        return [str(data[first:end], "utf-8", "surrogatepass") for first, end in spans]

    def lookup(self, labels: Any) -> Ints:
        found = np.empty(len(labels), np.int64)
        if found.size:
            _find(self.texts, self.table, packed(as_objects(labels)).texts, found)
        return found

    def like(self, labels: list[Any]) -> Labels:
        are_text = all(type(label) is str for label in labels)
        return packed(labels) if are_text else super().like(labels)


def packed(labels: list[Any]) -> TextLabels:
    encoded = [*map(_encoded, labels)]
    offsets = np.fromiter([0, *map(len, encoded)], np.int64).cumsum()
    return TextLabels(offsets, b"".join(encoded))


def _encoded(label: Any) -> bytes:
    if isinstance(label, str):
        return label.encode("utf-8", "surrogatepass")
    hash(label)
    return _NOT_TEXT
