"""Compilation ahead of use."""

import warnings

import numpy as np

from nbpr.batch import pagerank_many
from nbpr.equation.choices import REDUCTIONS
from nbpr.graph import Graph
from nbpr.graph.links import SMALL
from nbpr.lazy import lazy_walk
from nbpr.solve import pagerank
from nbpr.variants import REGISTRY
from nbpr.variants.tuned import BLOCK, EDGES_PER_VERTEX_FOR_BLOCKS


def warmup() -> None:
    """Compile the CPU kernels and store them in the cache, for example in an image build.

    If there is nowhere to store them, a ``RuntimeWarning`` says so.
    """
    vertices = np.arange(SMALL)
    graph = Graph.from_edges(vertices, vertices // 2)
    for name, variant in REGISTRY.items():
        if variant.extra is None:
            pagerank(graph, variant=name)
    # A path has something for every reduction to do.
    path = Graph.from_edges(vertices[:-1], vertices[1:])
    for reduction in REDUCTIONS:
        pagerank(path, variant="barrier", reduce=[reduction])
    lazy_walk(graph)
    ends = vertices.repeat(EDGES_PER_VERTEX_FOR_BLOCKS)
    list(pagerank_many(Graph.from_edges(ends, ends // 2), [None] * BLOCK))

    from nbpr.runtime.compiler import cache

    if cache.unsaved:
        tried = " or ".join(map(str, cache.folders()))
        message = f"the kernels were compiled but not cached, as nbpr cannot write to {tried}"
        warnings.warn(f"{message}; set NUMBA_CACHE_DIR", RuntimeWarning, stacklevel=2)
