"""A DOT file as JSON: whether it is directed, its nodes, and its edges with some attributes."""

import json
from typing import Any, BinaryIO

import pygraphviz


def _values(item: Any, names: list[str]) -> dict[str, str]:
    """Graphviz's own default for a label is the id, written as an escape."""
    return {name: value for name in names if (value := item.attr[name]) not in (None, "", r"\N")}


def convert(source: BinaryIO, output: BinaryIO, names: list[str], limit: int) -> None:
    graph = pygraphviz.AGraph()
    try:
        graph.read(source)
    except pygraphviz.DotError as error:
        raise SystemExit(("the DOT is truncated or damaged", None)) from error
    nodes = [(node, _values(node, ["name", "label"])) for node in graph.nodes_iter()]
    edges = [(*edge, _values(edge, names)) for edge in graph.edges_iter()]
    output.write(json.dumps([graph.is_directed(), nodes, edges]).encode())
