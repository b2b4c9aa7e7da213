"""A prepared igraph graph is a snapshot."""

import pickle

import igraph
import numpy as np
import pytest

import nbpr
from pr_adapters.igraph import pagerank, personalized_pagerank, prepare
from tests.oracles import l1


@pytest.fixture
def g():
    return igraph.Graph(
        [(0, 1), (0, 2), (1, 2), (2, 0), (2, 2), (3, 1)],
        directed=True,
        vertex_attrs={"name": ["a", "b", "c", "b"], "bias": [1, 0, 2, 5]},
        edge_attrs={"cost": [1, 4, 2, 1, 3, 1], "other": [1] * 6},
    )


@pytest.mark.parametrize("directed", [True, False])
def test_later_changes_have_no_effect(g, directed):
    original, weights = g.copy(), np.array(g.es["cost"], float)
    prepared = prepare(g, directed, weights)
    weights[0] = 99
    g.vs["name"], g.vs["bias"] = list("wxyz"), [9, 9, 0, 0]
    g.delete_vertices(0)
    for snapshot in prepared, pickle.loads(pickle.dumps(prepared)):
        for query in {"reset": "bias"}, {"reset_vertices": "c", "vertices": ["b", "a"]}:
            theirs = original.personalized_pagerank(directed=directed, weights="cost", **query)
            assert l1(personalized_pagerank(snapshot, **query), theirs) < 1e-9
    with pytest.raises(ValueError, match="weights differs"):
        pagerank(prepared, weights=weights)


def test_the_engine_takes_its_graph(g):
    assert l1(nbpr.pagerank(prepare(g).graph, tol=1e-10).scores, g.pagerank()) < 1e-9
    assert prepare(igraph.Graph(vertex_attrs={"name": []})).graph.n == 0


@pytest.mark.parametrize(
    "choice", [{"directed": False}, {"weights": "cost"}, {"weights": [1, 4, 2, 1, 3, None]}]
)
def test_choices_may_be_repeated_or_left_out(g, choice):
    prepared = prepare(g, **choice)
    assert pagerank(prepared, **choice) == pagerank(prepared) == pagerank(g, **choice)


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("directed", True, False),
        ("directed", False, True),
        ("weights", None, "cost"),
        ("weights", None, [1] * 6),
        ("weights", "cost", "other"),
        ("weights", "cost", [1] * 6),
    ],
)
def test_other_choices_are_refused_by_name(g, name, before, after):
    with pytest.raises(ValueError, match=f"{name}.* differs from what was prepared"):
        pagerank(prepare(g, **{name: before}), **{name: after})


def test_directed_means_nothing_on_an_undirected_graph(g):
    prepared = prepare(g.as_undirected())
    assert pagerank(prepared, directed=True) == pagerank(prepared, directed=False)
