"""Compilation ahead of use."""

import numpy as np

from nbpr.graph import Graph
from nbpr.links import SMALL
from nbpr.solve import pagerank
from nbpr.variants import REGISTRY


def warmup() -> None:
    """Compile the CPU kernels and store them in the cache, for example in an image build."""
    vertices = np.arange(SMALL)
    graph = Graph.from_edges(vertices, vertices // 2)
    for name, variant in REGISTRY.items():
        if variant.extra is None:
            pagerank(graph, variant=name)
