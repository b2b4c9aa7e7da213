"""GML, through NetworkX."""

import re
from itertools import count

from pr_adapters.files.choices import Choices
from pr_adapters.files.formats.documents import as_reading, check_brackets, parsed
from pr_adapters.files.source.unpacking import Data
from pr_adapters.files.table.edges import Reading

SIGN = rb'(?:#[^\r\n]*\s++|[a-z]\w*[ \t]+(?:"[^"]*"|[\d.]+)\s++)*+graph\s*\[(?:\s|$|\w)'

_TEXT = r'"[^"]*"?|#.*'
_NEEDS_CARE = re.compile(
    rf"{_TEXT}|(?<![\w.])(?:(\d+)(?=[eE][-+]?\d)|(graph|edge)\s*\[|(NaN|Inf)\b)"
)


def read(data: Data, choices: Choices) -> Reading:
    """An edge may overrule the graph's direction, as Gephi writes it."""
    import networkx as nx

    choices.allow_only("a GML file", "encoding", "weight")
    text = str(data, "utf-8")
    bare, rows = re.sub(_TEXT, "", text), count()
    check_brackets(bare)

    def prepared(match: re.Match[str]) -> str:
        digits, block, special = match.groups()
        if block == "graph":
            return f"{match[0]} multigraph 1 directed 1 "
        if block == "edge":
            return f"{match[0]} nbpr_row {next(rows)} "
        # NetworkX would read igraph's 1e-05 as 1, and a key e.
        return f"{digits}.0" if digits else special.upper() if special else match[0]

    lines = re.split(r"\r\n?|\n", _NEEDS_CARE.sub(prepared, text))
    G = parsed("GML", lambda: nx.parse_gml(lines, label=None))
    edges = parsed("GML", lambda: sorted(G.edges(data=True), key=lambda edge: edge[2]["nbpr_row"]))
    default = _says_directed(bare)
    directed = [bool(attributes.get("directed", default)) for *_, attributes in edges]
    return as_reading("GML", G, edges, directed or default, ("label", "name"), choices)


def _says_directed(bare: str) -> bool:
    """Whether the graph itself, and not just an edge, has ``directed 1``."""
    depth = position = 0
    for match in re.finditer(r"\bdirected\s+(\d)", bare):
        passed, position = bare[position : match.start()], match.start()
        depth += passed.count("[") - passed.count("]")
        if depth == 1:
            return match[1] != "0"
    return False
