"""What the formats with nodes, edges and their attributes have in common."""

import json
from array import array
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from itertools import repeat
from typing import Any

import numpy as np

from pr_adapters.files.choices import Choices, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.table.cells import Cells, pa
from pr_adapters.files.table.columns import weight_hint
from pr_adapters.files.table.conditions import chosen_edges
from pr_adapters.files.table.edges import REPEATED_LABELS, Reading, numbered
from pr_adapters.files.table.repeats import goes_both_ways
from pr_adapters.files.table.weights import checked_weights, parsed_weights

DEEPEST = 100
TOO_DEEP = f"it is nested more than {DEEPEST} deep, which is the limit"
DOCUMENT_CHOICES = ("encoding", "weight", "where")


def depths(bare: str) -> Any:
    """After each bracket or brace of a text that has lost its strings. Deep nesting is refused."""
    codes = np.frombuffer(bare.encode(), np.uint8) | np.uint8(32)
    found = np.where(codes[(codes == ord("{")) | (codes == ord("}"))] == ord("{"), 1, -1).cumsum()
    if found.max(initial=0) > DEEPEST:
        raise ReadingError(TOO_DEEP)
    return found


class Document:
    """A graph as it is read. Of the edges' attributes, only those in use keep their values."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.weight = "weight" if choices.weight is None else str(choices.weight)
        self.positions: dict[Hashable, int] = {}
        self.node_values: dict[str, dict[int, Any]] = defaultdict(dict)
        self.ends, self.directed = array("I"), bytearray()
        self.edge_values: dict[str, dict[int, Any] | None] = {}
        self.defaults: dict[str, Any] = {}
        self.undeclared: dict[Hashable, None] = {}
        """The ids that only edges have named."""
        self.says_direction = False
        self.doubts: list[str] = []

    def add_node(self, id_: Hashable, values: Mapping[str, Any] | None = None) -> int:
        position = self.positions.setdefault(id_, len(self.positions))
        self.undeclared.pop(id_, None)
        for name in ("name", "label", "id") if values else ():
            self.node_values[name][position] = values.get(name)  # type: ignore[union-attr]
        return position

    def add_edge(self, source: Any, target: Any, directed: bool) -> int:
        """Return its row."""
        positions, row = self.positions, len(self.directed)
        if source is None or target is None:
            raise ReadingError("the line lacks its source or its target", None, row + 1, "edge")
        try:
            self.ends.extend((positions[source], positions[target]))
        except KeyError:
            for end in (source, target):
                if end not in positions:
                    positions[end], self.undeclared[end] = len(positions), None
                self.ends.append(positions[end])
        self.directed.append(directed)
        return row

    def add_edge_with(
        self, source: Any, target: Any, directed: bool, values: Mapping[str, Any]
    ) -> None:
        row = self.add_edge(source, target, directed)
        for name, value in values.items():
            if (column := self.column(name)) is not None:
                column[row] = value

    def names_weight(self, name: str) -> bool:
        return name.casefold() == self.weight.casefold()

    def column(self, name: str) -> dict[int, Any] | None:
        """The values of an attribute by row, or None if it is not in use."""
        if name not in self.edge_values:
            is_weight = self.names_weight(name) and not self.choices.unweighted
            is_used = is_weight or any(name == each.column for each in self.choices.where)
            self.edge_values[name] = {} if is_used else None
        return self.edge_values[name]

    def reading(self, name: str, label_keys: Sequence[str], default: bool) -> Reading:
        """``default`` is the direction of a graph with no edge."""
        labels, notes = self._labels(label_keys)
        weights, note = self._weights()
        directed = np.frombuffer(self.directed, bool) if self.directed else default
        ends = np.array(self.ends)
        labels = pa.array(labels, pa.large_string())
        reading = numbered(ends[::2], ends[1::2], weights, labels, [], directed)
        is_assumed = not self.says_direction and self.choices.directed is None
        if is_assumed and not np.any(directed) and goes_both_ways(reading.edges):
            self.doubts.append(
                "it gives no direction, so it is undirected, yet it lists an edge both ways; "
                "give --directed, or --undirected"
            )
        if 0 < len(self.undeclared) < len(self.positions):
            self.doubts.append(
                f"an edge names {excerpt(spelled(next(iter(self.undeclared))))}, which is not "
                "among the nodes, and so was added; declare it, or mend the edge"
            )
        reading = reading._replace(notes=[name, *notes, note], doubts=self.doubts)
        for missing in (each for each, _, _ in self.choices.where if each not in self.edge_values):
            raise ReadingError(f"--where {excerpt(missing)} is not an attribute of any edge")
        tested = {each.column: self._texts(each.column, "") for each in self.choices.where}
        return chosen_edges(reading, tested, self.choices)

    def _labels(self, keys: Sequence[str]) -> tuple[list[str], list[str]]:
        """The first of ``keys`` that tells all nodes apart, or else their ids."""
        ids, repeats = [*map(spelled, self.positions)], False
        for key in keys:
            values = map(self.node_values[key].get, range(len(ids)))
            labels = [spelled(value) for value in values if value not in (None, "")]
            if len(set(labels)) == len(ids) and labels != ids:
                return labels, [f"labels from {key}"]
            repeats |= len(set(labels)) < len(labels)
        if len(set(ids)) < len(ids):
            raise ReadingError("two nodes have ids that differ only in type, such as 1 and '1'")
        self.doubts += [REPEATED_LABELS] * repeats
        return ids, []

    def _texts(self, name: str, otherwise: str) -> Any:
        """An edge that lacks the attribute has the file's default."""
        values, default = self.edge_values.get(name) or {}, self.defaults.get(name, otherwise)
        found = [*map(values.get, range(len(self.directed)), repeat(default))]
        are_texts = {*map(type, found)} <= {str}
        return pa.array(found if are_texts else [*map(spelled, found)], pa.large_string())

    def _weights(self) -> tuple[Any, str]:
        names = {*self.edge_values, *self.defaults}
        matching = sorted(filter(self.names_weight, names))
        if self.choices.weight is not None and not matching:
            raise ReadingError(f"--weight {excerpt(self.weight)} is not an attribute of any edge")
        if self.choices.unweighted or not matching:
            return None, "unweighted" + weight_hint(
                () if self.choices.unweighted else sorted(names)
            )
        name = self.weight if self.weight in names else matching[0]
        if self.choices.weight is None and (others := [each for each in matching if each != name]):
            self.doubts.append(
                f"the weights were taken from {name!r}, and not from {others[0]!r}; give --weight"
            )
        cells = Cells(self._texts(name, "1"), np.arange(1, len(self.directed) + 1), "edge")
        with suppress(pa.ArrowInvalid):
            numbers = cells.holding(cells.values.cast(pa.float64()))
            return checked_weights(numbers).to_numpy(), f"weights from {name}"
        texts = pa.array(map(_as_decimal, cells.values.to_pylist()), pa.large_string())
        return parsed_weights(cells.holding(texts), ".").to_numpy(), f"weights from {name}"


def spelled(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _as_decimal(text: str) -> str:
    """A weight may be a truth value, and graph-tool writes floats in hexadecimal."""
    text = {"true": "1", "false": "0"}.get(text.strip().lower(), text.strip())
    with suppress(ValueError, OverflowError):
        return repr(float.fromhex(text)) if text.startswith("0x") else text
    return text
