"""A saved graph's labels: a part for each side and kind, each in arrays of its own."""

from typing import Any

import numpy as np

from nbpr.base.arrays import Ints
from nbpr.base.edited_labels import EditedLabels
from nbpr.base.labels import IntegerLabels, Labels, ObjectLabels, PositionLabels
from nbpr.base.renumbering import NO_POSITIONS
from nbpr.graph.mixed_labels import MixedLabels, Part, parts_by_kind
from nbpr.graph.text_labels import TextLabels, packed
from nbpr.storage.archive import Damaged, Reader, Writer

_KINDS = {PositionLabels: "positions", IntegerLabels: "integers", TextLabels: "text"}
# Integers beyond 64 bits, which are spelled out.
_DECIMALS = "decimals"


def parts_of(labels: Labels) -> list[Part]:
    return labels.parts if isinstance(labels, MixedLabels) else [Part(None, labels, NO_POSITIONS)]


def savable_parts(labels: Labels) -> list[Part]:
    parts = parts_of(labels)
    if any(type(part.ids) not in _KINDS for part in parts):
        parts = parts_by_kind(labels.at(np.arange(len(labels))))
    # A data frame may number its columns. Otherwise such pairs are coordinates, and have no sides.
    was_two_sided = isinstance(labels.base if type(labels) is EditedLabels else labels, MixedLabels)
    sides = [*dict.fromkeys(part.side for part in parts if part.side is not None)][:2]
    for side, ids, positions in parts:
        is_named = type(side) is str or (type(side) is int and was_two_sided)
        has_kind = type(ids) in _KINDS or type(ids[0]) is int
        if not (has_kind and (side is None or (is_named and side in sides))):
            label = labels[positions[0]]
            raise ValueError(
                f"the label {label!r}, a {type(label).__name__}, cannot be saved: a file holds "
                "integers, strings, and the (side, id) pairs of a two-sided graph; pickle takes any"
            )
    return parts


def described(parts: list[Part]) -> list[dict[str, Any]]:
    return [
        {"side": side, "kind": _KINDS.get(type(ids), _DECIMALS), "count": len(ids)}
        for side, ids, _ in parts
    ]


def size(parts: list[Part]) -> int:
    """About what they take in the file, with their index."""
    texts = [part.ids.texts.data for part in parts if isinstance(part.ids, TextLabels)]
    held = [part.ids for part in parts if not isinstance(part.ids, PositionLabels)]
    return sum(map(len, texts)) + 16 * sum(map(len, held))


def write(members: Writer, parts: list[Part]) -> Labels:
    """Return the same labels, mapped from the file."""
    mapped = []
    for number, (side, ids, positions) in enumerate(parts):
        name = f"labels{number}"
        if isinstance(ids, IntegerLabels):
            ids = IntegerLabels(members.add(name, ids.values))
        elif not isinstance(ids, PositionLabels):
            texts = (ids if isinstance(ids, TextLabels) else packed([*map(str, ids)])).texts
            offsets, data = members.add(f"{name}_offsets", texts[0]), members.add(name, texts[1])
            ids = TextLabels(offsets, data) if isinstance(ids, TextLabels) else ids
        if not _are_plain(parts):
            positions = members.add(f"{name}_positions", positions)
        mapped.append(Part(side, ids, positions))
    return _joined(mapped)


def read(members: Reader, descriptions: list[Any], n: int) -> Labels:
    parts = []
    for number, facts in enumerate(descriptions):
        match facts:
            case {"side": str() | int() | None as side, "kind": str(kind), "count": int(count)}:
                parts.append(
                    Part(side, _ids(members, f"labels{number}", kind, count), NO_POSITIONS)
                )
            case _:
                raise Damaged("its labels are not described")
    if sum(len(part.ids) for part in parts) != n:
        raise Damaged(f"it has not {n:,} labels")
    for number, part in enumerate([] if _are_plain(parts) else parts):
        positions = members.array(f"labels{number}_positions", np.int64, len(part.ids))
        parts[number] = part._replace(positions=positions)
    return _joined(parts)


def _ids(members: Reader, name: str, kind: str, count: int) -> Labels:
    if kind == "positions" and 0 <= count < 2**31:
        return PositionLabels(count)
    if kind == "integers":
        return IntegerLabels(members.array(name, np.int64, count))
    if kind not in ("text", _DECIMALS) or count < 0:
        raise Damaged(f"it has {count:,} labels of the kind {kind!r}")
    data = members.array(name, np.uint8)
    texts = TextLabels(checked_offsets(members, f"{name}_offsets", count, len(data)), data)
    return texts if kind == "text" else ObjectLabels(tuple(map(int, map(str, texts))))


def checked_offsets(members: Reader, name: str, count: int, end: int) -> Ints:
    offsets = members.array(name, np.int64, count + 1)
    if offsets[0] != 0 or offsets[-1] != end or (offsets[1:] < offsets[:-1]).any():
        raise Damaged(f"{name}.npy does not rise from 0 to {end:,}")
    return offsets


def _are_plain(parts: list[Part]) -> bool:
    return len(parts) == 1 and parts[0].side is None


def _joined(parts: list[Part]) -> Labels:
    return parts[0].ids if _are_plain(parts) else MixedLabels(parts)


def check(labels: Labels) -> None:
    """Insist that each vertex has one label, which can be decoded and is no other's."""
    parts = parts_of(labels)
    if isinstance(labels, MixedLabels) and parts:
        every = np.sort(np.concatenate([part.positions for part in parts]))
        ascend = all((np.diff(part.positions) > 0).all() for part in parts)
        if not (ascend and np.array_equal(every, np.arange(len(labels)))):
            raise Damaged("the positions of its labels are not those of its vertices")
    for _, ids, _ in parts:
        if isinstance(ids, TextLabels) and not _is_text(ids):
            raise Damaged("a label is not UTF-8")
        if isinstance(ids, IntegerLabels | TextLabels) and not ids.are_distinct():
            raise Damaged("a label is repeated")
    is_spelled = any(isinstance(part.ids, ObjectLabels) for part in parts)
    may_repeat = is_spelled or len({part.side for part in parts}) < len(parts)
    if may_repeat and len(set(labels.at(np.arange(len(labels))))) < len(labels):
        raise Damaged("a label is repeated")


def _is_text(labels: TextLabels) -> bool:
    offsets, data = labels.texts
    try:
        str(data.data, "utf-8", "surrogatepass")
    except UnicodeDecodeError:
        return False
    # No label may begin in the middle of a character.
    return not (data[offsets[offsets < len(data)]] >> 6 == 2).any()
