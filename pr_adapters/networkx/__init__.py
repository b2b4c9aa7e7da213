"""The NetworkX backend: ``nx.pagerank(G, backend="nbpr")``.

Every ``import networkx`` imports this package, so it loads the rest only when asked.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pr_adapters.networkx.convert import Prepared

__all__ = ["prepare"]


def prepare(G: Any, weight: Hashable | None = "weight") -> Prepared:
    """Read ``G`` once, for repeated queries.

    ``nx.pagerank`` accepts the result in place of ``G``, with no conversion, and its ``.graph``
    is the :class:`nbpr.Graph`. Later changes to ``G`` do not reach it.
    """
    from pr_adapters.networkx.convert import Prepared, read_graph

    return Prepared(read_graph(G, weight), weight)
