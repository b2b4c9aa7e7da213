"""GEXF, from version 1.0. A dynamic graph is read with every edge that it ever has."""

from contextlib import suppress
from functools import partial

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.formats import markup
from pr_adapters.files.formats.documents import DOCUMENT_CHOICES, Document
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.edges import Reading

SIGN = markup.sign_of(b"gexf")

# Version 1.0 calls an edge directed, simple or double.
_ONE_WAY = {
    **dict.fromkeys(("directed", "dir"), True),
    **dict.fromkeys(("undirected", "mutual", "und", "sim", "simple", "dou", "double"), False),
}
_OWN = {"weight": "weight", "cardinal": "weight", "label": "label", "kind": "kind"}
_SUMMED = "an edge's weights at different times were added up; --unweighted ignores them"


class _Reader:
    def __init__(self, choices: Choices) -> None:
        self.document, self.directed = Document(choices), False
        self._titles: dict[str | None, str] = {}
        self._title: str | None = None
        self._of_edges, self._row, self._edge = False, 0, dict[str, str]()

    def on_element(self, tag: str, given: dict[str, str], path: list[str]) -> markup.OnText | None:
        document = self.document
        if tag == "edge":
            directed = self._direction(given["type"]) if "type" in given else self.directed
            self._row = row = document.add_edge(given.get("source"), given.get("target"), directed)
            self._edge = given
            for key in given:
                if key in _OWN and (column := document.column(_OWN[key])) is not None:
                    column[row] = given[key]
        elif tag == "attvalue" and "edge" in path[-2:]:
            key = given.get("for", given.get("id", ""))
            self._set(self._titles.get(key, key), given)
        elif tag == "node":
            if "id" not in given:
                raise ReadingError("a node has no id")
            document.add_node(given["id"], given)
        elif tag == "graph":
            self.directed = self._direction(given.get("defaultedgetype"))
        elif tag == "attributes":
            self._of_edges = given.get("class") == "edge"
        elif tag == "attribute":
            self._title = given.get("title", given.get("id", "")) if self._of_edges else None
            self._titles |= {} if self._title is None else {given.get("id"): self._title}
        elif tag == "default" and path[-1] == "attribute" and self._title is not None:
            return partial(document.defaults.__setitem__, self._title)
        return None

    def _set(self, title: str, given: dict[str, str]) -> None:
        document, value = self.document, given.get("value", "")
        if (column := document.column(title)) is None or not value.strip():
            return
        if title in map(_OWN.get, self._edge):
            return
        if self._row in column and title.casefold() == document.weight.casefold():
            with suppress(ValueError):
                # A negative one stays, to be refused.
                both = float(column[self._row]), float(value)
                value = repr(min(both) if min(both) < 0 else sum(both))
            document.doubts += [_SUMMED] * (_SUMMED not in document.doubts)
        column[self._row] = value

    def _direction(self, said: str | None) -> bool:
        directed = _ONE_WAY.get(said.strip().lower()) if said else None
        self.document.says_direction |= directed is not None
        return self.directed if directed is None else directed


def read(data: Data, choices: Choices) -> Reading:
    choices.allow_only("a GEXF file", *DOCUMENT_CHOICES)
    markup.parse(data, "gexf", (reader := _Reader(choices)).on_element)
    return reader.document.reading("GEXF", ["label"], reader.directed)
