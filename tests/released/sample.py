"""The graph in every stored file. It has a sink and a loop, and must never change."""

from functools import partial

import numpy as np

import nbpr
from tests.oracles import Edges

LABELS = ["ant", "bee", "cat", "dog", "eel"]
EDGES = Edges(
    5,
    np.array([0, 0, 1, 2, 2, 3, 3]),
    np.array([1, 2, 2, 0, 4, 3, 0]),
    np.array([1.0, 3.0, 2.0, 0.5, 0.25, 1.0, 7.0]),
)
SEED = {"dog": 1}

_graph = partial(nbpr.Graph.from_edges, EDGES.sources, EDGES.targets)
# Between them, each kind of label and of weight that a saved graph has.
SAVED = {
    "text": partial(_graph, EDGES.weights, labels=LABELS),
    "positions": _graph,
    "integers": partial(_graph, np.full(7, 2.5), labels=[9, -4, 7, 0, 2**40], directed=False),
    "mixed": partial(_graph, EDGES.weights - 0.25, labels=["ant", 2**70, "cat", 3, "eel"]),
    "pairs": partial(nbpr.Graph.from_biadjacency, np.array([[1, 0, 2], [0, 3, 4]])),
}
