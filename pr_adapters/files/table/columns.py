"""Find the columns of a table of edges, by the caller's word or by their usual names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pr_adapters.files.choices import Choices, counted, excerpt

_PAIRS = [
    (":start_id", ":end_id"),
    ("source", "destination"),
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("citing", "cited"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("follower", "followee"),
]
_WEIGHTS = ("weight", "weights", "edgeweight")
_USUAL = {*_WEIGHTS, *(name for pair in _PAIRS for name in pair)}
_AMOUNT = re.compile(r"freq|frequency|count|value|amount|\w*score", re.IGNORECASE)
_NEO4J_END = re.compile(r"[^:]*(:(?:start|end)_id)(?:\((.*)\))?", re.IGNORECASE)
_NEO4J_TYPED = re.compile(r"(.+):(?:int|long|short|byte|float|double|string)", re.IGNORECASE)
_ASK = "name the columns with --source and --target"


class Columns(NamedTuple):
    """Positions, counted from 0. ``kind`` is Gephi's ``Type``, which gives an edge's direction."""

    source: int
    target: int
    weight: int | None
    kind: int | None

    def used(self) -> list[int]:
        """The positions that must be read."""
        return sorted({position for position in self if position is not None})

    def describe(self, names: Sequence[str]) -> list[str]:
        """Phrases for the account of how the file was read."""
        source, target, weight = (
            position is not None and (names[position] or f"column {position + 1}")
            for position in self[:3]
        )
        unused = (name for at, name in enumerate(names) if at not in self)
        hint = next((f" (see --weight {name})" for name in unused if _AMOUNT.fullmatch(name)), "")
        return [
            f"{source} -> {target}",
            f"weights from {weight}" if weight else f"unweighted{hint}",
        ]


def names_the_ends(row: Sequence[str], choices: Choices) -> bool:
    """Whether a row holds names for both ends of an edge, and so is a header."""
    given = [
        name
        for name in (choices.source, choices.target, choices.weight)
        if isinstance(name, str) and not name.isdecimal()
    ]
    if given and all(_named(row, name) for name in given):
        return True
    keys = set(map(_key, row))
    return any(keys.issuperset(pair) for pair in _PAIRS)


def is_usual_name(name: str) -> bool:
    """Whether a field is one of the names that are recognised."""
    return _key(name) in _USUAL


def id_spaces(names: Sequence[str], columns: Columns) -> tuple[str, str] | None:
    """Neo4j's groups of ids, if the two ends have different ones."""
    found = (_NEO4J_END.fullmatch(names[at]) for at in columns[:2])
    source, target = (f"{match[2]}:" if match and match[2] else "" for match in found)
    return None if source == target else (source, target)


def shared_stem(first: str, second: str) -> str | None:
    """What names such as ``node1`` and ``node2``, or ``Gene A`` and ``Gene B``, have in common."""
    for one, two in ("12", "01", "AB", "ab", "xy", "ij"):
        at = first.rfind(one)
        if at < 1 or first[:at] + two + first[at + 1 :] != second:
            continue
        before, after = first[at - 1], first[at + 1 :]
        stands_out = not before.isdigit() and (not before.isalpha() or not one.islower())
        if stands_out and not after[:1].isalnum() and re.search(r"[^\W\d_]", first[:at]):
            return first[:at]
    return None


def find_columns(names: Sequence[str], choices: Choices, *, third_is_weight: bool) -> Columns:
    """Choose among the columns. In a table with no header, every name is empty."""
    source = _chosen("--source", choices.source, names)
    target = _chosen("--target", choices.target, names)
    weight = _chosen("--weight", choices.weight, names)
    keys = ["" if at in (source, target, weight) else _key(name) for at, name in enumerate(names)]
    if weight is None and not choices.unweighted:
        weight = _only(keys, _WEIGHTS, "choose one with --weight, or give --unweighted")
    if source is None and target is None:
        source, target = _usual_ends(keys)
    elif source is None:
        source = _only(keys, [first for first, _ in _PAIRS], _ASK)
    elif target is None:
        target = _only(keys, [second for _, second in _PAIRS], _ASK)

    if source is None or target is None:
        # Under a header, a column with no name is padding, or the index that pandas writes.
        named = [at for at, name in enumerate(names) if name] or range(len(names))
        free = [at for at in named if at not in (source, target, weight)]
        wanted = (source is None) + (target is None)
        twins = wanted == 2 and len(free) > 2 and shared_stem(names[free[0]], names[free[1]])
        doubtful = (len(free) > wanted and not twins) or any(keys[at] in _USUAL for at in free)
        if len(free) < wanted or (any(names) and doubtful):
            raise ValueError(f"cannot tell the ends of an edge among {_listed(names)}; {_ASK}")
        source = free.pop(0) if source is None else source
        target = free.pop(0) if target is None else target
    if len({source, target, weight}) < 3:
        raise ValueError("--source, --target and --weight must be different columns")
    if third_is_weight and weight is None and not choices.unweighted and 2 not in (source, target):
        weight = 2
    kinds = [at for at, key in enumerate(keys) if key == "type" and at not in (source, target)]
    return Columns(source, target, weight, kinds[0] if kinds else None)


def _key(name: str) -> str:
    """Reduce ``FromNodeId``, ``source_url`` or ``Weight (kg)`` to the word that matters."""
    if name.upper() == ":TYPE":
        return ""
    if end := _NEO4J_END.fullmatch(name):
        return end[1].lower()
    if typed := _NEO4J_TYPED.fullmatch(name):
        name = typed[1]
    letters = re.sub(r"\s[(\[].*|[\W_]", "", name.casefold())
    return re.sub(r"(?<=.)(?:node|vertex|page)?(?:id|url|name)?$", "", letters)


def _usual_ends(keys: list[str]) -> tuple[int | None, int | None]:
    for first, second in _PAIRS:
        if first in keys and second in keys:
            # A crawler's Target, which holds _blank, comes further along than its Destination.
            rival = keys.index("target") if "target" in keys else len(keys)
            if second == "destination" and rival < keys.index(second):
                raise ValueError(f"both Target and Destination could end an edge; {_ASK}")
            return _only(keys, [first], _ASK), _only(keys, [second], _ASK)
    return None, None


def _only(keys: list[str], wanted: Sequence[str], advice: str) -> int | None:
    found = [at for at, key in enumerate(keys) if key in wanted]
    if len(found) > 1:
        first, second = found[:2]
        raise ValueError(f"columns {first + 1} and {second + 1} have the same meaning; {advice}")
    return found[0] if found else None


def _named(names: Sequence[str], name: str) -> list[int]:
    exact = [at for at, other in enumerate(names) if other == name]
    folded = name.strip().casefold()
    return exact or [at for at, other in enumerate(names) if other.strip().casefold() == folded]


def _chosen(flag: str, choice: str | int | None, names: Sequence[str]) -> int | None:
    if choice is None:
        return None
    found = _named(names, choice) if choice and isinstance(choice, str) else []
    if len(found) > 1:
        raise ValueError(f"several columns are called {choice!r}; give {flag} a position, from 1")
    if found:
        return found[0]
    if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    raise ValueError(f"{flag} {choice!r} is not among {_listed(names)} (positions count from 1)")


def _listed(names: Sequence[str]) -> str:
    if not any(names):
        return counted(len(names), "unnamed column")
    return "the columns " + ", ".join(map(excerpt, names[:12])) + (", ..." if names[12:] else "")
