"""Judge, from a sample of a table with no header, whether its first two columns are the ends.

The ends of edges draw on one set of vertices. So when the first two columns share nothing and two
others do, or when one only counts the rows, the ends may lie elsewhere.
"""

import re
from itertools import combinations
from typing import NamedTuple

from pr_adapters.files.errors import Doubt
from pr_adapters.files.table.weights import is_number

RELATION = re.compile(r"<?[-=]+>|--|[\u2192\u21d2\u2194]|pp|pd|pr|rc|cr|gl|pm|mp")
"""An arrow, or one of the interactions that Cytoscape's SIF names."""

_WIDEST = 30
# Ratings and small counts meet ids by chance.
_SMALL = 10
_NO_NAME = re.compile(r"\d+[-/:]\d+[-/:]\d+.*|\\N|NA|N/A|NULL|None|nan|true|false", re.IGNORECASE)


class Ends(NamedTuple):
    """Positions from 0, with a note if they are a guess, or a doubt if others could be meant."""

    source: int = 0
    target: int = 1
    note: str | None = None
    doubt: Doubt | None = None

    def told(self) -> list[str]:
        if self.note is None:
            return [] if self.doubt is None else [str(self.doubt)]
        flags = f"--source {self.source + 1} --target {self.target + 1}"
        return [f"{self.note}; give {flags} if that is right, and else the columns of the ends"]


class _Column:
    def __init__(self, fields: tuple[str, ...]) -> None:
        self.fields, self.values = fields, set(fields) - {""}
        whole = all(re.fullmatch("0|-?[1-9][0-9]{0,18}", field) for field in fields)
        self.integers = [*map(int, fields)] if whole else []
        padded = any(re.fullmatch("0[0-9]+", value) for value in self.values)
        self.numeric = not padded and all(map(is_number, self.values))
        plain = (value for value in self.values if padded or not is_number(value))
        self.names = {value for value in plain if not _NO_NAME.fullmatch(value)}

    def copies(self, other: "_Column") -> bool:
        return 2 * sum(map(str.__eq__, self.fields, other.fields)) > len(self.fields)

    def overlap(self, other: "_Column") -> float:
        common = 0 if self.copies(other) else len(self.values & other.values)
        return common / max(len(self.values | other.values), 1)


def find_ends(top: list[list[str]], further: list[list[str]]) -> Ends:
    """The rows are all of one width. ``top`` are the first, in order."""
    if len(top[0]) < 3:
        return Ends()
    columns = [*map(_Column, zip(*(row[:_WIDEST] for row in top + further), strict=True))]
    if is_relation([row[1] for row in top + further], columns[0].values | columns[2].values):
        return Ends(0, 2, "column 2 taken for the relation")
    return (
        _by_names(columns)
        or _by_index(columns, len(top))
        or _by_numbers(columns, sampled=bool(further))
        or _by_kind(columns)
        or Ends()
    )


def is_relation(fields: list[str], labels: set[str]) -> bool:
    """Whether the fields are all well-known relations, and none is a label too."""
    return all(map(RELATION.fullmatch, set(fields))) and labels.isdisjoint(fields)


def counts_rows(fields: list[str]) -> bool:
    """Whether the fields run 0, 1, 2 or 1, 2, 3."""
    first = int(fields[0] == "1")
    return fields == [*map(str, range(first, first + len(fields)))]


def _doubt(cause: str, source: int, target: int) -> Ends:
    advice = (
        f"if the edges run from column {source + 1} to {target + 1}, "
        f"give --source {source + 1} --target {target + 1}, and else --source 1 --target 2"
    )
    return Ends(doubt=Doubt(cause, advice))


def _by_names(columns: list[_Column]) -> Ends | None:
    """Names, unlike numbers, do not meet by chance."""
    if columns[0].values & columns[1].values and not columns[0].numeric:
        return None
    shared = {
        (at, other): len(one.names & two.names)
        for (at, one), (other, two) in combinations(enumerate(columns), 2)
        if one.names & two.names and not one.copies(two)
    }
    if not shared or (0, 1) in shared:
        return None
    source, target = max(shared, key=lambda pair: shared[pair])
    if len(shared) == 1 and target == 2:
        odd, labels = columns[1 - source], columns[source].values | columns[2].values
        if source == 1 and odd.integers and len(odd.values) == len(odd.fields):
            return Ends(1, 2, "column 1 taken for an index")
        if odd.names and 3 * len(odd.values) <= 2 * len(labels):
            return Ends(source, 2, f"column {2 - source} taken for the relation")
    # Two columns of flags share a few words too.
    if (source > 1 and shared[source, target] < 3) or columns[0].overlap(columns[1]) > 0.1:
        return None
    cause = f"columns {source + 1} and {target + 1} share labels, as columns 1 and 2 do not"
    return _doubt(cause, source, target)


