"""Seeds, starts and matrices, in the forms that users hold them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import nbpr
from tests.oracles import Edges, assert_certified, dense_solve, l1, random_edges

EDGES = random_edges(9, 40, weighted=True)
SEEDS = np.array([0, 1, 0, 0, 1, 0, 0, 0, 0.0])
FORMATS = ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"]


@pytest.mark.parametrize(
    "seeds",
    [
        {1, 4},
        frozenset([4, 1]),
        {1: 0, 4: 9}.keys(),
        SEEDS.tolist(),
        SEEDS[:, None],
        SEEDS[None],
        sp.csr_matrix(SEEDS).todense(),
        sp.csc_array(SEEDS[:, None]),
        sp.coo_array(SEEDS),
        pd.DataFrame({"seed": [2, 2]}, [4, 1]),
        *(sp.csr_matrix(SEEDS).asformat(name) for name in FORMATS),
    ],
    ids=lambda seeds: type(seeds).__name__,
)
def test_seeds(seeds):
    result = nbpr.pagerank(EDGES.graph(), personalization=seeds)
    assert_certified(result, dense_solve(EDGES, personalization=SEEDS), 1e-6)


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        (set(), "zero everywhere"),
        ({1, 99}, "names 99"),
        ([1, 4], "2 entries for 9 vertices"),
        (np.ones((3, 3)), "one-dimensional"),
        (sp.eye_array(9), r"one row or column of 9 entries, not of shape \(9, 9\)"),
        (pd.DataFrame({"a": [1], "b": [1]}), "one column"),
    ],
)
def test_bad_seeds(seeds, message):
    with pytest.raises(ValueError, match=message):
        nbpr.pagerank(EDGES.graph(), personalization=seeds)


@pytest.mark.parametrize("name", FORMATS)
def test_a_sparse_matrix_has_a_query_in_each_row(name):
    queries = np.eye(9)[:4] + SEEDS
    results = nbpr.pagerank_many(EDGES.graph(), sp.csr_array(queries).asformat(name))
    for query, result in zip(queries, results, strict=True):
        assert_certified(result, dense_solve(EDGES, personalization=query), 1e-6)


def test_an_earlier_result_is_matched_by_label():
    earlier = nbpr.pagerank(nbpr.Graph.from_edges([0, 1], [1, 2], labels=["gone", "a", "b"]))
    graph = nbpr.Graph.from_edges([0, 1, 3], [1, 2, 0], labels=["b", "new", "a", "apart"])
    a, b = earlier.scores[1:]
    for seeds, expected in [(None, [b, 0.25, a, 0.25]), ({"new"}, [b, 1, a, 0])]:
        start = nbpr.pagerank(graph, personalization=seeds, start=earlier, iterations=0).scores
        assert l1(start, np.divide(expected, sum(expected))) < 1e-15


@pytest.mark.parametrize("n", [5, 9, 14])
def test_an_earlier_result_of_positions_may_be_shorter_or_longer(n):
    earlier = nbpr.pagerank(random_edges(n, 40).graph())
    expected = np.append(earlier.scores, [1 / 9] * 9)[:9]
    start = nbpr.pagerank(EDGES.graph(), start=earlier, iterations=0).scores
    assert l1(start, expected / expected.sum()) < 1e-15


def test_a_dense_square_array():
    matrix = sp.coo_array((EDGES.weights, EDGES[1:3]), (9, 9))
    for dense in (matrix.toarray(), sp.coo_matrix(matrix).todense(), matrix.toarray().T.copy().T):
        assert_certified(nbpr.pagerank(dense), dense_solve(EDGES), 1e-6)
    with pytest.raises(ValueError, match=r"weight of edge \(1, 0\) is nan"):
        nbpr.pagerank(np.array([[0, 1], [np.nan, 0]]))


@pytest.mark.parametrize(
    ("values", "dtype", "total"),
    [([1, 1], bool, 1), ([-1, 3], float, 2), ([200, 60], np.uint8, 4), ([1, 2], float, 3)],
)
def test_repeated_entries_combine_as_in_tocsr(values, dtype, total):
    data, columns = np.array([*values, 1], dtype), np.array([1, 1, 2])
    truth = dense_solve(Edges(3, np.array([0, 0]), np.array([1, 2]), np.array([total, 1])))
    for matrix in (
        sp.coo_array((data, ([0, 0, 0], columns)), (3, 3)),
        sp.csr_array((data, columns, [0, 3, 3, 3]), (3, 3)),
    ):
        assert_certified(nbpr.pagerank(matrix), truth, 1e-6)
        assert matrix.nnz == 3


@pytest.mark.parametrize(
    ("graph", "advice"),
    [
        (nx.DiGraph(), 'backend="nbpr"'),
        (pd.DataFrame(), "pr_adapters.tables"),
        ("edges.csv", "pr_adapters.files"),
        ({0: [1]}, "Graph.from_edges"),
        (np.ones((3, 2)), "Graph.from_edges"),
    ],
)
def test_an_adapter_is_named_only_if_there_is_one(graph, advice):
    with pytest.raises(TypeError) as error:
        nbpr.pagerank(graph)
    assert advice in str(error.value)
    assert ("pr_adapters" in str(error.value)) == ("pr_adapters" in advice)
