"""GraphML and GEXF, through NetworkX.

It would pass over nested nodes and refuse mixed directions, so it gets a flat, directed copy.
"""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

from pr_adapters.files.choices import Choices
from pr_adapters.files.formats.documents import DEEPEST, TOO_DEEP, as_reading, parsed
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.edges import Reading

_PROLOGUE = rb"(?:<\?[^>]*>\s*|<!--(?s:.*?)-->\s*|<!DOCTYPE[^>[]*>\s*)*+"
GRAPHML_SIGN, GEXF_SIGN = (
    _PROLOGUE + rb"<(?:!DOCTYPE\s+|\w+:)?" + root + rb"[\s>]" for root in (b"graphml", b"gexf")
)

_ONE_WAY = {"true": True, "directed": True, "false": False, "undirected": False, "mutual": False}
_TIMED = ("start", "end", "mode")


def read_graphml(data: Data, choices: Choices) -> Reading:
    """The ids are the labels, unless they are the n0, n1 and so on that a program makes up."""
    import networkx as nx

    choices.allow_only("a GraphML file", "encoding", "weight")
    root, graph = _tree(data, "graphml")
    if root.find(".//hyperedge") is not None:
        raise ValueError("it has hyperedges, which nbpr does not read")
    directed = _flatten(graph, graph, graph, "edgedefault", "directed")
    for key in root.findall("key"):
        key.attrib = {"attr.name": key.get("id", ""), "attr.type": "string", **key.attrib}
        key.set("for", key.get("for", "all").replace("all", "edge"))
    root.attrib = {"xmlns": "http://graphml.graphdrawing.org/xmlns"}
    G = parsed("GraphML", lambda: nx.parse_graphml(tostring(root), force_multigraph=True))
    made_up = all(re.fullmatch(r"n\d+(?:::n\d+)*", node) for node in G)
    keys = ("name", "label", "id") if made_up else ()
    return as_reading("GraphML", G, _in_order(G, "key"), directed, keys, choices)


def read_gexf(data: Data, choices: Choices) -> Reading:
    """A dynamic graph is read with every edge that it ever has."""
    import networkx as nx

    choices.allow_only("a GEXF file", "encoding", "weight")
    root, graph = _tree(data, "gexf")
    nodes, edges = Element("nodes"), Element("edges")
    directed = _flatten(graph, nodes, edges, "defaultedgetype", "type")
    graph[:] = [*graph.findall("attributes"), nodes, edges]
    # NetworkX knows few of the types and forms of time, and only the weights matter.
    wanted = str(choices.weight or "weight").casefold()
    for number, attribute in enumerate(graph.iter("attribute")):
        title = attribute.get("title", "")
        attribute.set("title", title if title.casefold() == wanted else f"attribute {number}")
        attribute.set("type", "string")
    for element in (*graph.iter("attributes"), *nodes, *edges, *graph.iter("attvalue")):
        element.attrib = {key: value for key, value in element.items() if key not in _TIMED}
    root.attrib = {"xmlns": "http://www.gexf.net/1.2draft"}
    G = parsed("GEXF", lambda: nx.read_gexf(io.BytesIO(tostring(root))))
    return as_reading("GEXF", G, _in_order(G, "id"), directed, ["label"], choices)


def _tree(data: Data, kind: str) -> tuple[Element, Element]:
    """Return the root and its one graph. The format's own tags lose their namespace."""
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8", "}")
    depth, own = 0, ""

    def local(name: str) -> str:
        name = name.removeprefix(own)
        return "{" + name if "}" in name else name

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, own
        own = own if depth else name[: name.find("}") + 1]
        if (depth := depth + 1) > DEEPEST:
            raise ValueError(TOO_DEEP)
        builder.start(local(name), {key: attributes[key] for key in attributes if "}" not in key})

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(local(name))

    def doctype(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise ValueError(
                "its DOCTYPE declares XML entities or defaults, of which the limit is none"
            )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, doctype
    try:
        parser.Parse(bytes(data).lstrip(), True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise ValueError(
            f"line {error.lineno}: the XML is truncated or damaged ({problem})"
        ) from None
    root = builder.close()
    graphs = root.findall("graph")
    if root.tag != kind or len(graphs) != 1:
        raise ValueError(
            f"it must be <{kind}> with one <graph>, not <{root.tag}> with {len(graphs)}"
        )
    return root, graphs[0]


def _flatten(
    graph: Element, nodes: Element, edges: Element, default_key: str, own_key: str
) -> list[bool] | bool:
    """Move every node and edge to the top, number the edges, and return their directions."""
    found_nodes, found_edges = list(graph.iter("node")), list(graph.iter("edge"))
    default = graph.get(default_key) == "directed"
    directed = [_ONE_WAY.get(edge.attrib.pop(own_key, ""), default) for edge in found_edges]
    known = {node.get("id") for node in found_nodes}
    if None in known:
        raise ValueError("a node has no id")
    for number, edge in enumerate(found_edges):
        if edge.get("source") is None or edge.get("target") is None:
            raise ValueError(f"edge {number + 1} lacks its source or its target")
        edge.set("id", str(number))
        edge[:] = edge.findall("data") + edge.findall("attvalues")
    for node in found_nodes:
        node.attrib.pop("yfiles.foldertype", None)
        node[:] = node.findall("data")
    nodes[:], edges[:] = [], []
    nodes.extend(found_nodes)
    edges.extend(found_edges)
    graph.attrib = {default_key: "directed"}
    return directed or default


def _in_order(G: Any, number: str) -> list[Any]:
    """The edges in the file's order. GraphML's ids come back as keys, and GEXF's as attributes."""
    if number == "key":
        keyed = sorted(G.edges(keys=True, data=True), key=lambda edge: int(edge[2]))
        return [(source, target, attributes) for source, target, _, attributes in keyed]
    return sorted(G.edges(data=True), key=lambda edge: int(edge[2]["id"]))