def _by_index(columns: list[_Column], top: int) -> Ends | None:
    first, second, third = columns[:3]
    distinct = first.integers and len(first.values) == len(first.fields) >= 3
    if (
        not distinct
        or second.numeric != third.numeric
        or bool(second.integers) != bool(third.integers)
    ):
        return None
    # Sorting a data frame shuffles its index.
    counting = counts_rows([*first.fields[:top]]) or counts_rows(sorted(first.fields, key=int))
    if not second.integers:
        return _doubt("column 1 counts the rows", 1, 2) if counting else None
    if not counting:
        # What is left of an index after some rows were dropped, or a regular adjacency list.
        likelier = second.overlap(third) > max(0.5, 2 * first.overlap(second))
        if len(third.values) > 3 and (likelier or first.values == third.values):
            return _doubt("no label repeats in column 1, as in an index or an adjacency list", 1, 2)
        return None
    if _one_edge_each(first.integers, second.integers, third.integers):
        return None
    return _doubt("column 1 counts the rows, as in an index or an adjacency list", 1, 2)


def _one_edge_each(sources: list[int], targets: list[int], weights: list[int]) -> bool:
    """Paths, rings, stars, trees and lists of ratings count the rows too."""
    steps = [target - source for source, target in zip(sources, targets, strict=True)]
    if len({weight - target for target, weight in zip(targets, weights, strict=True)}) == 1:
        return len(set(targets)) == 1
    if min(weights) < 1:
        return False
    along = max(steps.count(1), steps.count(-1)) >= len(steps) - 1
    constant = len(set(targets)) == 1 or len(set(weights)) == 1
    return along or constant or max(steps) < 0 or max(weights) < min(targets)


def _by_numbers(columns: list[_Column], *, sampled: bool) -> Ends | None:
    """An end with a few values, while column 3 ranges over the same ids as the other end."""
    third = columns[2]
    for at in (1, 0):
        odd, end = columns[at], columns[1 - at]
        if not (end.integers and third.integers) or end.copies(third):
            continue
        labels, overlap = end.values | third.values, end.overlap(third)
        # In a sample of a large file, few ids meet.
        alike = sampled and 0.8 < (1 + max(third.integers)) / max(1 + max(end.integers), 1) < 1.25
        many = len(third.values) > _SMALL and (overlap >= 0.4 or alike)
        constant = len(odd.values) == 1
        if odd.numeric:
            few = many and 5 * len(odd.values) <= len(third.values)
            # The leaves of a star do not repeat.
            lone = at == 1 and overlap >= 0.7 and 3 < len(end.values) < len(end.fields)
            suspect = lone if constant else few
            apart = at == 0 and many and not constant and odd.overlap(end) < 0.1
            if apart and not suspect and (overlap >= 0.7 or (alike and _is_far(odd, end))):
                return _doubt("columns 2 and 3 range over the same ids, unlike column 1", 1, 2)
        else:
            few = 3 * len(odd.values) <= 2 * len(labels)
            if at == 1 and few and overlap >= 0.5 and (constant or many):
                return Ends(0, 2, "column 2 taken for the relation")
            between = at == 1 and (many or (constant and len(odd.fields) > 1))
            suspect = few and (between or overlap >= (0.5 if at == 1 else 0.75))
        if suspect:
            return _doubt(f"column {at + 1} has few values, as a relation would", 1 - at, 2)
    return None


def _is_far(odd: _Column, end: _Column) -> bool:
    return not odd.integers or max(odd.integers) > 2 * max(end.integers)


def _by_kind(columns: list[_Column]) -> Ends | None:
    """Signs that hold even where no two columns share a label."""
    first, second, third = columns[:3]
    if len(first.fields) > 4 and first.values | second.values <= {"0", "1", "0.0", "1.0"}:
        wide = "columns 1 and 2 hold only 0 and 1, as in a matrix"
        return (
            Ends(doubt=Doubt(wide, "give --format matrix, or --source and --target"))
            if columns[3:]
            else None
        )
    if first.values & second.values:
        return None
    for at, end in enumerate(columns[:2]):
        labelled = third.integers or not third.numeric
        if labelled and end.numeric and not all(map(_is_whole, end.values)):
            return _doubt(f"column {at + 1} holds fractions, as weights would", 1 - at, 2)
    worded = all(column.names == column.values for column in columns[:3]) and third.names
    few = len(second.values) < len(second.fields) and len(second.values) <= len(third.values)
    # The edges into the hub of a star may come in a few kinds.
    if worded and few and len(third.values) > (1 if len(second.values) > 1 else 3):
        return _doubt("column 2 has few values, as a relation would", 0, 2)
    return None


def _is_whole(number: str) -> bool:
    return float(number.replace(",", ".")).is_integer()
