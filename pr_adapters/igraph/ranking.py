"""igraph's two PageRank methods, as functions."""

from typing import Any

import nbpr
from nbpr.base.checks import real_number
from nbpr.runtime.threads.sharing import sharing_threads
from pr_adapters.igraph.convert import Prepared, checked_graph, convert, edge_weights
from pr_adapters.igraph.vertices import restart, select

_IGRAPH_TOL = 1e-10
# igraph sets no limit. This is enough for the power method up to a damping of 0.999.
_MAX_ITER = 50_000

_IGRAPH_NAMES = {"alpha": "damping", "personalization": "reset in personalized_pagerank"}


class _LeftOut(int):
    """igraph's default of True, which a prepared graph can tell from the caller's own True."""

    def __repr__(self) -> str:
        return "True"


_TRUE: Any = _LeftOut(True)


def pagerank(
    g: Any,
    vertices: Any = None,
    directed: bool = _TRUE,
    damping: float = 0.85,
    weights: Any = None,
    arpack_options: Any = None,
    implementation: str = "prpack",
    **options: Any,
) -> list[float] | float:
    """As ``g.pagerank(...)``. See :func:`personalized_pagerank` for the differences."""
    return _rank(g, vertices, directed, damping, None, None, weights, options)


def personalized_pagerank(
    g: Any,
    vertices: Any = None,
    directed: bool = _TRUE,
    damping: float = 0.85,
    reset: Any = None,
    reset_vertices: Any = None,
    weights: Any = None,
    arpack_options: Any = None,
    implementation: str = "prpack",
    **options: Any,
) -> list[float] | float:
    """As ``g.personalized_pagerank(...)``, with these differences.

    :param g: an ``igraph.Graph``, or the result of :func:`prepare`. That has fixed ``directed``
        and ``weights``, so leave them out or repeat them.
    :param weights: may also be any array of numbers.
    :param arpack_options: has no effect.
    :param implementation: has no effect.
    :param options: go to :func:`nbpr.pagerank`. ``tol`` defaults to igraph's 1e-10, and
        ``max_iter`` to 50,000 unless ``damping`` is 1.
    :raises ValueError: where igraph raises ``InternalError``.
    """
    return _rank(g, vertices, directed, damping, reset, reset_vertices, weights, options)


@sharing_threads
def _rank(
    g: Any,
    vertices: Any,
    directed: bool,
    damping: float,
    reset: Any,
    reset_vertices: Any,
    weights: Any,
    options: dict[str, Any],
) -> list[float] | float:
    for name in options:
        if name in _IGRAPH_NAMES:
            raise TypeError(f"igraph's name for {name} is {_IGRAPH_NAMES[name]}")
    alpha = real_number("damping", damping, 0, 1)
    options.setdefault("tol", _IGRAPH_TOL)
    if alpha < 1:
        options.setdefault("max_iter", _MAX_ITER)

    host = g._vertices if isinstance(g, Prepared) else checked_graph(g)
    chosen = slice(None) if vertices is None else select(host, "vertices", vertices)
    personalization = restart(host, reset, reset_vertices, options.get("missing") == "ignore")
    if isinstance(g, Prepared):
        g._refuse_changes(None if directed is _TRUE else bool(directed), weights)
        graph = g.graph
    else:
        graph = convert(g, directed, edge_weights(g, weights))
    result = nbpr.pagerank(graph, alpha=alpha, personalization=personalization, **options)
    scores: list[float] | float = result.scores[chosen].tolist()
    return scores
