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
    rf"{_TEXT}|(?<![\w.])(?:(\d+)(?=[eE][-+]?\d)|(graph|edge)\s*\[|(NaN|Inf)\b)"
)


def read(data: Data, choices: Choices) -> Reading:
    """An edge may overrule the graph's direction, as Gephi writes it."""
    import networkx as nx

    choices.allow_only("a GML file", *DOCUMENT_CHOICES)
    text = re.sub(r"\r\n?", "\n", str(data, "utf-8"))
    bare, rows = re.sub(_TEXT, "", text), count()
    depths(bare)

    def prepared(match: re.Match[str]) -> str:
        digits, block, special = match.groups()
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
        raise ReadingError(f"the GML is truncated or damaged: {cause[:200]}") from error
    document, default = Document(choices), _says_directed(bare)
    document.says_direction = re.search(r"\bdirected\s+\d", bare) is not None
    for node, values in G.nodes(data=True):
        document.add_node(node, values)
    for source, target, values in edges:
        document.add_edge_with(source, target, bool(values.get("directed", default)), values)
    return document.reading("GML", ("label", "name"), default)


def _says_directed(bare: str) -> bool:
    """Whether the graph itself, and not just an edge, has ``directed 1``."""
    depth = position = 0
    for match in re.finditer(r"\bdirected\s+(\d)", bare):
        passed, position = bare[position : match.start()], match.start()
        depth += passed.count("[") - passed.count("]")
        if depth == 1:
            return match[1] != "0"
    return False
