"""Node-link JSON, as NetworkX and D3 write it, through NetworkX."""

import json
import re
from typing import Any

from pr_adapters.files.choices import Choices
from pr_adapters.files.formats.documents import as_reading, check_brackets, parsed
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.edges import Reading

SIGN = rb'\{\s*"'

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_OTHERS = {
    "elements": "Cytoscape's JSON",
    "adjacency": "NetworkX's adjacency JSON",
    "graph": "JSON Graph Format",
    "graphs": "JSON Graph Format",
    "@context": "JSON-LD",
}


def read(data: Data, choices: Choices) -> Reading:
    """The graph is undirected unless it says ``"directed": true``, as in NetworkX."""
    import networkx as nx

    choices.allow_only("a JSON file", "encoding", "weight")
    nodes, links, directed = _parts(str(data, "utf-8"))
    # D3's older form has no ids, and its links give positions in the list of nodes.
    by_id = any("id" in node for node in nodes)
    ends = {type(link.get(end)) for link in links for end in ("source", "target")}
    name = "id" if by_id or str not in ends else "name"
    bare = [
        {"key": row, **{end: link[end] for end in ("source", "target") if end in link}}
        for row, link in enumerate(links)
    ]
    document = {"nodes": nodes, "edges": bare, "directed": True, "multigraph": True}
    G = parsed("JSON", lambda: nx.node_link_graph(document, name=name, edges="edges"))
    if nodes and len(G) > len(nodes):
        raise ValueError(f"a link names {[*G][-1]!r}, which is not among the nodes")
    edges = [(u, v, links[row]) for u, v, row in sorted(G.edges, key=lambda edge: edge[2])]
    keys = () if by_id else ("name", "label")
    return as_reading("node-link JSON", G, edges, directed, keys, choices)


def _parts(text: str) -> tuple[Any, Any, bool]:
    check_brackets(_STRING.sub("", text))
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise ValueError(
                "this is JSON Lines, which nbpr does not read; save it as CSV"
            ) from None
        raise ValueError(
            f"line {error.lineno}: the JSON is truncated or damaged ({error.msg})"
        ) from None
    document = document if isinstance(document, dict) else {}
    nodes, links = document.get("nodes", []), document.get("links", document.get("edges"))
    if not all(
        isinstance(part, list) and set(map(type, part)) <= {dict} for part in (nodes, links)
    ):
        kind = next((name for key, name in _OTHERS.items() if key in document), "other JSON")
        raise ValueError(f"this is {kind}, not the lists of nodes and links that nbpr reads")
    if links and "source" not in links[0]:
        raise ValueError("this is other JSON, such as that of vis.js: its links have no source")
    if nodes and "key" in nodes[0] and "id" not in nodes[0]:
        raise ValueError("this is graphology's JSON, which nbpr does not read; export GEXF")
    return nodes, links, document.get("directed") in (True, "true")
