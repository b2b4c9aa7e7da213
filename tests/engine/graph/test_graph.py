"""Building a Graph: its rules, and its errors."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import nbpr
from tests.oracles import Edges, assert_certified, dense_solve, l1, random_edges

from_edges = nbpr.Graph.from_edges


def scores(graph):
    return nbpr.pagerank(graph, tol=1e-12).scores


def test_parallel_edges_add_up(path):
    repeated = from_edges([0, 0, 0, 1], [1, 1, 2, 0])
    assert l1(scores(repeated), scores(from_edges([0, 0, 1], [1, 2, 0], [2, 1, 7]))) <= 2e-12


def test_an_undirected_loop_counts_once(path):
    graph = from_edges([0, 0, 1], [0, 1, 2], [5, 1, 2], directed=False)
    arcs = Edges(3, np.array([0, 0, 1, 1, 2]), np.array([0, 1, 0, 2, 1]), [5, 1, 1, 2, 2])
    assert l1(scores(graph), dense_solve(arcs)) <= 1e-12
    assert (graph.n, graph.m, graph.directed) == (3, 3, False)


@pytest.mark.parametrize("unit", [5e-324, 1e-300, 1e300, 5e307])
def test_weights_of_any_size(path, unit):
    edges = Edges(3, np.array([0, 0, 1, 1]), np.array([1, 2, 0, 2]), np.array([1.0, 3, 2, 3]))
    graph = from_edges(edges.sources, edges.targets, edges.weights * unit)
    seeds = np.array([3.0, 3, 1])
    result = nbpr.pagerank(graph, personalization=seeds * unit, tol=1e-12)
    assert_certified(result, dense_solve(edges, personalization=seeds), 1e-12)


def test_an_unweighted_graph_stores_no_weights():
    for weights in (None, [2, 2], [0, 2]):
        assert from_edges([0, 1], [1, 0], weights)._links.edges.weights.size == 0


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_every_scipy_format(form, kind):
    edges = random_edges(20, 70, weighted=True)
    matrix = kind((edges.weights, (edges.sources, edges.targets)), shape=(20, 20)).asformat(form)
    assert l1(scores(matrix), dense_solve(edges)) <= 1e-12


@pytest.mark.parametrize("dtype", ["int8", "uint8", "uint32", "uint64", ">i4", "float32"])
def test_ids_of_any_numeric_type_and_stride(path, dtype):
    edges = random_edges(100, 300)
    pairs = np.stack([edges.sources, edges.targets], axis=1).astype(dtype)
    assert l1(scores(from_edges(pairs[:, 0], pairs[:, 1], n=100)), dense_solve(edges)) <= 1e-12


def test_the_callers_arrays_are_neither_changed_nor_kept(path):
    edges = random_edges(30, 90, weighted=True)
    arrays = [edges.sources.astype(np.uint32), edges.targets.astype(np.uint32), edges.weights + 0]
    vector = np.arange(30.0)
    for array in (*arrays, vector):
        array.flags.writeable = False
    graph = from_edges(*arrays, n=30)
    nbpr.pagerank(graph, personalization=vector, dangling=vector, start=vector)
    for array in arrays:
        array.flags.writeable = True
        array[:] = 0
    nbpr.pagerank(graph, iterations=0).scores[:] = 0
    assert l1(scores(graph), dense_solve(edges)) <= 1e-12


def test_a_pickled_graph_gives_the_same_bits(path):
    edges = random_edges(30, 90, weighted=True)
    graph = from_edges(*edges[1:], labels=[f"v{k}" for k in range(30)])
    expected = nbpr.pagerank(graph).to_dict()
    assert nbpr.pagerank(pickle.loads(pickle.dumps(graph))).to_dict() == expected


def test_the_first_pickle_format_still_opens():
    arrays = (np.array([0, 0, 1]), np.array([0], np.uint32), np.empty(0), np.array([1.0, 0]))
    graph = nbpr.graph._unpickle_v1(arrays, 1, ("a", "b"), 1, True)
    assert nbpr.pagerank(graph).to_dict() == pytest.approx({"a": 1 / 2.85, "b": 1.85 / 2.85})


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (([0, 1], [1, 5]), {"n": 3}, "edge 1 has the id 5 in targets"),
        (([0, -1], [1, 0]), {}, "edge 1 has the id -1 in sources"),
        (([0.5], [1]), {}, "edge 0 has the id 0.5"),
        (([np.nan], [1]), {}, "edge 0 has the id nan"),
        (([2**31 - 1], [0]), {}, "below 2,147,483,647"),
        (([2**32], [0]), {}, "the id 4294967296"),
        (([0], [1]), {"n": 2**31}, "n must be at most"),
        (([0], [1]), {"n": 2.0}, "n must be a whole number"),
        ((["a"], ["b"]), {}, "give names as labels"),
        (([True], [False]), {}, "positions"),
        (([[0]], [[1]]), {}, "one-dimensional"),
        (([0, [1]], [1, 0]), {}, "flat sequence"),
        ((np.ma.array([0, 1], mask=[0, 1]), [1, 0]), {}, "masked"),
        (([0, 1], [1]), {}, "2 sources but 1 targets"),
        (([0], [1], [1, 2]), {}, "2 weights for 1 edges"),
        (([0, 1], [1, 0], [1, -2]), {}, r"edge \(1, 0\) is -2"),
        (([0], [1], [np.nan]), {"labels": "ab"}, r"edge \('a', 'b'\) is nan"),
        (([0], [1], [np.inf]), {}, "is inf"),
        (([0], [1], [1j]), {}, "is 1j"),
        (([0], [1], [Fraction(1, 10**400)]), {}, "too small for float64"),
        (([0], [1], [Decimal("3e-320")]), {}, "too small for float64"),
        (([0], [1]), {"directed": "False"}, "True or False"),
        ((0, 1), {}, "sources must be a sequence"),
        (([0], [1]), {"labels": "aa"}, "'a' appears 2 times"),
        (([0], [1]), {"labels": [[1], [2]]}, "hashable"),
        (([0], [1]), {"labels": "ab", "n": 3}, "2 labels for n=3"),
    ],
)
def test_bad_edges(arguments, keywords, message):
    with pytest.raises(ValueError, match=message):
        from_edges(*arguments, **keywords)


def test_bad_graphs():
    with pytest.raises(ValueError, match="square"):
        nbpr.pagerank(scipy.sparse.csr_array((2, 3)))
    with pytest.raises(TypeError, match=r"numpy\.ndarray"):
        nbpr.pagerank(np.ones((2, 3)))
    with pytest.raises(TypeError, match="from_edges"):
        nbpr.Graph([0], [1])
