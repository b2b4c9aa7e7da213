"""GraphML. Nested graphs become part of the whole, each with its own default direction."""

import re
from collections.abc import Callable
from functools import partial

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.formats import markup
from pr_adapters.files.formats.documents import DOCUMENT_CHOICES, Document
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.edges import Reading

SIGN = markup.sign_of(b"graphml")

_Setter = Callable[[int, str], None]
_ONE_WAY = {
    **dict.fromkeys(("true", "1", "directed"), True),
    **dict.fromkeys(("false", "0", "undirected"), False),
}


class _Reader:
    def __init__(self, choices: Choices) -> None:
        self.document = Document(choices)
        self._names: dict[tuple[str | None, str | None], str] = {}
        self._setters: dict[tuple[str, str | None], _Setter | None] = {}
        self._edge_key: str | None = None
        # By depth: the direction of a graph, and the position of a node or the row of an edge.
        self.directions, self._owners = {1: False}, {0: 0}

    def on_element(self, tag: str, given: dict[str, str], path: list[str]) -> markup.OnText | None:
        document, depth = self.document, len(path)
        if tag == "data":
            if (key := (path[-1], given.get("key"))) not in self._setters:
                self._setters[key] = self._setter(*key)
            if (setter := self._setters[key]) is not None:
                return partial(setter, self._owners[depth - 1])
        elif tag == "edge":
            if "directed" in given or (directed := self.directions.get(depth - 1)) is None:
                directed = self._direction(given.get("directed"), depth - 1)
            self._owners[depth] = document.add_edge(
                given.get("source"), given.get("target"), directed
            )
        elif tag == "node":
            if "id" not in given:
                raise ReadingError("a node has no id")
            self._owners[depth] = document.add_node(given["id"])
        elif tag == "graph":
            self.directions[depth] = self._direction(given.get("edgedefault"), max(depth - 2, 1))
        elif tag == "key":
            # Some programs number the keys of nodes and of edges apart.
            name = given.get("attr.name", given.get("id", ""))
            for owner in (given.get("for"), None):
                self._names[owner, given.get("id")] = name
            self._edge_key = name if given.get("for", "all") in ("edge", "all") else None
        elif tag == "default" and path[-1] == "key" and self._edge_key is not None:
            return partial(document.defaults.__setitem__, self._edge_key)
        elif tag == "}NodeLabel" and path[-3:-1] == ["node", "data"]:
            # yEd's.
            return partial(document.node_values["label"].setdefault, self._owners[depth - 3])
        elif tag == "hyperedge":
            raise ReadingError("it has hyperedges, which nbpr does not read")
        return None

    def _setter(self, owner: str, key: str | None) -> _Setter | None:
        name = self._names.get((owner, key)) or self._names.get((None, key), key or "")
        if owner == "edge" and (column := self.document.column(name)) is not None:
            return column.__setitem__
        is_label = owner == "node" and name in ("name", "label", "id")
        return self.document.node_values[name].__setitem__ if is_label else None

    def _direction(self, said: str | None, outer_depth: int) -> bool:
        if said is None:
            return self.directions.get(outer_depth, self.directions[1])
        if (directed := _ONE_WAY.get(said.strip().lower())) is None:
            raise ReadingError(f"{said[:60]!r} is no direction")
        self.document.says_direction = True
        return directed


def read(data: Data, choices: Choices) -> Reading:
    """The ids are the labels, unless they are the n0, n1 and so on that a program makes up."""
    choices.allow_only("a GraphML file", *DOCUMENT_CHOICES)
    markup.parse(data, "graphml", (reader := _Reader(choices)).on_element)
    made_up = all(re.fullmatch(r"n\d+(?:::n\d+)*", str(id_)) for id_ in reader.document.positions)
    keys = ("name", "label", "id") if made_up else ()
    return reader.document.reading("GraphML", keys, reader.directions[1])
