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
_OWN = ("weight", "label", "kind")
_SUMMED = "an edge's weights at different times were added up; --unweighted ignores them"
_OVERRULED = (
    "an edge has its own weight, so an <attvalue> that gives another was passed over; "
    "take either out of the file"
)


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
            if "cardinal" in given:
                given.setdefault("weight", given["cardinal"])
            for key in given:
                if key in _OWN and (column := document.column(key)) is not None:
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
            self._of_edges = given.get("class", "").lower() == "edge"
        elif tag == "attribute":
            # Gephi gives its weights this id, and a title in the user's language.
            title = given.get("title", id_ := given.get("id", ""))
            is_weight = id_ == "weight" and title != document.weight
            self._title = (id_ if is_weight else title) if self._of_edges else None
            self._titles |= {} if self._title is None else {given.get("id"): self._title}
        elif tag == "default" and path[-1] == "attribute" and self._title is not None:
            return partial(document.defaults.__setitem__, self._title)
        return None

    def _set(self, title: str, given: dict[str, str]) -> None:
        document, value = self.document, given.get("value", "")
        if (column := document.column(title)) is None or not value.strip():
            return
        is_weight = document.names_weight(title)
        if title in _OWN and title in self._edge:
            with suppress(ValueError):
                if is_weight and float(value) != float(self._edge[title]):
                    self._doubt(_OVERRULED)
            return
        if self._row in column and is_weight:
            with suppress(ValueError):
                # A negative one stays, to be refused.
                both = float(column[self._row]), float(value)
                value = repr(min(both) if min(both) < 0 else sum(both))
            self._doubt(_SUMMED)
        column[self._row] = value

    def _doubt(self, doubt: str) -> None:
        if doubt not in self.document.doubts:
            self.document.doubts.append(doubt)

    def _direction(self, said: str | None) -> bool:
        directed = _ONE_WAY.get(said.strip().lower()) if said else None
        self.document.says_direction |= directed is not None
        return self.directed if directed is None else directed


def read(data: Data, choices: Choices) -> Reading:
    choices.allow_only("a GEXF file", *DOCUMENT_CHOICES)
    markup.parse(data, "gexf", (reader := _Reader(choices)).on_element)
    return reader.document.reading("GEXF", ["label"], reader.directed)
