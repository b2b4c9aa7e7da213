"""``bipartite.birank``, with NetworkX's signature, result and exceptions.

With c = sqrt(alpha / beta), its two equations for p / c and u are one symmetric propagation, whose
damping is sqrt(alpha * beta).
"""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Set
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

import nbpr
from nbpr.base.arrays import Floats
from nbpr.base.checks import amounts, real_number, whole_number
from nbpr.propagation import propagate_signal
from nbpr.propagation.signals import as_signal
from pr_adapters.networkx.ranking import depth_of_caller, leaving_to_networkx, snapshot_of


def birank(
    G: Any,
    nodes: Iterable[Hashable],
    *,
    alpha: float | None = None,
    beta: float | None = None,
    top_personalization: Mapping[Any, float] | None = None,
    bottom_personalization: Mapping[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1.0e-6,
    weight: Hashable | None = "weight",
) -> dict[Any, float]:
    """See ``help(nx.bipartite.birank)``, which lists the differences."""
    with leaving_to_networkx(has_keywords=False):
        whole = snapshot_of(G, weight).graph
        top = set(nodes)
        bottom = set(whole.labels) - top
        if not (top and bottom):
            raise nx.NetworkXAlgorithmError(
                "BiRank needs a bipartite graph with a node in each set"
            )
        p0, alpha = _side(top, top_personalization, "alpha", alpha)
        u0, beta = _side(bottom, bottom_personalization, "beta", beta)
        graph = _between(whole, [*top], [*bottom])
        limits = real_number("tol", tol, 0), whole_number("max_iter", max(max_iter, 0), 0)
        scores = _certified(graph, p0, u0, alpha, beta, *limits) if 0 < alpha * beta < 1 else None
        if scores is None:
            scores = _like_networkx(graph, p0, u0, alpha, beta, *limits)
            if 0 < alpha * beta < 1:
                message = (
                    f"nbpr could not certify tol={tol:g}, though NetworkX's looser test is met"
                )
                warnings.warn(message, RuntimeWarning, stacklevel=depth_of_caller())
        return dict(zip(chain(top, bottom), scores.tolist(), strict=True))


def _side(
    nodes: set[Any], personalization: Mapping[Any, float] | None, name: str, damping: float | None
) -> tuple[Floats, float]:
    given = personalization or {}
    given = dict.fromkeys(given, 1) if isinstance(given, Set) else given
    if any(value < 0 for value in given.values()):
        raise nx.NetworkXAlgorithmError("Personalization values must be non-negative.")
    damping = (0.8 if any(given.values()) else 1) if damping is None else damping
    if not 0 <= damping <= 1:
        raise nx.NetworkXAlgorithmError(f"{name} must be in the interval [0, 1]")
    values = np.fromiter((given.get(node, 0) for node in nodes), object, len(nodes))
    return amounts(values, lambda at: f"the personalization of {[*nodes][at]!r}"), float(damping)


def _between(whole: nbpr.Graph, top: list[Any], bottom: list[Any]) -> nbpr.Graph:
    """NetworkX reads only the edges from the bottom to the top. A top node need not be in G."""
    order = whole._labels.lookup([*top, *bottom])
    position = np.empty(whole.n + 1, np.int64)
    position[order] = np.arange(len(order))
    tails, heads, weights = whole._arcs("birank")
    sources, targets = position[tails], position[heads]
    kept = (sources >= len(top)) & (targets < len(top))
    amounts = None if weights is None else weights[kept]
    return nbpr.Graph.from_edges(
        sources[kept], targets[kept], amounts, n=len(order), directed=False
    )


def _certified(
    graph: nbpr.Graph, p0: Floats, u0: Floats, alpha: float, beta: float, tol: float, max_iter: int
) -> Floats | None:
    damping, ratio = math.sqrt(alpha) * math.sqrt(beta), math.sqrt(alpha) / math.sqrt(beta)
    if damping == 1 or not max_iter:
        return None
    signal = as_signal(graph, np.append((1 - alpha) * p0 / ratio, (1 - beta) * u0) / (1 - damping))
    tol /= max(ratio, 1 / ratio)
    threads = nx.config.backends.nbpr.threads
    try:
        found = propagate_signal(graph, signal, damping, "symmetric", tol, None, threads, max_iter)
    except nbpr.NotConverged:
        return None
    found.values[: len(p0)] *= ratio
    return found.values


def _like_networkx(
    graph: nbpr.Graph, p0: Floats, u0: Floats, alpha: float, beta: float, tol: float, max_iter: int
) -> Floats:
    """Its own iteration and stop. With no damping the answer is an eigenvector, with no bound."""
    scores = np.append(np.full(len(p0), 1 / len(p0)), u0)
    p, u = np.split(scores, [len(p0)])

    def update(side: Floats, rows: slice, damping: float, prior: Floats) -> bool:
        spread = nbpr.propagate(graph, scores, alpha=1, steps=1).values[rows]
        last, side[:] = side.copy(), damping * spread + (1 - damping) * prior
        return bool((np.abs(last - side) / np.maximum(1, last)).sum() < len(side) * tol)

    sides = (p, slice(len(p)), alpha, p0), (u, slice(len(p), None), beta, u0)
    update(*sides[1])
    for _ in range(max_iter):
        settled = [update(*side) for side in sides]
        if all(settled):
            if alpha == beta == 1:
                p /= p.sum()
                u /= u.sum()
            return scores
    raise nx.PowerIterationFailedConvergence(max_iter)
