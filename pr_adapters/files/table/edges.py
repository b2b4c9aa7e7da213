"""The last step for any table, text or Parquet: from its columns to a graph."""

from typing import Any

import numpy as np

import nbpr
from pr_adapters.files.table.cells import Cells
from pr_adapters.files.table.encoding import encode, graph_from_columns, graph_from_encoded


def table_graph(
    source: Any, target: Any, weights: Any, kinds: Cells | None, directed: bool
) -> nbpr.Graph:
    """Build the graph. ``kinds`` is Gephi's ``Type``, which overrules ``directed`` by the row."""
    both_ways = None if kinds is None else kinds.matching(r"(?i)^\s*(?:undirected|mutual)\s*$")
    if both_ways is None or not both_ways.any():
        return graph_from_columns(source, target, weights, directed=directed)
    if both_ways.all():
        return graph_from_columns(source, target, weights, directed=False)
    edges = encode(source, target)
    back = np.flatnonzero(both_ways & (edges.sources != edges.targets))
    edges = edges._replace(
        sources=np.append(edges.sources, edges.targets[back]),
        targets=np.append(edges.targets, edges.sources[back]),
    )
    rows = np.append(np.arange(len(both_ways)), back)
    return graph_from_encoded(edges, None if weights is None else weights.take(rows), directed=True)
