"""The graph in every stored pickle. It has a sink and a loop, and must never change."""

import numpy as np

from tests.oracles import Edges

LABELS = ["ant", "bee", "cat", "dog", "eel"]
EDGES = Edges(
    5,
    np.array([0, 0, 1, 2, 2, 3, 3]),
    np.array([1, 2, 2, 0, 4, 3, 0]),
    np.array([1.0, 3.0, 2.0, 0.5, 0.25, 1.0, 7.0]),
)
SEED = {"dog": 1}
