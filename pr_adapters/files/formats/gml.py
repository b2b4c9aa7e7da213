"""GML, through NetworkX.

It is told that the graph is a directed multigraph, which keeps every edge, and its ends in order.
"""

import re
from itertools import count

from pr_adapters.files.choices import Choices
from pr_adapters.files.errors import ReadingError
from pr_adapters.files.formats.documents import DOCUMENT_CHOICES, Document, depths
from pr_adapters.files.source.spool import Data
from pr_adapters.files.table.edges import Reading

SIGN = rb'(?:#[^\r\n]*\s++|[a-z]\w*[ \t]+(?:"[^"]*"|[\d.]+)\s++)*+graph\s*\[(?:\s|$|\w)'

_TEXT = r'"[^"]*"?|#.*'
# NetworkX reports a damaged file in many ways.
_FAULTS = (ValueError, LookupError, TypeError, AttributeError, RuntimeError, OverflowError)
_NEEDS_CARE = re.compile(
    rf"{_TEXT}|(?<![\w.])(?:(\d+)(?=[eE][-+]?\d)|(graph|edge)\s*\[|(NaN|Inf)\b"
    r'|directed\s+"?(\d+|true|false)\b"?|(key)(?=\s+["\d-]))'
)


def read(data: Data, choices: Choices) -> Reading:
    """An edge may overrule the graph's direction, as Gephi writes it."""
    import networkx as nx

    choices.allow_only("a GML file", *DOCUMENT_CHOICES)
    text = re.sub(r"\r\n?", "\n", str(data, "utf-8"))
    depths(re.sub(_TEXT, "", text))
    rows = count()

    def prepared(match: re.Match[str]) -> str:
        digits, block, special, directed, key = match.groups()
        # NetworkX would consume these two keys.
        if directed or key:
            return "nbpr_key" if key else f"nbpr_directed {int(directed not in ('0', 'false'))}"
        if block == "graph":
            return f"{match[0]} multigraph 1 directed 1 "
        if block == "edge":
            return f"{match[0]} nbpr_row {next(rows)} "
        if digits or special:
            # NetworkX would read igraph's 1e-05 as 1, and a key e.
            return f"{digits}.0" if digits else special.upper()
        # It counts the quotes of each line, even in a comment.
        breaks = "\n" * match[0].count("\n")
        return "" if match[0].startswith("#") else match[0].replace("\n", "&#10;") + breaks

    try:
        G = nx.parse_gml(_NEEDS_CARE.sub(prepared, text).split("\n"), label=None)
        edges = sorted(G.edges(data=True), key=lambda edge: edge[2]["nbpr_row"])
    except (nx.NetworkXException, *_FAULTS) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        cause = re.sub(r" nbpr_row \d+ |nbpr_", "", cause)
        raise ReadingError(f"the GML is truncated or damaged: {cause[:200]}") from error
    document, default = Document(choices), bool(G.graph.get("nbpr_directed"))
    document.says_direction = "nbpr_directed" in G.graph
    for node, values in G.nodes(data=True):
        document.add_node(node, values)
    for source, target, values in edges:
        document.says_direction |= "nbpr_directed" in values
        document.add_edge_with(source, target, bool(values.get("nbpr_directed", default)), values)
    return document.reading("GML", ("label", "name"), default)
