"""Find the columns of a table of edges, by the caller's word or by their usual names."""

import re
import shlex
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pr_adapters.files.choices import Choices, counted, excerpt
from pr_adapters.files.errors import ReadingError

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
    ("source", "dest"),
    ("source", "dst"),
    ("src", "target"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("prev", "curr"),
    ("tf", "target"),
    ("regulator", "target"),
]
# These name an end only beside their partner. Alone they are often labels, or other columns.
_ONLY_IN_PAIRS = {"origin", "prev", "curr", "tf", "regulator"}
_USERS = {"user", "u", "customer", "visitor", "member", "buyer", "reviewer", "shopper", "client"}
_ITEMS = {
    *("item", "i", "movie", "film", "product", "book", "song", "track", "artist", "article"),
    *("business", "game", "video", "anime", "recipe", "sku", "course", "venue"),
}
_WEIGHTS = ("weight", "weights", "edgeweight")
_USUAL = {*_WEIGHTS, *(name for pair in _PAIRS for name in pair)} - _ONLY_IN_PAIRS
_AMOUNT = re.compile(r"n|freq|frequency|count|value|amount|rating|\w*score", re.IGNORECASE)
_NEO4J_END = re.compile(r"[^:]*(:(?:start|end)_id)(?:\((.*)\))?", re.IGNORECASE)
_NEO4J_TYPED = re.compile(r"(.+):(?:int|long|short|byte|float|double|string)", re.IGNORECASE)
_ASK = "name the columns with --source and --target"


class Columns(NamedTuple):
    """Positions, counted from 0. ``kind`` is Gephi's ``Type``, which gives an edge's direction."""

    source: int
    target: int
    weight: int | None
    kind: int | None
    tested: tuple[tuple[str, int], ...] = ()
    """The columns of ``--where``."""

    def used(self) -> list[int]:
        """The positions that must be read."""
        positions = (*self[:4], *(position for _, position in self.tested))
        return sorted({position for position in positions if position is not None})

    def side_names(self, names: Sequence[str]) -> tuple[str, str]:
        first, second = names[self.source], names[self.target]
        return (first, second) if first and second and first != second else ("source", "target")

    def describe(self, names: Sequence[str]) -> list[str]:
        """Phrases for the account of how the file was read."""
        source, target, weight = (
            position is not None and (names[position] or f"column {position + 1}")
            for position in self[:3]
        )
        unused = (name for at, name in enumerate(names) if at not in self[:4])
        hint = weight_hint(filter(is_amount, unused))
        return [
            f"{source} -> {target}",
            f"weights from {weight}" if weight else f"unweighted{hint}",
        ]


def names_the_ends(row: Sequence[str], choices: Choices) -> bool:
    """Whether a row holds names for both ends of an edge, and so is a header."""
    tested = (condition.column for condition in choices.where)
    given = [
        name
        for name in (choices.source, choices.target, choices.weight, *tested)
        if isinstance(name, str) and not name.isdecimal()
    ]
    if given and all(_named(row, name) for name in given):
        return True
    keys = set(map(_key, row))
    return any(keys.issuperset(pair) for pair in _PAIRS)


def is_usual_name(name: str) -> bool:
    """Whether a field is one of the names that are recognised."""
    return _key(name) in _USUAL


def weight_hint(unused: Iterable[str]) -> str:
    """For the account of an unweighted graph."""
    found = (name for name in unused if is_amount(name) or _key(name) in _WEIGHTS)
    return next((f" (see --weight {shlex.quote(name)})" for name in found), "")


def is_amount(name: str) -> bool:
    """Whether a column could well be the weights."""
    return bool(_AMOUNT.fullmatch(name))


def id_spaces(names: Sequence[str], columns: Columns) -> tuple[str, str] | None:
    """Neo4j's groups of ids, if the two ends have different ones."""
    found = (_NEO4J_END.fullmatch(names[at]) for at in columns[:2])
    source, target = (match[2] or "" if match else "" for match in found)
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


