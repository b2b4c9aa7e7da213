"""Rank a NetworkX graph through the backend, once and then for several seeds."""

import networkx as nx

from pr_adapters.networkx import prepare

G = nx.gnc_graph(10_000, seed=0)
scores = nx.pagerank(G, backend="nbpr")
print("best overall:", sorted(scores, key=scores.get, reverse=True)[:5])

snapshot = prepare(G)
for seed in (100, 5000):
    near = nx.pagerank(snapshot, personalization={seed: 1})
    print(f"best from {seed}:", sorted(near, key=near.get, reverse=True)[:5])
