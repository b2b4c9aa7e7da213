"""An edited graph is the graph that would have been built from scratch."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import nbpr
from tests.engine.graph.edits import Model, random_edit
from tests.oracles import assert_certified, dense_solve, exact_solve, l1

WEIGHTS = {
    "none": lambda rng: (),
    "equal": lambda rng: (2.5,),
    "seldom": lambda rng: (3.0,) * (rng.random() < 0.05),
    "varied": lambda rng: (10 ** rng.uniform(-3, 3),),
    "zeros": lambda rng: (float(rng.integers(3)),),
    "extreme": lambda rng: (rng.choice([1e-200, 0.1, 1, 1e200], p=[0.02, 0.48, 0.48, 0.02]),),
}
LABELS = {
    "text": (str, list),
    "integers": (lambda k: k * 7919 % 10007 - 5000, np.array),
    "positions": (int, lambda _: None),
}
ABC = Model([*"abc"], [("a", "b", 1.0), ("a", "c", 3.0), ("b", "c", 2.0), ("a", "b", 0.5)], True)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("labels", LABELS)
def test_a_chain_of_random_edits(path, labels, weights, directed):
    rng, (spell, hold) = np.random.default_rng([*(labels + weights).encode()]), LABELS[labels]
    n, weigh = rng.choice([4, 40, 120]), lambda: WEIGHTS[weights](rng)
    ring = [(spell(k), spell((k + 1) % n), *weigh()) for k in range(n)]
    chords = [(spell(u), spell(v), *weigh()) for u, v in rng.integers(0, n, (n, 2)).tolist()]
    model = Model([*map(spell, range(n))], [], directed).edit(add=ring + chords)
    graph, names = model.graph(weights != "none", hold), map(spell, itertools.count(int(n)))
    result = nbpr.pagerank(graph)
    for _ in range(25):
        edit = random_edit(rng, model, names.__next__, weigh)
        earlier, model, graph = (model, graph), model.edit(**edit), graph.edit(**edit)
        model.assert_is(graph)
        earlier[0].assert_is(earlier[1])
        if graph.n and rng.random() < 0.7:
            truth = dense_solve(model.arcs())
            assert_certified(nbpr.pagerank(graph, tol=1e-11), truth, 1e-11)
            assert_certified(result := nbpr.pagerank(graph, start=result), truth, 1e-6)
        if graph.n and rng.random() < 0.3:
            near = nbpr.pagerank_local(graph, {model.labels[-1]}, epsilon=1e-10)
            truth = dense_solve(model.arcs(), personalization=np.eye(graph.n)[-1])
            found = np.bincount(near.vertices, near.scores, graph.n)
            assert l1(found, truth) <= near.error_bound < 1e-6
        if rng.random() < 0.1:
            graph = pickle.loads(pickle.dumps(graph))


def test_a_weight_is_changed_by_naming_its_edge_twice():
    graph = ABC.graph().edit(remove=[("a", "b")], add=[("a", "b", 9)])
    assert graph.to_scipy().toarray().tolist() == [[0, 9, 3], [0, 0, 2], [0, 0, 0]]


def test_a_light_edge_keeps_its_weight_beside_a_vast_one():
    model = ABC.edit(add=[("b", "a", 5e-324)])
    graph = model.graph().edit(add=[("b", "b", 1e308)] * 2).edit(remove=[("b", "b"), ("b", "c")])
    model = model.edit(remove=[("b", "c")])
    model.assert_is(graph)
    assert (
        l1(nbpr.pagerank(graph, tol=1e-12).scores, [*map(float, exact_solve(model.arcs()))]) < 1e-12
    )


@pytest.mark.parametrize(
    "add",
    [
        np.array([[0, 5], [5, 2]], np.uint8),
        np.array([[0, 5, 1.0], [5, 2, 1.0]]),
        [np.array([0, 5]), [np.int32(5), 2.0, "1"]],
        zip([0, 5], [5, 2], strict=True),
        zip(pa.array([0, 5]), pa.array([5, 2]), pa.array([1, 1]), strict=True),
        pd.DataFrame([[0, 5], [5, 2]]).to_records(index=False),
        pd.DataFrame([[0, 5], [5, 2]]).itertuples(index=False),
    ],
)
def test_forms_of_edges(add):
    graph = nbpr.Graph.from_edges([0], [2]).edit(add=add)
    assert (graph.labels, type(graph.labels[3])) == ((0, 1, 2, 5), int)
    assert [ends.tolist() for ends in graph.edges()[:2]] == [[0, 3, 0], [2, 2, 3]]


def test_vertices_from_a_column():
    column = pa.chunked_array([["a"], ["c"]])
    assert ABC.graph().edit(add_vertices=column).labels == ("a", "b", "c")
    assert ABC.graph().edit(remove_vertices=column).labels == ("b",)


def test_labels_stay_a_range_while_they_are_positions():
    assert nbpr.Graph.from_edges([0], [1]).edit(add=[(2, 3)]).labels == range(4)


def test_from_nothing_and_back():
    graph = nbpr.Graph.from_edges([], []).edit(add=[("a", "b", 2), ("a", "c", 6)])
    assert (graph.labels, graph.out_weights.tolist()) == (("a", "b", "c"), [8, 0, 0])
    assert nbpr.pagerank(graph.edit(remove_vertices=[*"abc"])).to_dict() == {}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"remove": [("a", "b"), ("c", "a")]}, r"remove names \('c', 'a'\), which is not an edge"),
        ({"remove": [("a", "z")]}, r"remove names \('a', 'z'\)"),
        ({"remove": [("z", "b")]}, r"remove names \('z', 'b'\)"),
        ({"remove": [("a", "b", 1)]}, r"must be \(source, target\), not"),
        ({"remove_vertices": ["a", "z"]}, "remove_vertices names 'z', which is not a vertex"),
        ({"remove_vertices": "ab"}, "a collection of labels"),
        ({"remove_vertices": np.array([True, False, True])}, "not a mask"),
        ({"add_vertices": "zed"}, "a collection of labels"),
        ({"add_vertices": [[1]]}, "add_vertices must hold labels: unhashable"),
        ({"add": [("a", "z", -1)]}, r"the weight of edge \('a', 'z'\) is -1"),
        ({"add": [("a", "b"), ("b", "a", np.inf)]}, r"edge \('b', 'a'\) is inf"),
        ({"add": [("a", "b", None)]}, "is None"),
        ({"add": np.array([[0, 1, np.nan]])}, r"edge \(0, 1\) is nan"),
        ({"add": np.array([[0, np.nan]])}, "the missing value nan"),
        ({"add": [("a", pd.NA)]}, "the missing value <NA>"),
        ({"add_vertices": [None]}, "the missing value None"),
        ({"add": np.array([[0, 2**60 + 1, 0.5]])}, "too large to be exact as float64"),
        ({"add": pl.DataFrame({"s": [0, 1], "t": [2, 3]})}, "not columns; zip them"),
        ({"add": (np.array([0, 1]), np.array([2, 3]))}, "not columns"),
        ({"add": pd.DataFrame([[0, 1]]).itertuples()}, "begin with an index"),
        ({"add": nx.MultiDiGraph([(0, 1)]).edges}, "not a mapping; of NetworkX's edges"),
        ({"remove_vertices": [True, False, False]}, "not a mask"),
        ({"remove_vertices": pa.chunked_array([[True, False, False]])}, "not a mask"),
        ({"add_vertices": pd.DataFrame({"id": [7]})}, "pass one column"),
        ({"add": ("ab", "ca")}, "each edge in add must be .* not 'ab'"),
        ({"add": (1, 2)}, "each edge in add must be .* not 1"),
        ({"add": [{"a", "b"}]}, "each edge in add must be"),
        ({"add": np.zeros((2, 4))}, "each edge in add must be"),
        ({"add": {("a", "b"): 5}}, "not a mapping$"),
        ({"missing": "skip"}, "missing must be one of error, ignore"),
    ],
)
def test_a_bad_edit_is_named_and_changes_nothing(edit, message):
    graph = ABC.graph()
    with pytest.raises(ValueError, match=message):
        graph.edit(**{"add_vertices": ["y"]} | edit)
    ABC.assert_is(graph)


def test_what_is_missing_can_be_ignored():
    absent = {"remove": [("c", "a"), ("z", "a"), ("b", "c")], "remove_vertices": ["z"]}
    ABC.edit(remove=[("b", "c")]).assert_is(ABC.graph().edit(**absent, missing="ignore"))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("weights", [None, [7] * 5, [1, 2, 3, 4, 0.1], [1, 0, 3, 1e-300, 1e300]])
def test_reading_a_graph_back(path, directed, weights):
    sources, targets, matrix = [0, 0, 2, 2, 3], [1, 1, 2, 0, 1], np.zeros((5, 5))
    np.add.at(matrix, (sources, targets), 1 if weights is None else weights)
    matrix += (not directed) * (matrix.T - np.diag(matrix.diagonal()))
    built = nbpr.Graph.from_edges(sources, targets, weights, labels="abcde", directed=directed)
    again = nbpr.Graph.from_edges(*built.edges(), labels=built.labels, directed=directed)
    for graph in (built, again, pickle.loads(pickle.dumps(built))):
        assert (graph.m, graph.edges()[2] is None) == (5, weights is None)
        assert np.array_equal(graph.to_scipy().toarray(), matrix)
        assert np.array_equal(graph.reversed().to_scipy().toarray(), matrix.T)
        assert graph.reversed().labels == tuple("abcde")
        assert graph.out_weights == pytest.approx(matrix.sum(axis=1), rel=1e-15)
        assert graph.in_weights == pytest.approx(matrix.sum(axis=0), rel=1e-15)


def test_what_is_read_back_is_the_callers_own():
    graph = ABC.graph()
    for array in (*graph.edges(), graph.out_weights, graph.to_scipy().data):
        array[:] = 0
    ABC.assert_is(graph)
