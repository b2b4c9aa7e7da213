"""A script that takes the whole default path on a large graph, and fails if Numba is imported."""

import sys
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np

import nbpr

n = 150_000
ring, rng = np.arange(n), np.random.default_rng(0)
sources, targets = rng.integers(0, n, (2, 13 * n))
results = []
for graph in (
    nbpr.Graph.from_edges(sources, targets),
    nbpr.Graph.from_edges(ring, ring // 2, rng.random(n)),
):
    results += [nbpr.pagerank(graph, tol=1e-10, threads=threads) for threads in (1, 2)]
    results += [nbpr.pagerank(graph, personalization={1: 1}, dangling={2: 1})]
    results += nbpr.pagerank_many(graph, [{seed: 1} for seed in range(17)])
    results += [nbpr.pagerank(graph, personalization=seeds, rtol=1e-6) for seeds in (None, {9: 1})]
    assert nbpr.pagerank_local(graph, {9: 1}).top(1) == nbpr.pagerank_local(graph, {9}).top(1)
    assert len(nbpr.top_k_matrix(graph, 1, seeds=range(500), epsilon=1e-3).scores) == 500
    edited = graph.edit(add=[(3, 4)], remove_vertices=[n - 1])
    results += [nbpr.pagerank(edited, start=start) for start in (nbpr.pagerank(graph), None)]
    results += [nbpr.pagerank(edited.edit(add=[(5, 6)]), start=results[-1])]
    stepped = nbpr.pagerank(graph, iterations=150).scores
    assert np.abs(stepped - nbpr.pagerank(graph).scores).sum() < 1e-6
for options in {}, {"steps": 3}:
    assert nbpr.propagate(graph, rng.normal(size=(n, 17)), **options).error_bounds.max() < np.inf
results.append(nbpr.contributions(graph, 9))
with tempfile.TemporaryDirectory() as folder:
    nbpr.Graph.from_edges(sources, targets, labels=map(str, ring)).save(
        path := Path(folder, "saved")
    )
    loaded = nbpr.load(path)
    results.append(nbpr.pagerank(loaded, personalization={"9"}, tol=1e-10))
    assert nbpr.pagerank_local(loaded, {"9"}).top(1)[0][0] == results[-1].top(1)[0][0]
    # Windows deletes no file that is mapped, and a result holds the labels.
    del loaded, results[-1]
assert all(result.converged for result in results)

cycle = nx.cycle_graph(n, nx.DiGraph)
for stop in ("certified", "networkx"):
    scores = np.array(list(nx.pagerank(cycle, backend="nbpr", stop=stop).values()))
    assert np.abs(scores - 1 / n).sum() < 1e-6

assert "numba" not in sys.modules
print(f"{nbpr.__file__} ranked without Numba")
