"""Each peer, with its graph built beforehand, as a function of its own tolerance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import graphblas
import graphblas_algorithms
import igraph
import networkit
import networkx as nx
import numpy as np
import rustworkx

from benchmarks.method import error, power_method
from benchmarks.suites.graphs import Arcs
from nbpr.base.arrays import Floats

# igraph always solves to this, give or take.
IGRAPH_TOL, IGRAPH_SLACK = 1e-10, 1e-9


class Peer(NamedTuple):
    solve: Callable[[float], Any]
    to_scores: Callable[[Any], Any] = np.asarray
    """Called outside the timer."""


def igraph_graph(arcs: Arcs) -> igraph.Graph:
    edges = np.stack([arcs.sources, arcs.targets], axis=1)
    return igraph.Graph(n=arcs.n, edges=edges, directed=True)


def networkx_graph(arcs: Arcs) -> nx.DiGraph:
    G = nx.empty_graph(arcs.n, nx.DiGraph)
    G.add_edges_from(zip(arcs.sources.tolist(), arcs.targets.tolist(), strict=True))
    return G


def _networkit(arcs: Arcs) -> Peer:
    ends = (arcs.sources.astype(np.uint64), arcs.targets.astype(np.uint64))
    graph = networkit.GraphFromCoo(ends, n=arcs.n, directed=True)
    sinks = networkit.centrality.SinkHandling.DistributeSinks

    def solve(tol: float) -> Any:
        ranker = networkit.centrality.PageRank(graph, 0.85, tol, distributeSinks=sinks)
        ranker.norm = networkit.centrality.Norm.L1_NORM
        return ranker.run()

    return Peer(solve, lambda ranker: ranker.scores())


def _rustworkx(arcs: Arcs) -> Peer:
    graph = rustworkx.PyDiGraph()
    graph.add_nodes_from(range(arcs.n))
    graph.add_edges_from_no_data(
        list(zip(arcs.sources.tolist(), arcs.targets.tolist(), strict=True))
    )
    return Peer(
        lambda tol: rustworkx.pagerank(graph, tol=tol / arcs.n, max_iter=1000),
        lambda scores: [scores[vertex] for vertex in range(arcs.n)],
    )


def _graphblas(arcs: Arcs) -> Peer:
    matrix = graphblas.Matrix.from_coo(arcs.sources, arcs.targets, 1.0, nrows=arcs.n, ncols=arcs.n)
    graph = graphblas_algorithms.DiGraph(matrix)
    return Peer(
        lambda tol: graphblas_algorithms.pagerank(graph, tol=tol / arcs.n, max_iter=1000),
        lambda vector: vector.to_dense(0.0),
    )


PEERS: dict[str, Callable[[Arcs], Peer]] = {
    "NetworKit": _networkit,
    "rustworkx": _rustworkx,
    "graphblas-algorithms": _graphblas,
    "SciPy": lambda arcs: Peer(power_method(arcs)),
}


def loosest_setting(peer: Peer, truth: Floats, allowed: float) -> float:
    """Bisect for the loosest tolerance, to within 1.3 times, at which the true error is allowed."""
    tight, loose = allowed / 30, allowed * 1000
    while loose > 1.3 * tight:
        middle = (tight * loose) ** 0.5
        if error(peer.to_scores(peer.solve(middle)), truth) <= allowed:
            tight = middle
        else:
            loose = middle
    return tight