def find_columns(
    names: Sequence[str], choices: Choices, *, third_is_weight: bool, leading: Sequence[int] = ()
) -> Columns:
    """Choose among the columns. In a table with no header, every name is empty.

    ``leading`` are columns that the writer has moved to the end, such as pandas' index.
    """
    source = _chosen("--source", choices.source, names)
    target = _chosen("--target", choices.target, names)
    weight = _chosen("--weight", choices.weight, names)
    keys = ["" if at in (source, target, weight) else _key(name) for at, name in enumerate(names)]
    if weight is None and not choices.unweighted:
        weight = _only(keys, _WEIGHTS, "choose one with --weight, or give --unweighted")
    if source is None and target is None:
        source, target = _usual_ends(keys)
    elif source is None:
        source = _only(keys, [first for first, _ in _PAIRS if first in _USUAL], _ASK)
    elif target is None:
        target = _only(keys, [second for _, second in _PAIRS if second in _USUAL], _ASK)

    if source is None or target is None:
        # Under a header, a column with no name is padding, or the index that pandas writes.
        named = [at for at, name in enumerate(names) if name] or range(len(names))
        free = [at for at in named if at not in (source, target, weight)]
        free.sort(key=lambda at: at not in leading)
        if choices.bipartite and source is None and target is None:
            free = [*user_and_item(names)] or free
        wanted = (source is None) + (target is None)
        twins = wanted == 2 and len(free) > 2 and shared_stem(names[free[0]], names[free[1]])
        doubtful = (len(free) > wanted and not twins) or any(keys[at] in _USUAL for at in free)
        if len(free) < wanted or (any(names) and doubtful):
            raise ReadingError(
                f"cannot tell the ends of an edge among {_listed(names)}", _ask(names)
            )
        if wanted == 2 and _are_backwards(names[free[0]], names[free[1]]):
            free[:2] = free[1::-1]
        source = free.pop(0) if source is None else source
        target = free.pop(0) if target is None else target
    if len({source, target, weight}) < 3:
        raise ReadingError("--source, --target and --weight must be different columns")
    if third_is_weight and weight is None and not choices.unweighted and 2 not in (source, target):
        weight = 2
    kinds = [at for at, key in enumerate(keys) if key == "type" and at not in (source, target)]
    tested = tuple((name, _position("--where", name, names)) for name, *_ in choices.where)
    return Columns(source, target, weight, kinds[0] if kinds else None, tested)


def _ask(names: Sequence[str]) -> str:
    """Offer the pairs that differ as A and B, or else users and items."""
    pairs = [pair for pair in pairwise(names) if shared_stem(*pair)][:3]
    if offers := [f"--source {one!r} --target {two!r}" for one, two in pairs]:
        return f"give {' or '.join(offers)}, and --undirected if the pairs have no direction"
    if sides := user_and_item(names):
        return f"give --source {names[sides[0]]!r} --target {names[sides[1]]!r} --bipartite"
    return _ASK


def user_and_item(names: Sequence[Any]) -> tuple[int, int] | tuple[()]:
    """The positions of a column that is named like users, and of one that is named like items."""
    keys = [_key(str(name)) for name in names]
    users, items = ([at for at, key in enumerate(keys) if key in kind] for kind in (_USERS, _ITEMS))
    return (users[0], items[0]) if len(users) == len(items) == 1 else ()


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
                raise ReadingError("both Target and Destination could end an edge", _ASK)
            _only(keys, [first], _ASK)
            target = keys.index(second)
            # A column called source may only say where a row came from. It then stands apart.
            source = min(_partners(keys, second), key=lambda at: (at > target, abs(at - target)))
            return source, _only(keys, [second], _ASK)
    return None, None


def _partners(keys: Sequence[str], second: str) -> list[int]:
    return [at for at, key in enumerate(keys) if (key, second) in _PAIRS]


def _are_backwards(first: str, second: str) -> bool:
    """As in ``cited_paper`` and ``citing_paper``."""
    words = [{*map(str.lower, re.findall("[A-Z]?[a-z]+|[A-Z]+", name))} for name in (first, second)]
    return any(start in words[1] - words[0] and end in words[0] - words[1] for start, end in _PAIRS)


def name_doubts(names: Sequence[str], columns: Columns, choices: Choices) -> list[str]:
    """Signs in the header that the wrong columns were taken for the ends."""
    if choices.source is not None:
        return []
    keys, (source, target) = [*map(_key, names)], (names[at] for at in columns[:2])
    if rivals := [at for at in _partners(keys, keys[columns.target]) if at not in columns[:3]]:
        return [
            f"the edges were taken to run from {excerpt(source)}, and not from "
            f"{excerpt(names[rivals[0]])}; give --source"
        ]
    if source.lower() == "id" and target.lower() in ("name", "label"):
        return [
            f"{source!r} and {target!r} were taken for the ends, but suggest a list of vertices; "
            "give the file of the edges, or --source and --target"
        ]
    return []


def _only(keys: list[str], wanted: Sequence[str], advice: str) -> int | None:
    found = [at for at, key in enumerate(keys) if key in wanted]
    if len(found) > 1:
        first, second = found[:2]
        raise ReadingError(f"columns {first + 1} and {second + 1} have the same meaning", advice)
    return found[0] if found else None


def _named(names: Sequence[str], name: str) -> list[int]:
    exact = [at for at, other in enumerate(names) if other == name]
    folded = name.strip().casefold()
    return exact or [at for at, other in enumerate(names) if other.strip().casefold() == folded]


def _chosen(flag: str, choice: str | int | None, names: Sequence[str]) -> int | None:
    return None if choice is None else _position(flag, choice, names)


def _position(flag: str, choice: str | int, names: Sequence[str]) -> int:
    found = _named(names, choice) if choice and isinstance(choice, str) else []
    if len(found) > 1:
        raise ReadingError(
            f"several columns are called {choice!r}", f"give {flag} a position, from 1"
        )
    if found:
        return found[0]
    if str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    raise ReadingError(f"{flag} {choice!r} is not among {_listed(names)} (positions count from 1)")


def _listed(names: Sequence[str]) -> str:
    if not any(names):
        return counted(len(names), "unnamed column")
    return "the columns " + ", ".join(map(excerpt, names[:12])) + (", ..." if names[12:] else "")
