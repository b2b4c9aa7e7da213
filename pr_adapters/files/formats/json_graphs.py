"""JSON: nodes and links, as from NetworkX, D3 and vis.js; Cytoscape's elements; or a table."""

import csv
import io
import json
import re
from dataclasses import replace
from typing import Any

from pr_adapters.files.choices import Choices, NoEdges, excerpt
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.formats import delimited
from pr_adapters.files.formats.documents import DOCUMENT_CHOICES, Document, depths, spelled
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.columns import names_the_ends
from pr_adapters.files.table.edges import Reading
from pr_adapters.files.text.doubts import interaction_doubts

# An edge list may have labels in brackets.
SIGN = rb'\{\s*"|\[\s*[\[{"]|\[\s*\]\s*$'

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_BLANK = re.compile(r"\s*")
_FLAT_LIST = re.compile(r"\[[^[{]*\]")
_OTHERS = {
    "adjacency": "NetworkX's adjacency JSON",
    "graph": "JSON Graph Format",
    "graphs": "JSON Graph Format",
    "@context": "JSON-LD",
}


def read(data: Data, choices: Choices) -> Reading:
    value = _parsed(str(data, "utf-8"))
    if _are_elements(value):
        value = {"elements": value}
    if isinstance(value, list):
        return _read_table(value, choices)
    choices.allow_only("a JSON graph", *DOCUMENT_CHOICES)
    value = value if isinstance(value, dict) else {}
    if _are_elements(value.get("edges")):
        value = value | {"elements": {key: value.get(key, []) for key in ("nodes", "edges")}}
    return (_read_elements if "elements" in value else _read_node_link)(value, Document(choices))


def _parsed(text: str) -> Any:
    """JSON Lines give a list."""
    depths(_STRING.sub("", text))
    values, position, decoder = [], len(text) - len(text.lstrip()), json.JSONDecoder()
    try:
        while position < len(text):
            value, position = decoder.raw_decode(text, position)
            values.append(value)
            position = _BLANK.match(text, position).end()  # type: ignore[union-attr]
    except json.JSONDecodeError as error:
        problem = f"the JSON is truncated or damaged ({error.msg})"
        raise ReadingError(problem, line=error.lineno) from None
    return values[0] if len(values) == 1 else values


def _are_elements(values: Any) -> bool:
    if not (values and _all_are(dict, values)):
        return False
    return all(isinstance(each.get("data"), dict) and "source" not in each for each in values)


def _all_are(kind: type, values: Any) -> bool:
    return isinstance(values, list) and {*map(type, values)} <= {kind}


def _read_node_link(graph: dict[str, Any], document: Document) -> Reading:
    """Sources and targets have no direction unless it says so, as in NetworkX. From and to have."""
    nodes = graph.get("nodes", [])
    links: Any = graph.get("links", graph.get("edges"))
    if not (_all_are(dict, nodes) and _all_are(dict, links)):
        kind = next((name for key, name in _OTHERS.items() if key in graph), "other JSON")
        raise ReadingError(f"this is {kind}, not the lists of nodes and links that nbpr reads")
    if nodes and "key" in nodes[0] and "id" not in nodes[0]:
        raise ReadingError("this is graphology's JSON, which nbpr does not read", "export GEXF")
    has_arrows = bool(links) and "source" not in links[0] and "from" in links[0]
    ends = ("from", "to") if has_arrows else ("source", "target")
    directed = graph.get("directed", has_arrows) in (True, "true")
    document.says_direction = "directed" in graph
    # D3's older form has no ids, and its links give names, or positions in the list of nodes.
    by_id = any("id" in node for node in nodes)
    by_name = not by_id and any(type(link.get(end)) is str for link in links for end in ends)
    for position, node in enumerate(nodes):
        document.add_node(_as_key(node.get("name" if by_name else "id", position)), node)
    for link in links:
        document.add_edge_with(
            _as_key(link.get(ends[0])), _as_key(link.get(ends[1])), directed, link
        )
    for unknown in document.undeclared if nodes else ():
        raise ReadingError(f"a link names {unknown!r}, which is not among the nodes")
    keys = ("name", "label") if has_arrows or not by_id else ()
    return document.reading("node-link JSON", keys, directed)


