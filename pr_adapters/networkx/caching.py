"""Dealings with NetworkX's conversion cache.

That cache misses ``G[u][v]["weight"] = x`` and any change to a view's parent, warns on every hit,
remembers exceptions, and travels with a pickle. So a conversion here reads nothing: it yields a
handle, and the handle stays out of the cache unless the user opted in.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx

from pr_adapters.networkx.convert import Prepared, read_graph


class Handle:
    """A NetworkX graph that is read when first needed, once for each ``weight``."""

    __networkx_backend__ = "nbpr"

    def __init__(self, source: Any) -> None:
        self.source = source
        self._snapshots: dict[Hashable | None, Prepared] = {}

    def read(self, weight: Hashable | None) -> Prepared:
        if weight not in self._snapshots:
            self._snapshots[weight] = Prepared(read_graph(self.source, weight), weight)
        return self._snapshots[weight]

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled or copied graph gets None in its cache, which NetworkX takes for a miss.
        return type(None), ()


class _Forgetful(dict[Any, Any]):
    """A cache that keeps nothing, so that not even a concurrent call can hit."""

    def __setitem__(self, key: Any, value: Any) -> None:
        pass

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ()


def before_lookup(G: Any) -> None:
    """Make sure that NetworkX finds nothing that it should not."""
    cache = getattr(G, "__networkx_cache__", None)
    if cache is not None and not _may_cache(G):
        cache.setdefault("backends", {})["nbpr"] = _Forgetful()


def convert(G: Any) -> Handle:
    """Return a handle, and leave no trace on a graph that is not to be cached."""
    cache = getattr(G, "__networkx_cache__", None)
    if cache is not None and not _may_cache(G):
        backends = cache.get("backends", {})
        backends.pop("nbpr", None)
        if not backends:
            cache.pop("backends", None)
    return Handle(G)


def _may_cache(G: Any) -> bool:
    is_view = hasattr(G, "_graph")
    return bool(nx.config.backends.nbpr.cache) and not is_view
