"""Rank a generated graph of five million links."""

import time

import numpy as np

import nbpr

pages, links = 500_000, 5_000_000
rng = np.random.default_rng(0)
sources = rng.integers(0, pages, links)
# A few pages draw most of the links, as on the web.
targets = rng.permutation(pages)[(pages * rng.random(links) ** 4).astype(int)]

began = time.perf_counter()
graph = nbpr.Graph.from_edges(sources, targets, n=pages)
result = nbpr.pagerank(graph, tol=1e-10)
seconds = time.perf_counter() - began

print(f"\n{graph}\n\nrank     page  score")
for rank, (page, score) in enumerate(result.top(10), 1):
    print(f"{rank:4}  {page:7}  {score:.10f}")
print(f"\nerror bound: {result.error_bound:.1e} in L1")
print(f"top ten proved: {result.top_is_certain(10)}")
print(f"time: {1000 * seconds:.0f} ms for this first call, with {result.iterations} sweeps")