def _as_key(id_: Any) -> Any:
    if isinstance(id_, dict):
        raise ReadingError("the JSON has an object where the id of a node belongs")
    return tuple(map(_as_key, id_)) if isinstance(id_, list) else id_


def _read_elements(graph: dict[str, Any], document: Document) -> Reading:
    """Cytoscape's edges have a direction, unless NetworkX wrote that they have none."""
    elements, directed = graph["elements"], graph.get("directed", True) in (True, "true")
    groups = elements if isinstance(elements, dict) else {None: elements}
    document.says_direction, interactions = True, set[str]()
    for group, members in groups.items():
        if not (_all_are(dict, members) and _all_are(dict, [each.get("data") for each in members])):
            raise ReadingError("the elements of this Cytoscape JSON are not objects with data")
        for element in members:
            facts, kind = element["data"], element.get("group", group)
            if kind != "nodes" and "source" in facts and "target" in facts:
                source, target = (_spelled_id(facts[end]) for end in ("source", "target"))
                document.add_edge_with(source, target, directed, facts)
                interactions.add(spelled(facts.get("interaction")))
            elif kind == "edges" or facts.get("id") is None:
                raise ReadingError(
                    "an element of this Cytoscape JSON is neither a node nor an edge"
                )
            else:
                # NetworkX's edges name a node's value.
                key = "value" if "multigraph" in graph and "value" in facts else "id"
                document.add_node(_spelled_id(facts[key]), facts)
    reading = document.reading("Cytoscape JSON", ("name", "label"), directed)
    if directed and document.choices.directed is None and not document.choices.where:
        document.doubts += interaction_doubts([*interactions], reading.edges)
    return reading._replace(doubts=document.doubts)


def _spelled_id(id_: Any) -> str | None:
    return None if id_ is None else spelled(id_)


def _read_table(rows: list[Any], choices: Choices) -> Reading:
    """Records, or lists, are a table of edges like any other."""
    columns = "source", "target", "bipartite"
    choices.allow_only("a JSON table", *DOCUMENT_CHOICES, *columns)
    if not rows:
        raise NoEdges
    if has_names := _all_are(dict, rows):
        names = [*dict.fromkeys(name for row in rows for name in row)]
        # As in the other forms of JSON, an edge with no weight weighs 1.
        absent = [1 if name.casefold() == "weight" else None for name in names]
        rows = [names, *([*map(row.get, names, absent)] for row in rows)]
    elif not _all_are(list, rows):
        raise ReadingError("this JSON is a list, but not one of records or of pairs")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]) or len(row) < 2:
            problem = f"this JSON has rows of {len(rows[0])} and of {len(row)} values, not edges"
            raise ReadingError(problem, None, number, "row")
    is_square = len(rows) == len(rows[0]) > 2 and not (has_names or choices.names_an_end)
    if is_square and all(type(value) in (int, float) for row in rows for value in row):
        problem = "this JSON is square and numeric, as a matrix would be"
        raise ReadingError(problem, "if each row is an edge, give --source 1 --target 2")
    text = io.StringIO()
    texts = (["" if value is None else spelled(value) for value in row] for row in rows)
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(texts)
    header = has_names or names_the_ends([*map(spelled, rows[0])], choices)
    as_csv = replace(choices, delimiter=",", header=header, comments=False, decimal=".")
    try:
        reading = delimited.read(text.getvalue().encode(), as_csv)
    except ReadingError as error:
        error.line, error.unit = error.line and error.line - has_names, "row"
        error.advice = None if "--lenient" in (error.advice or "") else error.advice
        raise
    _refuse_nested(rows, reading.edges.labels)
    notes = [note for note in reading.notes[1:] if not note.startswith("from line")]
    return reading._replace(notes=["JSON records" if has_names else "JSON lists", *notes])


def _refuse_nested(rows: list[Any], labels: Any) -> None:
    """Lists can be labels, such as coordinates, only if all are."""
    nested = {spelled(value) for row in rows for value in row if isinstance(value, dict | list)}
    found = [label for label in labels.to_pylist() if label in nested] if nested else []
    if found and (len(found) < len(labels) or not all(map(_FLAT_LIST.fullmatch, found))):
        raise ReadingError(
            f"this JSON has {excerpt(found[0])} where the label of one vertex belongs",
            "save it with two labels for each edge",
        )
