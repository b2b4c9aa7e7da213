"""Record the installed nbpr as a release: ``python -m tests.released.record``."""

import pickle
from pathlib import Path

import igraph
import networkx as nx
import pandas as pd
import pyarrow as pa

import nbpr
import pr_adapters.graphblas
import pr_adapters.igraph
import pr_adapters.networkx
import pr_adapters.tables
from tests.released import interface
from tests.released.sample import EDGES, LABELS, SAVED, SEED


def padded(graph):
    """So large that a local result keeps only the labels that it touched."""
    return graph.edit(add_vertices=range(2000))


def stored_objects():
    import graphblas

    n, sources, targets, weights = EDGES
    graph = nbpr.Graph.from_edges(sources, targets, weights, labels=LABELS)
    try:
        nbpr.pagerank(graph, max_iter=2)
    except nbpr.NotConverged as error:
        yield "not_converged", error
    yield "graph", graph
    yield "result", nbpr.pagerank(graph, personalization=SEED, tol=1e-10)
    yield "local_result", nbpr.pagerank_local(graph, SEED, epsilon=1e-12)
    yield "vertex_set", graph.subset(["eel", *SEED])
    yield "propagation", nbpr.propagate(graph, SEED, normalization="walk", tol=1e-12)
    yield "contributions", nbpr.contributions(graph, "cat", personalization=SEED, tol=1e-11)
    yield "two_sided", SAVED["pairs"]()
    yield "few_labels", nbpr.pagerank_local(padded(graph), SEED, epsilon=1e-12)
    yield "top_rows", nbpr.top_k_matrix(graph, 2, seeds=["eel", *SEED], epsilon=1e-12)

    rows = [(LABELS[u], LABELS[v], w) for u, v, w in zip(*EDGES[1:], strict=True)]
    G = nx.DiGraph()
    G.add_nodes_from(LABELS)
    G.add_weighted_edges_from(rows, "cost")
    yield "networkx", pr_adapters.networkx.prepare(G, "cost")

    g = igraph.Graph(n, list(zip(sources, targets, strict=True)), directed=True)
    g.vs["name"], g.es["cost"] = LABELS, weights.tolist()
    yield "igraph", pr_adapters.igraph.prepare(g, weights="cost")

    matrix = graphblas.Matrix.from_coo(sources, targets, weights, nrows=n, ncols=n)
    yield "graphblas", pr_adapters.graphblas.prepare(matrix)

    frame = pd.DataFrame(rows, columns=["source", "target", "cost"])
    yield "pandas", pr_adapters.tables.prepare(frame, weight="cost")
    yield "arrow", pr_adapters.tables.prepare(pa.table(frame), weight="cost")


if __name__ == "__main__":
    folder = Path(__file__).with_name(nbpr.__version__)
    folder.mkdir()
    for name, lines in (("interface", interface.facts()), ("homes", interface.homes())):
        (folder / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines))
    for name, value in stored_objects():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
    for name, make in SAVED.items():
        make().save(folder / f"{name}.nbpr")
