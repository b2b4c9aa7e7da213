"""The object that NetworkX dispatches to."""

from typing import Any

from nbpr.runtime.compiler.loading import loading
from pr_adapters.networkx import caching
from pr_adapters.networkx.convert import Prepared
from pr_adapters.networkx.ranking import chosen_by_priority, pagerank


class Backend:
    """NetworkX's backend protocol, for ``pagerank`` and ``bipartite.birank``."""

    pagerank = staticmethod(pagerank)

    @staticmethod
    def birank(*arguments: Any, **keywords: Any) -> dict[Any, float]:
        with loading():
            from pr_adapters.networkx.birank import birank
        return birank(*arguments, **keywords)

    @staticmethod
    def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
        """Always true: a refusal would lose its reason, so ``pagerank`` itself validates."""
        # This is the one hook that runs before NetworkX looks in its cache.
        caching.before_lookup(args[0] if args else kwargs.get("G"))
        chosen_by_priority.set(False)
        return True

    @staticmethod
    def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
        """Always true. NetworkX asks only when the call names no backend."""
        chosen_by_priority.set(True)
        return True

    @staticmethod
    def convert_from_nx(graph: Any, *arguments: Any, **keywords: Any) -> caching.Handle:
        return caching.convert(graph)

    @staticmethod
    def convert_to_nx(value: Any, *, name: str | None = None) -> Any:
        if isinstance(value, Prepared):
            raise NotImplementedError(
                "a snapshot from prepare() serves only nx.pagerank and birank"
            )
        return value.source if isinstance(value, caching.Handle) else value
