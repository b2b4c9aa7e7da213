"""``rtol`` reaches the engine through each adapter."""

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import pr_adapters.graphblas
import pr_adapters.igraph
import pr_adapters.tables

N = 60
PATH = nx.path_graph(N)
OPTIONS = {"alpha": 0.5, "personalization": {0: 1}, "rtol": 1e-6}


def with_graphblas():
    matrix = pytest.importorskip("graphblas").io.from_scipy_sparse(nx.to_scipy_sparse_array(PATH))
    return pr_adapters.graphblas.pagerank(matrix, **OPTIONS).to_dense(0)


CALLS = {
    "networkx": lambda: [*nx.pagerank(PATH, backend="nbpr", **OPTIONS).values()],
    "igraph": lambda: pr_adapters.igraph.personalized_pagerank(
        igraph.Graph([*PATH.edges]), damping=0.5, reset_vertices=0, rtol=1e-6
    ),
    "graphblas": with_graphblas,
    "tables": lambda: pr_adapters.tables.pagerank(
        pa.table({"source": range(N - 1), "target": range(1, N)}), directed=False, **OPTIONS
    )["score"],
}


@pytest.mark.parametrize("adapter", CALLS)
def test_a_score_of_1e_34_has_six_digits(adapter):
    walk = nx.to_numpy_array(PATH)
    walk /= walk.sum(axis=1, keepdims=True)
    # A sum of non-negative terms is accurate in every entry.
    truth = sum(np.linalg.matrix_power(0.5 * walk, k)[0] for k in range(300)) / 2
    assert np.abs(np.asarray(CALLS[adapter]()) / truth - 1).max() <= 1e-6
