"""The last step for any table, text or Parquet: from its columns to a graph."""

from typing import Any

import nbpr
from pr_adapters._encoding import graph_from_columns
from pr_adapters.files.cells import Cells, pa, pc


def table_graph(
    source: Any, target: Any, weights: Any, kinds: Cells | None, directed: bool
) -> nbpr.Graph:
    """Build the graph. ``kinds`` is Gephi's ``Type``, which overrules ``directed`` by the row."""
    if kinds is not None:
        both_ways = kinds.matching(r"(?i)^\s*(?:undirected|mutual)\s*$")
        if both_ways.any():
            directed = not both_ways.all()
        if both_ways.any() and directed:
            back = pc.and_(pa.array(both_ways), pc.not_equal(source, target))
            source, target = _extended(source, target, back), _extended(target, source, back)
            weights = None if weights is None else _extended(weights, weights, back)
    return graph_from_columns(source, target, weights, directed=directed)


def _extended(column: Any, other: Any, chosen: Any) -> Any:
    return pa.chunked_array(column.chunks + other.filter(chosen).cast(column.type).chunks)
