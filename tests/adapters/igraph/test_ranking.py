"""The igraph adapter against igraph itself."""

import inspect

import igraph
import numpy as np
import pytest

import nbpr
from pr_adapters.igraph import pagerank, personalized_pagerank
from tests.oracles import Edges, dense_solve, l1, random_edges


def random_graph(seed, directed, n=60, m=300):
    edges = random_edges(n, m, seed, weighted=True)
    g = igraph.Graph(n, np.column_stack(edges[1:3]).tolist(), directed=directed)
    g.es["weight"] = edges.weights.tolist()
    g.vs["name"] = [f"v{vertex}" for vertex in range(n)]
    g.vs["bias"] = np.random.default_rng(seed).integers(0, 3, n).tolist()
    return g


@pytest.fixture
def g():
    return random_graph(0, True)


@pytest.mark.parametrize("ours", [pagerank, personalized_pagerank])
def test_signature_is_igraphs(ours):
    def parameters(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    theirs = parameters(getattr(igraph.Graph(), ours.__name__))
    assert parameters(ours)[1:-1] == theirs
    assert repr(parameters(ours)[1:-1]) == repr(theirs)


@pytest.mark.parametrize("stored", [True, False], ids=["digraph", "undirected"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("weights", [None, "weight"])
def test_agrees_with_igraph(path, stored, directed, weights):
    for seed, damping in enumerate([0.85, 0.5, 0.95, 0.0]):
        g = random_graph(seed, stored)
        assert any(g.is_loop())
        assert g.has_multiple()
        if seed % 2:
            g.delete_edges(range(0, g.ecount(), 3))
            g.delete_vertices([2, 11])
            g.add_edges([(0, 1), (5, 5)], {"weight": [2.0, 3.0]})
        arguments = (None, directed, damping, weights)
        assert l1(pagerank(g, *arguments), g.pagerank(*arguments)) < 1e-9
        for restart in [("bias", None), (None, [4, "v9", 4])]:
            arguments = (None, directed, damping, *restart, weights)
            ours = personalized_pagerank(g, *arguments)
            assert l1(ours, g.personalized_pagerank(*arguments)) < 1e-9


def test_agrees_on_a_graph_large_enough_for_threads():
    g = random_graph(1, True, 20_000, 200_000)
    assert l1(pagerank(g, threads=2), g.pagerank()) < 1e-9


SELECTIONS = {
    "id": lambda g: 3,
    "numpy id": lambda g: np.int64(3),
    "name": lambda g: "v7",
    "vertex": lambda g: g.vs[5],
    "mixed list": lambda g: [9, "v2", g.vs[9], 0],
    "one in a list": lambda g: [4],
    "sequence": lambda g: g.vs.select([8, 1]),
    "all": lambda g: g.vs,
    "array": lambda g: np.array([7, 7, 2]),
    "array of names": lambda g: np.array(["v7", "v1"]),
    "range": lambda g: range(3, 9),
    "slice": lambda g: slice(2, None, 5),
    "iterator": lambda g: iter([1, 0]),
}


@pytest.mark.parametrize("choose", SELECTIONS.values(), ids=SELECTIONS)
def test_vertex_selections(g, choose):
    ours, theirs = pagerank(g, choose(g)), g.pagerank(choose(g))
    assert type(ours) is type(theirs)
    assert np.shape(ours) == np.shape(theirs)
    assert l1(ours, theirs) < 1e-9
    ours = personalized_pagerank(g, reset_vertices=choose(g))
    assert l1(ours, g.personalized_pagerank(reset_vertices=choose(g))) < 1e-9
    assert {type(score) for score in ours} == {float}


def test_nothing_to_rank(g):
    assert pagerank(g, []) == pagerank(igraph.Graph()) == []
    assert pagerank(igraph.Graph(4), weights=[]) == [0.25] * 4


@pytest.mark.parametrize(
    "form",
    [tuple, iter, np.array, np.float32, np.uint8, lambda values: list(np.int64(values))],
)
def test_weights_and_reset_in_any_form(g, form):
    weights, reset = [edge % 7 for edge in range(g.ecount())], g.vs["bias"]
    ours = personalized_pagerank(g, reset=form(reset), weights=form(weights))
    assert l1(ours, g.personalized_pagerank(reset=reset, weights=weights)) < 1e-9


def test_an_edge_without_a_weight_counts_one(g):
    g.add_edges([(vertex, 0) for vertex in range(30)])
    assert l1(pagerank(g, weights="weight"), g.pagerank(weights="weight")) < 1e-9


def test_high_damping_needs_no_max_iter():
    n = 3000
    g = igraph.Graph.Ring(n, directed=True)
    ours = personalized_pagerank(g, damping=0.995, reset_vertices=0)
    assert l1(ours, 0.005 * 0.995 ** np.arange(n) / (1 - 0.995**n)) < 1e-10


def test_damping_one_gives_the_stationary_distribution():
    g = igraph.Graph.Famous("Zachary")
    assert l1(pagerank(g, damping=1), np.divide(g.degree(), 2 * g.ecount())) < 1e-8


def test_engine_options_pass_through(g):
    way_out = np.arange(g.vcount())
    truth = dense_solve(Edges(g.vcount(), *np.transpose(g.get_edgelist())), dangling=way_out)
    assert l1(pagerank(g, dangling=way_out, tol=1e-13), truth) < 1e-13
    assert pagerank(g, implementation="arpack", arpack_options=object()) == pagerank(g)
    with pytest.raises(nbpr.NotConverged):
        pagerank(g, max_iter=2)
    with pytest.raises(TypeError, match="reset"):
        pagerank(g, reset="bias")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"vertices": 60}, ValueError, "vertices has the id 60"),
        ({"vertices": [1, -1]}, ValueError, "vertices has the id -1"),
        ({"vertices": "nobody"}, ValueError, "vertices names 'nobody'"),
        ({"vertices": [1.0]}, TypeError, "vertices takes ids"),
        ({"vertices": np.ones(60, bool)}, TypeError, "vertices takes ids"),
        ({"damping": 1.5}, ValueError, "damping must be"),
        ({"alpha": 0.5}, TypeError, "igraph's name for alpha is damping"),
        ({"reset": "bias", "reset_vertices": 0}, ValueError, "only one of"),
        ({"reset": "size"}, KeyError, "not a vertex attribute"),
        ({"reset": "name"}, ValueError, "reset of vertex 0"),
        ({"reset": [1, 2]}, ValueError, "reset has 2 entries"),
        ({"reset": [0] * 60}, ValueError, "reset is zero"),
        ({"reset_vertices": []}, ValueError, "reset_vertices is empty"),
        ({"weights": "cost"}, KeyError, "not an edge attribute"),
        ({"weights": [1, 2], "directed": False}, ValueError, "2 weights for 300 edges"),
        ({"weights": [-1] * 300, "directed": False}, ValueError, "weight of edge"),
        ({"weights": [None] + [np.nan] * 299}, ValueError, "weight of edge .* is nan"),
        ({"weights": ["heavy"] * 300}, ValueError, "is 'heavy'"),
    ],
)
def test_bad_input_is_named(g, arguments, error, message):
    with pytest.raises(error, match=message):
        personalized_pagerank(g, **arguments)


def test_other_graphs_are_refused():
    with pytest.raises(TypeError, match=r"expected an igraph\.Graph"):
        pagerank([(0, 1)])
    with pytest.raises(ValueError, match="names 'a'"):
        pagerank(igraph.Graph(2), "a")


def test_missing_seeds_may_be_ignored_unless_all_are(g):
    found = personalized_pagerank(g, reset_vertices=[1, "gone", 10**6], missing="ignore")
    assert l1(found, g.personalized_pagerank(reset_vertices=[1])) < 1e-9
    with pytest.raises(ValueError, match="'gone'"):
        personalized_pagerank(g, reset_vertices=["gone"], missing="ignore")
